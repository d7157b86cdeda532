"""Which model should run tomorrow, judged on validation alone."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat

from smoothcast.data.panel import Floats
from smoothcast.evaluation.scores import Truth, quantile_loss
from smoothcast.forecasts.forecast import Forecast
from smoothcast.runtime.settings import Settings


class ChampionSettings(Settings):
    metric: Literal["sql", "wql", "mase", "mae", "rmse"] = "sql"
    tolerance: NonNegativeFloat = 0.03
    refit: bool = True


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
    """Of the sum of [cutoff] values."""
    return truth.blocking.standard_error(values)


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
