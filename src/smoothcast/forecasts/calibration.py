"""Online conformal calibration. Each quantile's distance from the median is multiplied by

    size[step] * volatility[series, now] * factor[step, level]

`size` comes from the first errors, `volatility` follows each series' recent errors, and `factor` is the
conformal quantile of what those two leave. The median is the model's own.
The means of sparse or skewed demand move towards the truth's total, and sparse counts are rounded.

Bands that are known to be good on most data count as a prior, and move only part of that way.
"""

from dataclasses import dataclass, replace
from math import pi
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from smoothcast.data.panel import Cutoffs, Floats, Ints
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.arrivals import arrivals, independence
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.forecast import MEDIAN, NORMAL_QUANTILES, Forecast
from smoothcast.forecasts.mean_bias import Demand, MeanBias, Upside
from smoothcast.forecasts.ratios import SIDES, Ratios
from smoothcast.forecasts.volatility import LARGEST, current, track
from smoothcast.runtime.settings import Settings

MEAN_SIZE = (2 / pi) ** 0.5  # of a standard normal error
SHORTEST_MEMORY = 30.0  # steps


class CalibrationSettings(Settings):
    enabled: bool = True
    fewest_errors: PositiveInt = 10
    memory: PositiveInt = 1000
    volatility_memory: PositiveFloat = 5.0
    prior: NonNegativeFloat = 20.0


class Errors(NamedTuple):
    """Out-of-sample forecasts, and what then happened."""

    ids: tuple[str, ...]
    cutoffs: Cutoffs
    forecast: Forecast
    y: Floats  # [cutoff, step]
    times: Ints  # [cutoff, 1 + step] of the cutoff and its targets, comparable between series
    demand: Demand | None = None  # where that is sparse


