"""No change, and no change since the last season."""

import numpy as np
from pydantic import PositiveInt

from smoothcast.data.panel import Ints
from smoothcast.models.baselines.random_walk import repeat_latest, step_size
from smoothcast.models.contract import S
from smoothcast.models.per_series import Arrays, Moments, PerSeriesModel, Series, SeriesJob
from smoothcast.settings import Settings


class SeasonalNaiveSettings(Settings):
    season: PositiveInt | None = None  # the shortest season by default


class RandomWalk(PerSeriesModel[S]):
    """Each phase of `season` is a Gaussian random walk."""

    def fit_series(self, series: Series, job: SeriesJob) -> Arrays | None:
        size = step_size(series.y, np.array([len(series.y)]), self.season)
        return {"sd": size} if np.isfinite(size[0]) else None

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> Moments:
        mean, age = repeat_latest(series.y, known, self.task.horizon, self.season)
        return Moments(mean, fit["sd"] * np.sqrt(age))


class Naive(RandomWalk[Settings]):
    @property
    def season(self) -> int:
        return 1


class SeasonalNaive(RandomWalk[SeasonalNaiveSettings]):
    settings_type = SeasonalNaiveSettings

    @property
    def season(self) -> int:
        return self.settings.season or self.task.season
