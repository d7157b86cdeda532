"""A time by which work must stop. Long loops call `check`, which costs nothing when there is none."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

_deadline = ContextVar("deadline", default=inf)  # as `time.time` gives it, which other processes share


class OutOfTime(BaseException):
    """It is no fault of the model that was running, so nothing that handles those may catch it."""


@contextmanager
def ending_at(deadline: float) -> Iterator[None]:
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def check(needed: float = 0.0) -> None:
    """That so many seconds are left."""
    if time.time() + needed > _deadline.get():
        raise OutOfTime


def current() -> float:
    return _deadline.get()