@dataclass(frozen=True)
class Calibration:
    settings: CalibrationSettings
    size: Floats  # [step]
    ratios: Ratios
    sums: dict[str, Floats]  # by series, the state of its volatility
    count: int = 0  # cutoffs with an error so far
    prior: float = 0.0  # horizons of errors that the model's own bands count for
    horizons: float = 0.0  # of errors so far, in time: series share their shocks, so more of them add none
    bias: MeanBias | None = None  # for sparse demand
    whole: bool = False  # for sparse counts, whose quantiles are whole numbers
    dependence: Dependence | None = None  # between the steps' errors, once there are any
    upside: Upside | None = None  # for the trusted models' means, where demand is not sparse

    @classmethod
    def start(
        cls, settings: CalibrationSettings, errors: Errors, trusted: bool = False, task: Task | None = None
    ) -> Self:
        """Only the size is taken from `errors`. Pass them to `follow` next."""
        sizes, horizon = _sizes(errors.y, errors.forecast), errors.y.shape[1]
        seen = np.isfinite(sizes)
        counts = seen.sum(0) * independence(errors.cutoffs, horizon)
        size = np.ones(horizon)
        if counts.any() and np.nanmax(sizes) > 0:
            size *= np.nanmean(sizes)
            for _ in range(8):  # a mean with outliers cut, drawn towards that of all steps, and it towards 1
                own = np.nansum(np.minimum(sizes, LARGEST * size), 0) / seen.sum(0).clip(min=1)
                pooled = np.average(own, weights=counts) ** (counts.mean() / (counts.mean() + 2))
                size = (own * counts + 5 * pooled) / (counts + 5)
        start = cls(settings, size.clip(min=1e-3), Ratios.empty(horizon), {}, prior=settings.prior * trusted)
        if not (task and task.sparse):
            return replace(start, upside=Upside() if task and trusted else None)
        bias = MeanBias(steadies=not task.effects and horizon >= task.season, roughly=True)
        return replace(start, bias=bias, whole=task.counts)

    @property
    def ready(self) -> bool:
        return self.count >= self.settings.fewest_errors

    @property
    def _memory(self) -> float:
        return max(SHORTEST_MEMORY, self.settings.volatility_memory * len(self.size))

    def apply(
        self, ids: tuple[str, ...], cutoffs: Cutoffs, forecast: Forecast, demand: Demand | None = None
    ) -> Forecast:
        """Calibrate with the state as it stands."""
        if self.bias and demand:
            forecast = replace(forecast, mean=self.bias.apply(forecast.mean, demand))
        if self.ready:
            volatility = current(self._sums_of(ids), self._memory)[cutoffs.series]
            stretched = self._reach(forecast, volatility) * self.ratios.factors()
            forecast = replace(forecast, quantiles=self._moved(forecast, stretched, self.horizons))
        if self.upside:
            forecast = replace(forecast, mean=self.upside.apply(forecast.mean, forecast.quantiles))
        return forecast

    def follow(self, errors: Errors) -> tuple[Forecast, Self]:
        """Calibrate each forecast from the errors whose time had passed at its cutoff, and give the state
        after them all."""
        forecast, cutoffs, horizon = errors.forecast, errors.cutoffs, len(self.size)
        if not len(cutoffs):
            return forecast, self
        sizes, sums = _sizes(errors.y, forecast) / self.size, self._sums_of(errors.ids)
        weights, volatility = independence(cutoffs, horizon), np.empty(len(cutoffs))
        for series, rows in cutoffs.by_series():
            volatility[rows] = track(
                sizes[rows], cutoffs.known[rows], weights[-1], self._memory, sums[series]
            )

        reach, misses = self._reach(forecast, volatility), errors.y - forecast.median
        ratios, quantiles, counted = self.ratios, forecast.quantiles.copy(), np.zeros(len(cutoffs), bool)
        memory = max(self.settings.memory, 10 * len(errors.ids))
        horizons, share = self.horizons, weights[-1] / horizon / len(errors.ids)
        for fresh, batch in arrivals(errors.times, np.isfinite(sizes)):
            ratios = ratios.plus(misses[fresh][:, None] / reach[fresh], fresh[1], weights, memory)
            counted[fresh[0]] = True
            horizons += share * len(fresh[0])
            if self.count + counted.sum() >= self.settings.fewest_errors:
                quantiles[batch] = self._moved(forecast[batch], reach[batch] * ratios.factors(), horizons)
        sums_by_id = self.sums | dict(zip(errors.ids, sums, strict=True))
        count = self.count + int(counted.sum())
        order, dependence = np.argsort(errors.times[:, 0], kind="stable"), self.dependence
        dependence = (dependence or Dependence.unknown(horizon)).plus(errors.y, quantiles, order, weights[-1])
        after = replace(
            self, ratios=ratios, sums=sums_by_id, count=count, horizons=float(horizons), dependence=dependence
        )
        mean = forecast.mean
        if self.bias and errors.demand:
            mean, bias = self.bias.follow(errors.times, errors.y, mean, errors.demand, share, weights[-1])
            after = replace(after, bias=bias)
        if self.upside:
            mean, upside = self.upside.follow(errors.times, errors.y, mean, quantiles, share, len(errors.ids))
            after = replace(after, upside=upside)
        return replace(forecast, mean=mean, quantiles=quantiles), after

    def lengthened(self, horizon: int) -> Self:
        """Later steps are treated as the last one is."""
        steps = np.arange(horizon).clip(max=len(self.size) - 1)
        return replace(
            self, size=self.size[steps], ratios=Ratios(self.ratios.above[steps], self.ratios.weight[steps])
        )

    def _moved(self, forecast: Forecast, distances: Floats, horizons: float) -> Floats:
        """[cutoff, step, level] from the model's quantiles towards those at `distances` from the median."""
        quantiles = np.sort(np.insert(distances, MEDIAN, 0, axis=-1) + forecast.median[..., None])
        if self.prior:
            share = horizons / (horizons + self.prior)
            quantiles = np.sort(forecast.quantiles + share * (quantiles - forecast.quantiles))
        return quantiles.round() if self.whole else quantiles

    def _reach(self, forecast: Forecast, volatility: Floats) -> Floats:
        """[cutoff, step, side] signed distances from the median, before the conformal factor."""
        normal = NORMAL_QUANTILES[SIDES]
        distances = np.abs(forecast.quantiles[..., SIDES] - forecast.median[..., None])
        # A quantile that a bound has pressed against the median still needs room to move.
        distances = np.maximum(distances, 0.2 * np.abs(normal) * _spread(forecast)[..., None])
        return np.sign(normal) * distances * (volatility[:, None] * self.size)[..., None]

    def _sums_of(self, ids: tuple[str, ...]) -> Floats:
        return np.array([self.sums.get(name, np.zeros((2, 2))) for name in ids])

    def state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        values = {"settings": self.settings.model_dump(), "ids": list(self.sums), "count": self.count}
        values |= {"prior": self.prior, "horizons": self.horizons, "totals": self.bias, "whole": self.whole}
        values["upside"] = self.upside
        arrays = {"size": self.size, "sums": self._sums_of(tuple(self.sums)), **vars(self.ratios)}
        if self.dependence:
            values["forecasts"], arrays["scores"] = self.dependence.forecasts, self.dependence.scores
        return values, {f"calibration.{name}": array for name, array in arrays.items()}

    @classmethod
    def restore(cls, values: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        size, sums, above, weight = (arrays[f"calibration.{k}"] for k in ("size", "sums", "above", "weight"))
        settings, by_id = (
            CalibrationSettings.parse(values["settings"]),
            dict(zip(values["ids"], sums, strict=True)),
        )
        return cls(
            settings,
            size,
            Ratios(above, weight),
            by_id,
            values["count"],
            values["prior"],
            values["horizons"],
            MeanBias(*values["totals"]) if values["totals"] else None,
            values["whole"],
            Dependence(arrays["calibration.scores"], values["forecasts"]) if "forecasts" in values else None,
            Upside(*values["upside"]) if values["upside"] else None,
        )


def _spread(forecast: Forecast) -> Floats:
    """[cutoff, step] the sd of a normal law with the same 95% band."""
    return (forecast.quantiles[..., -1] - forecast.quantiles[..., 0]) / (2 * NORMAL_QUANTILES[-1])


def _sizes(y: Floats, forecast: Forecast) -> Floats:
    """[cutoff, step] absolute errors, near 1 on average if the bands are right. NaN without a band."""
    spread = _spread(forecast)
    return np.abs(y - forecast.median) / (MEAN_SIZE * np.where(spread > 0, spread, np.nan))
