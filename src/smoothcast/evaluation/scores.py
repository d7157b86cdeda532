"""Scores of forecasts against the truth. Missing truths are left out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Floats
from smoothcast.evaluation.blocking import Blocking
from smoothcast.forecasts.forecast import BANDS, DECILES, LEVELS, Forecast

REPORTED_BANDS = (80, 95)
RATIOS = {  # each score as one of `score_sums` over another; `rmse` is then the root
    "mae": ("error", "values"),
    "rmse": ("square", "values"),
    "mase": ("scaled_error", "series"),
    "nd": ("error", "size"),
    "wql": ("loss", "size"),
    **{f"coverage_{percent}": (f"coverage_{percent}", "values") for percent in REPORTED_BANDS},
    "bias": ("excess", "size"),
    "sql": ("scaled_loss", "series"),
    "ql_90": ("loss_90", "size"),
    "mape": ("percentage", "values"),
}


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


def score_sums(truth: Truth, forecast: Forecast) -> pd.Series:
    """What the scores are a function of. The sums of several partitions, or of several stretches, add up."""
    y, error, loss = truth.y, np.abs(truth.y - forecast.median), quantile_loss(truth.y, forecast)
    above, series = y - band(forecast, 80)[1], len(np.unique(truth.cutoffs.series[truth.weights > 0]))
    parts = {
        "values": truth.seen,
        "size": np.abs(y),
        "error": error,
        "excess": forecast.mean - y,
        "square": (y - forecast.mean) ** 2,
        "loss": loss,
        "loss_90": 2 * np.maximum(0.9 * above, -0.1 * above),
        "percentage": error / np.where(y != 0, np.abs(y), np.nan),
        **{f"coverage_{percent}": covered(y, forecast, percent) for percent in REPORTED_BANDS},
    }
    sums = {name: part[truth.seen].sum() for name, part in parts.items()}
    scaled = {"scaled_error": truth.scaled(error).sum(), "scaled_loss": truth.scaled(loss).sum(), "series": 1}
    return pd.Series(sums | {name: series * mean for name, mean in scaled.items()}, dtype=float)


def scores_from(sums: pd.Series) -> dict[str, float]:
    def ratio(top: str, bottom: str) -> float:
        return float(sums[top] / sums[bottom]) if sums[bottom] > 0 else np.nan

    found = {name: ratio(*parts) for name, parts in RATIOS.items()}
    return found | {"rmse": found["rmse"] ** 0.5}


def scores(truth: Truth, forecast: Forecast) -> dict[str, float]:
    return scores_from(score_sums(truth, forecast))


def step_scores(truth: Truth, forecast: Forecast) -> dict[str, Floats]:
    """Each is [step]."""
    y = truth.y
    return {
        "step": np.arange(1, y.shape[1] + 1),
        "mae": truth.by_step(np.abs(y - forecast.median)),
        **{f"coverage_{percent}": truth.by_step(covered(y, forecast, percent)) for percent in REPORTED_BANDS},
    }
