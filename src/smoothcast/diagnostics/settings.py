"""What a user may fix or limit in the diagnostics."""

from typing import Literal

from pydantic import Field, PositiveInt

from smoothcast.runtime.settings import Settings


class DiagnosticsSettings(Settings):
    seasons: tuple[PositiveInt, ...] | None = None  # obeyed when given; 1 means no season
    lookback: PositiveInt | None = None
    differences: Literal[0, 1] | None = None
    transform: Literal["log", "none"] | None = None
    effects: bool = True
    closures: bool = True
    limits: bool = True
    wall_clock: bool = True
    long_season: bool = True
    max_lookback: PositiveInt = 400
    max_series: PositiveInt = 50  # a larger panel is diagnosed on an evenly spread sample
    significance: float = Field(default=0.05, gt=0, lt=1)
