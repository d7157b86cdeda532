"""Which model should run tomorrow, judged on validation alone."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat

from smoothcast.data.panel import Floats
from smoothcast.evaluation.scores import Truth, quantile_loss
from smoothcast.forecasts.forecast import Forecast
from smoothcast.settings import Settings

INDEPENDENT_SERIES = 10  # from this many on, series are the unit of evidence


class ChampionSettings(Settings):
    metric: Literal["sql", "wql", "mase", "mae", "rmse"] = "sql"
    tolerance: NonNegativeFloat = 0.03


class Choice(NamedTuple):
    name: str
    reason: str


def cutoff_losses(truth: Truth, forecast: Forecast, metric: str) -> Floats:
    """[cutoff] losses whose sum ranks models as `metric` does."""
    if metric in ("sql", "wql"):
        losses = quantile_loss(truth.y, forecast)
    else:
        losses = (truth.y - forecast.mean) ** 2 if metric == "rmse" else np.abs(truth.y - forecast.median)
    return truth.scaled(losses) if metric in ("sql", "mase") else np.nansum(losses, axis=1)


def standard_error(truth: Truth, values: Floats) -> float:
    """Of the sum of [cutoff] values, from the totals of blocks that are nearly independent:
    whole series where there are many, or else stretches of time longer than the horizon."""
    series, known = truth.cutoffs.series, truth.cutoffs.known
    blocks = series
    if len(np.unique(series)) < INDEPENDENT_SERIES:
        last = np.zeros(series.max() + 1, np.int64)
        last[series] = known
        age = last[series] - known
        blocks = age // max(2 * truth.y.shape[1], int(age.max()) // 30)
    totals = np.bincount(np.unique(blocks, return_inverse=True)[1], values - values.mean())
    return float(totals.std(ddof=1) * len(totals) ** 0.5) if len(totals) > 1 else np.inf


def choose(
    truth: Truth, losses: dict[str, Floats], robust: Sequence[str], settings: ChampionSettings
) -> Choice:
    """The lowest loss, unless one of `robust` (most robust first) is behind by less than both
    a standard error and the tolerance."""
    preferred = [name for name in robust if name in losses]
    if not truth.seen.any():
        return Choice([*preferred, *losses][0], "There are no validation rows, so the simplest model stands.")
    best = min(losses, key=lambda name: losses[name].sum())
    for name in preferred[: preferred.index(best) if best in preferred else None]:
        gap = losses[name] - losses[best]
        if gap.sum() <= min(standard_error(truth, gap), settings.tolerance * losses[best].sum()):
            reason = f"Its validation {settings.metric} is within noise of {best}'s, and it is more robust."
            return Choice(name, reason)
    return Choice(best, f"It has the lowest validation {settings.metric}.")
