"""Trying again after a fault that may pass, such as a dropped connection."""

from collections.abc import Callable
from typing import TypeVar

from smoothcast.runtime.errors import RunError

T = TypeVar("T")
TRIES, FIRST_WAIT = 3, 1.0  # seconds


class PassingError(Exception):
    """Its text is the fault, in a few words."""


def retried(attempt: Callable[[], T], action: str, way_out: str = "Try later.") -> T:
    """`action` completes "Cannot ...", for the error after the last try."""
    from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

    passing, waits = retry_if_exception_type(PassingError), wait_exponential(FIRST_WAIT, exp_base=4)
    try:
        return Retrying(stop=stop_after_attempt(TRIES), wait=waits, retry=passing, reraise=True)(attempt)
    except PassingError as error:
        raise RunError(f"Cannot {action} in {TRIES} tries: {error}. {way_out}") from None
