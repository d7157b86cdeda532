"""No change, and no change since the last season."""

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Ints
from smoothcast.models.contract import S
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.models.local.random_walk import repeat_latest, step_size
from smoothcast.runtime.settings import Settings


class SeasonalNaiveSettings(Settings):
    season: PositiveInt | None = None  # by default, the one that repeats best


class RandomWalk(PerSeriesModel[S]):
    """Each phase of `season` is a Gaussian random walk."""

    prior_group = "naive"
    cost = 0.0
    baseline = True

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        size = step_size(series.y, np.array([len(series.y)]), self.season)
        return {"sd": size} if np.isfinite(size[0]) else None

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        mean, age = repeat_latest(series.y, known, self.task.horizon, self.season)
        return GaussianForecast(mean, fit["sd"] * np.sqrt(age))


class Naive(RandomWalk[Settings]):
    @property
    def season(self) -> int:
        return 1


class SeasonalNaive(RandomWalk[SeasonalNaiveSettings]):
    settings_type = SeasonalNaiveSettings

    @property
    def season(self) -> int:
        return self.settings.season or self.task.repeating_season
