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
    long_season: PositiveInt | None = None  # a longer season that repeats better than the shortest
    effects: bool = False  # there are future covariates or holidays, whose effects are to be estimated
    ample: bool = False  # there are rows enough for a model to learn those itself, and no holidays
    intraday: bool = False  # the first two calendar features are the time of day
    idle_past: tuple[NonNegativeInt, ...] = ()  # the encoded covariates that show no relation to the target
    idle_future: tuple[NonNegativeInt, ...] = ()
    sparse: bool = False  # many series are often zero
    counts: bool = False  # the values are whole, and none is negative
    stops_after: PositiveInt | None = None  # the fewest zeros that end a series; None also ignores closures
    day: NonNegativeInt = 0  # its steps, if a time of day that is always zero is to stay so
    limits: bool = False  # a ceiling that the history keeps touching is kept, and counts get whole quantiles
    clock_change: NonNegativeInt = 0  # steps by which the clocks move, if seasons are to follow them

    @property
    def season(self) -> int:
        """The shortest season, or 1 without one."""
        return self.seasons[0] if self.seasons else 1

    @property
    def repeating_season(self) -> int:
        """For a model that has only one."""
        return self.long_season or self.season

    def agrees_with(self, other: Self) -> bool:
        """On the seasons and the transform, which a statistical model's form rests on."""
        return all(
            getattr(self, name) == getattr(other, name) for name in ("seasons", "long_season", "transform")
        )


class Tasks(Settings):
    """From what was known when each block opened, and from all the rows."""

    validation: Task
    test: Task
    final: Task
