"""What the diagnostics hand to every model."""

from typing import Literal, Self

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

    def agrees_with(self, other: Self) -> bool:
        """On the seasons and the transform, which a statistical model's form rests on."""
        return (self.seasons, self.transform) == (other.seasons, other.transform)


class Tasks(Settings):
    """From what was known when each block opened, and from all the rows."""

    validation: Task
    test: Task
    final: Task
