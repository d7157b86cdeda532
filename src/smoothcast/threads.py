"""Threads for kernels that release the GIL."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

WORTH_A_THREAD = 8_000_000  # multiplications; less is done sooner than a thread wakes


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_allowed = ContextVar[int]("threads")


@contextmanager
def allowing(threads: int) -> Iterator[None]:
    """Let `share_out` use this many threads."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def share_out(function: Callable[..., None], arguments: tuple[Any, ...], items: int, most: int) -> None:
    """Call `function(*arguments, first, stop)` on ranges that cover `items`, on at most `most` threads."""
    threads = max(1, min(_allowed.get(0) or cores(), items, most))
    edges = [items * part // threads for part in range(threads + 1)]
    others = [_pool(os.getpid()).submit(function, *arguments, *edges[i : i + 2]) for i in range(1, threads)]
    try:
        function(*arguments, *edges[:2])
    finally:
        if others:
            wait(others)
    for other in others:
        other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One per process, since threads do not survive a fork."""
    return ThreadPoolExecutor(cores(), "smoothcast")
