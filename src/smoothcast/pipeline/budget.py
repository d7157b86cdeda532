"""`--time-limit`: how a comparison shares out its time."""

import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import inf, isfinite
from numbers import Real
from typing import Self

from smoothcast.runtime.deadlines import ending_at
from smoothcast.runtime.errors import InputError

CLOSING_SECONDS = 3.0  # kept for the report and its record
# Of the time that the data stages leave, the shares by which each kind of work must end.
TRAINING, REFITTING, EXPLAINING = 0.6, 0.92, 0.97


@dataclass
class Budget:
    end: float = inf  # as `time.time` gives it
    began: float = 0.0  # when the first model did

    @classmethod
    def of(cls, seconds: float | None, start: float | None = None) -> Self:
        if seconds is None:
            return cls()
        if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < seconds < inf:
            raise InputError(f"The time limit cannot be {seconds!r}. Give a number of seconds above zero.")
        return cls((start or time.time()) + seconds)

    @property
    def is_limited(self) -> bool:
        return isfinite(self.end)

    def begin(self) -> None:
        self.began = self.began or time.time()

    def until(self, share: float) -> AbstractContextManager[None]:
        return ending_at(self.began + share * (self.end - CLOSING_SECONDS - self.began))
