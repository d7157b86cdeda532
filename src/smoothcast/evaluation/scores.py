"""Scores of forecasts against the truth. Missing truths are left out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats
from smoothcast.evaluation.blocking import Blocking
from smoothcast.forecasts.forecast import BANDS, DECILES, LEVELS, Forecast

REPORTED_BANDS = (80, 95)


@dataclass(frozen=True)
class Truth:
    """What followed some cutoffs."""

    cutoffs: Cutoffs
    y: Floats  # [cutoff, step]
    scales: Floats  # [series] mean absolute seasonal difference before the first cutoff

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(self.cutoffs[rows], self.y[rows], self.scales)

    @cached_property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.y)

    @cached_property
    def blocking(self) -> Blocking:
        return Blocking.of(self.cutoffs, self.seen)

    @cached_property
    def weights(self) -> Floats:
        """[cutoff] what makes a sum of losses their mean over series, each divided by its scale.

        A series without a scale, such as a constant one, is left out. If none has one, all count as 1.
        """
        series = self.cutoffs.series
        counts = np.bincount(series, self.seen.sum(1), len(self.scales))
        scaled = (self.scales > 0) & (counts > 0)
        scales = self.scales if scaled.any() else np.ones_like(self.scales)
        scaled = scaled if scaled.any() else counts > 0
        return np.divide(1, scales * counts * scaled.sum(), out=np.zeros(len(scales)), where=scaled)[series]

    def mean(self, losses: Floats) -> float:
        """Of [cutoff, step] losses, pooled."""
        return float(losses[self.seen].mean()) if self.seen.any() else np.nan

    def scaled(self, losses: Floats) -> Floats:
        """[cutoff] each cutoff's share of the scaled mean of [cutoff, step] losses."""
        return np.where(self.seen, losses, 0).sum(1) * self.weights

    def scaled_mean(self, losses: Floats) -> float:
        return float(self.scaled(losses).sum()) if self.seen.any() else np.nan

    def relative(self, losses: Floats) -> float:
        """The sum of losses over the sum of absolute truths."""
        size = self.mean(np.abs(self.y))
        return self.mean(losses) / size if size > 0 else np.nan

    def by_step(self, losses: Floats) -> Floats:
        """[step] means."""
        counts = self.seen.sum(0)
        return np.where(counts > 0, np.where(self.seen, losses, 0).sum(0) / counts.clip(min=1), np.nan)


def quantile_loss(y: Floats, forecast: Forecast) -> Floats:
    """[cutoff, step] twice the pinball loss, averaged over the nine deciles."""
    error, levels = y[..., None] - forecast.quantiles[..., DECILES], LEVELS[DECILES]
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(-1)


def band(forecast: Forecast, percent: int) -> tuple[Floats, Floats]:
    low, high = BANDS[percent]
    return forecast.quantiles[..., low], forecast.quantiles[..., high]


def covered(y: Floats, forecast: Forecast, percent: int) -> Floats:
    """[cutoff, step] 1 where the truth is inside the band, edges included."""
    low, high = band(forecast, percent)
    return ((low <= y) & (y <= high)).astype(np.float64)


def scores(truth: Truth, forecast: Forecast) -> dict[str, float]:
    y = truth.y
    error, loss = np.abs(y - forecast.median), quantile_loss(y, forecast)
    above = y - band(forecast, 80)[1]
    return {
        "mae": truth.mean(error),
        "rmse": truth.mean((y - forecast.mean) ** 2) ** 0.5,
        "mase": truth.scaled_mean(error),
        "nd": truth.relative(error),
        "wql": truth.relative(loss),
        **{f"coverage_{percent}": truth.mean(covered(y, forecast, percent)) for percent in REPORTED_BANDS},
        "sql": truth.scaled_mean(loss),
        "ql_90": truth.relative(2 * np.maximum(0.9 * above, -0.1 * above)),
        "mape": truth.mean(error / np.abs(y)) if (y != 0).all() else np.nan,
    }


def step_scores(truth: Truth, forecast: Forecast) -> dict[str, Floats]:
    """Each is [step]."""
    y = truth.y
    return {
        "step": np.arange(1, y.shape[1] + 1),
        "mae": truth.by_step(np.abs(y - forecast.median)),
        **{f"coverage_{percent}": truth.by_step(covered(y, forecast, percent)) for percent in REPORTED_BANDS},
    }
