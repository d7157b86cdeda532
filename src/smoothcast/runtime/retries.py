"""Trying again after a fault that may pass, such as a dropped connection."""

import time
from collections.abc import Callable
from typing import TypeVar

from smoothcast.runtime.errors import RunError

T = TypeVar("T")
WAITS = (1.0, 4.0)  # seconds


class PassingError(Exception):
    """Its text is the fault, in a few words."""


def retried(attempt: Callable[[], T], action: str, way_out: str = "Try later.") -> T:
    """`action` completes "Cannot ...", for the error after the last try."""
    for wait in (0, *WAITS):
        time.sleep(wait)
        try:
            return attempt()
        except PassingError as error:
            fault = str(error)
    raise RunError(f"Cannot {action} in {len(WAITS) + 1} tries: {fault}. {way_out}")
