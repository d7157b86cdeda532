"""A mixture of TAGI networks per series, behind the model contract."""

from dataclasses import replace
from typing import Self
from zlib import crc32

import numpy as np
import pandas as pd

from smoothcast.data.landmarks import end_of
from smoothcast.data.panel import Floats, Ints
from smoothcast.data.scaling import column_moments
from smoothcast.data.windows import COVARIATE_LIMIT
from smoothcast.diagnostics.task import Task
from smoothcast.models.contract import FitInfo, FitRequest
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.models.tagi.layout import Shape
from smoothcast.models.tagi.member import Fitted, SeriesLearner
from smoothcast.models.tagi.settings import TagiSettings
from smoothcast.runtime.errors import UnsuitableError

FEWEST_EPOCHS = 5
CHECKED_CUTOFFS = 24  # of validation, after each epoch
LANDMARK = 24  # last training values, by which a later history is lined up


class TagiModel(PerSeriesModel[TagiSettings]):
    prior_group = "learned"
    settings_type = TagiSettings
    stops_early, warm = True, False
    variance_parts = ("weights_and_state", "noise")

    @property
    def lags(self) -> int:
        return self.settings.window or min(max(self.task.season, 4), 200)

    @classmethod
    def fit(cls, settings: TagiSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        size = Shape.of(0, cls(settings, task).lags, settings.units, len(settings.gains)).with_lanes().size
        if (count := size * settings.members * len(request.panel)) > settings.most_weights:
            raise UnsuitableError(
                f"A network for each of {len(request.panel):,} series would take {count:,} weights."
                " Lower units or members, or raise most_weights."
            )
        by_id = {name: epochs for name, *epochs in request.chosen.get("epochs", [])}
        return super().fit(settings, task, replace(request, chosen=by_id))

    def info(self) -> FitInfo:
        epochs = [[name, *fit["epochs"].tolist()] for name, fit in self.fits.items() if fit]
        return replace(super().info(), chosen={"epochs": epochs})

    def parameter_count(self, fit: Arrays) -> int:
        return int(np.count_nonzero(fit["weights"][:, 0]))

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        settings, train = self.settings, len(series.y)
        skip = max(0, train - settings.rows)
        recent, extended = series.y[skip:], request.extended or series
        if np.isfinite(recent).sum() < 2 * self.lags or np.nanmin(recent) == np.nanmax(recent):
            return None
        scaled = extended if settings.through_validation else series
        fit = {"moments": np.array([np.nanmean(scaled.y[skip:]), np.nanstd(scaled.y[skip:], ddof=1)])}
        if settings.calendar == "integers":
            fit["cycles"] = _cycles(series.time_features)
        fit["covariates"] = column_moments(self._covariates(fit, scaled)[skip : len(scaled.y)]).T
        member, y, x = self.standardized(fit, extended)
        own = [crc32(series.id.encode())] if settings.own_draws else []
        known = request.validation[:: -max(1, -(-len(request.validation) // CHECKED_CUTOFFS))][::-1] - skip
        most = min(settings.epochs, max(FEWEST_EPOCHS, settings.steps // len(recent)))
        members = [
            member.fit(
                y[skip:], x[skip:], len(recent), known, self.task.horizon, epochs, [request.seed, index, *own]
            )
            for index, epochs in enumerate(request.chosen.get(series.id, [most] * settings.members))
        ]
        weights, start, epochs, past, end = map(np.array, zip(*members, strict=True))
        shape, saved = member.shape, member.shape.with_lanes()
        weights, end = (
            saved.weights_from(shape, weights),
            np.array([saved.memory_from(shape, e) for e in end]),
        )
        # Half precision keeps three digits of each mean and sd, far inside a weight's own uncertainty.
        weights[:, 1] **= 0.5
        fit |= {"end": end, "landmark": recent[-LANDMARK:]}
        return fit | {"weights": weights.astype(np.float16), "start": start, "epochs": epochs, "past": past}

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        member, y, x = self.standardized(fit, series)
        out, able = (
            np.full((len(fit["epochs"]), len(known), self.task.horizon, 3), np.nan),
            known >= self.lags,
        )
        saved = member.shape.as_saved(fit["weights"].shape[-1])
        resume = end_of(fit["landmark"][:, None], series.y[: known[0], None])
        for own, fitted in zip(out, self.members(fit, member.shape), strict=True):
            if able.any():
                own[able] = member.forecast(fitted, y, x, known[able], self.task.horizon, resume, saved)
        mean, sd = fit["moments"]
        variance, noise = out[..., 1].mean(0) + out[..., 0].var(0), out[..., 2].mean(0)
        parts = {"weights_and_state": (variance - noise).clip(min=0) * sd**2, "noise": noise * sd**2}
        return GaussianForecast(mean + sd * out[..., 0].mean(0), sd * np.sqrt(variance), parts)

    def _covariates(self, fit: Arrays, series: Series) -> Floats:
        """[step + horizon, covariate]: past ones a step late, then future ones and the calendar."""
        late = np.full((len(series.future), series.past.shape[1]), np.nan)
        late[1 : len(series.past) + 1] = series.past
        calendar = _turns(series.time_features, fit["cycles"]) if "cycles" in fit else series.time_features
        columns = np.hstack([late, series.future, *([calendar] if self.settings.calendar else [])])
        return pd.DataFrame(columns).ffill().to_numpy() if np.isnan(columns).any() else columns

    def standardized(self, fit: Arrays, series: Series) -> tuple[SeriesLearner, Floats, Floats]:
        x = np.nan_to_num((self._covariates(fit, series) - fit["covariates"][0]) / fit["covariates"][1])
        shape = Shape.of(x.shape[1], self.lags, self.settings.units, len(self.settings.gains))
        y = (series.y - fit["moments"][0]) / fit["moments"][1]
        x = np.ascontiguousarray(x.clip(-COVARIATE_LIMIT, COVARIATE_LIMIT), np.float32)
        return SeriesLearner(self.settings, shape, series.past.shape[1]), y, x

    def members(self, fit: Arrays, shape: Shape) -> list[Fitted]:
        members, saved = [], shape.as_saved(fit["weights"].shape[-1])
        for stored, start, epochs, past, end in zip(
            fit["weights"], fit["start"], fit["epochs"], fit["past"], fit["end"], strict=True
        ):
            weights = shape.blank()
            weights[:] = shape.weights_from(saved, stored)
            weights[1] **= 2
            members.append(Fitted(weights, start, epochs, past, shape.memory_from(saved, end)))
        return members


def _cycles(time_features: Floats) -> Ints:
    """The columns that hold a sine, and are followed by its cosine."""
    radii = np.hypot(time_features[:, :-1], time_features[:, 1:])
    return np.flatnonzero((np.abs(radii - 1) < 1e-4).all(0))


def _turns(time_features: Floats, cycles: Ints) -> Floats:
    """[step, cycle] the share of each cycle that has passed. Standardised, it equals the hour or month."""
    return np.arctan2(time_features[:, cycles], time_features[:, cycles + 1]) / (2 * np.pi) % 1
