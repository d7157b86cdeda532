"""What the diagnostics hand to every model."""

from typing import Literal

from pydantic import NonNegativeInt, PositiveInt

from smoothcast.runtime.settings import Settings


class Task(Settings):
    horizon: PositiveInt
    seasons: tuple[PositiveInt, ...] = ()  # periods in steps, each at least 2, shortest first
    lookback: PositiveInt = 8  # recent steps that carry information
    differences: NonNegativeInt = 0  # 1 if the series has a unit root
    seasonal_differences: NonNegativeInt = 0  # 1 if the shortest season is strong enough to anchor on
    transform: Literal["log"] | None = None  # where changes grow with the level

    @property
    def season(self) -> int:
        """The shortest season, or 1 without one."""
        return self.seasons[0] if self.seasons else 1
