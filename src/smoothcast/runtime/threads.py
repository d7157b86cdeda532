"""Threads for kernels that release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import chain, islice
from typing import Any, TypeVar

import loky

from smoothcast.runtime import deadlines

T = TypeVar("T")
WORTH_A_THREAD = 8_000_000  # multiplications; less is done sooner than a thread wakes


@cache
def cores() -> int:
    """That this process may use, by its affinity and by a container's quota."""
    return loky.cpu_count()


_allowed = ContextVar[int]("threads")


@contextmanager
def allowing(threads: int) -> Iterator[None]:
    """Let `share_out` and `mapped` use this many threads."""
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


def mapped(function: Callable[[Any], T], items: Iterable[Any], threads: int | None = None) -> list[T]:
    """`function` of each item, in order, on the allowed threads. Only a few items are drawn ahead."""
    threads = threads or _allowed.get(0) or cores()
    rest = _in_time(items)
    items = chain(first := list(islice(rest, 2)), rest)
    if threads == 1 or len(first) < 2:
        return [function(item) for item in items]
    deadline = deadlines.current()

    def alone(item: Any) -> T:
        with allowing(1), deadlines.ending_at(deadline):
            return function(item)

    results, pending, pool = list[T](), deque[Future[T]](), ThreadPoolExecutor(threads)
    try:
        for item in items:
            pending.append(pool.submit(alone, item))
            if len(pending) > 2 * threads:
                results.append(pending.popleft().result())
        return results + [future.result() for future in pending]
    finally:
        pool.shutdown(cancel_futures=True)


def _in_time(items: Iterable[T]) -> Iterator[T]:
    for item in items:
        deadlines.check()
        yield item


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One per process, since threads do not survive a fork."""
    return ThreadPoolExecutor(cores(), "smoothcast")
