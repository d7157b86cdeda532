"""Taking turns on a GPU: which process may use one, and a clock that stops while it waits for one."""

import time
from dataclasses import dataclass


class Deferred(BaseException):
    """A call wants a GPU that belongs to another process. It is no error, so no model's fit may catch it."""


@dataclass
class _Process:
    number: int = 0  # among the processes that fit side by side; the first ones get a GPU each
    waited: float = 0.0


PROCESS = _Process()


def wait(seconds: float) -> None:
    started = time.perf_counter()
    time.sleep(seconds)
    PROCESS.waited += time.perf_counter() - started


def working_time() -> float:
    """As `time.perf_counter`, without the time spent in `wait`."""
    return time.perf_counter() - PROCESS.waited
