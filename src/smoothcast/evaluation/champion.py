"""Which model should run tomorrow, judged on all the out-of-sample errors."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat

from smoothcast.data.panel import Floats
from smoothcast.evaluation.blocking import FEWEST_BLOCKS, SIGNIFICANCE
from smoothcast.evaluation.scores import Truth, quantile_loss
from smoothcast.forecasts.forecast import Forecast
from smoothcast.runtime.settings import Settings

ENSEMBLE = "ensemble"
SINGLES_TOLERANCE = 0.03
SCALED = ("sql", "mase")  # the metrics that divide by each series' scale


class ChampionSettings(Settings):
    metric: Literal["sql", "wql", "mase", "mae", "rmse"] = "sql"
    tolerance: NonNegativeFloat | None = None
    refit: bool = True


class Choice(NamedTuple):
    name: str
    reason: str


def step_losses(y: Floats, forecast: Forecast, metric: str) -> Floats:
    """[cutoff, step] before any scaling."""
    if metric in ("sql", "wql"):
        return quantile_loss(y, forecast)
    return (y - forecast.mean) ** 2 if metric == "rmse" else np.abs(y - forecast.median)


def cutoff_losses(truth: Truth, forecast: Forecast, metric: str) -> Floats:
    """[cutoff] losses whose sum ranks models as `metric` does."""
    losses = step_losses(truth.y, forecast, metric)
    return truth.scaled(losses) if metric in SCALED else np.nansum(losses, axis=1)


def standard_error(truth: Truth, values: Floats) -> float:
    """Of the sum of [cutoff] values."""
    return truth.blocking.standard_error(values)


def choose(
    truth: Truth, losses: dict[str, Floats], robust: Sequence[str], settings: ChampionSettings
) -> Choice:
    """The ensemble, unless a single model beats it by more than noise. Among single models, the lowest loss
    wins, unless one of `robust` (most robust first) is within both a standard error and the tolerance.

    A [cutoff] loss is NaN where a model made no forecast. There it ties with the best that made them all.
    """
    whole = min((loss for loss in losses.values() if not np.isnan(loss).any()), key=np.sum, default=np.nan)
    losses = {name: np.where(np.isnan(loss), whole, loss) for name, loss in losses.items()}
    singles = {name: loss for name, loss in losses.items() if name != ENSEMBLE}
    preferred = [name for name in robust if name in singles]
    if not truth.seen.any():
        name = ENSEMBLE if ENSEMBLE in losses else [*preferred, *singles][0]
        return Choice(name, "There are too few rows to compare models on, so the most robust one stands.")
    best = min(singles, key=lambda name: singles[name].sum())
    if ENSEMBLE in losses:
        if losses[ENSEMBLE].sum() < singles[best].sum():
            return Choice(ENSEMBLE, "It had less error than every single model over the whole backtest.")
        if not _beaten(truth, losses[ENSEMBLE], singles[best], len(singles), settings.tolerance):
            return Choice(ENSEMBLE, "No single model was significantly better over the whole backtest.")
    tolerance = SINGLES_TOLERANCE if settings.tolerance is None else settings.tolerance
    for name in preferred[: preferred.index(best) if best in preferred else None]:
        gap = losses[name] - losses[best]
        if gap.sum() <= min(standard_error(truth, gap), tolerance * losses[best].sum()):
            return Choice(
                name, f"Its error over the whole backtest is close to {best}'s, and it is more robust."
            )
    beyond = (
        ", and significantly less than the ensemble"
        if ENSEMBLE in losses and settings.tolerance is None
        else ""
    )
    return Choice(best, f"It had the least error over the whole backtest{beyond}.")


def _beaten(truth: Truth, ensemble: Floats, best: Floats, rivals: int, tolerance: float | None) -> bool:
    """By the best of several `rivals`, in a one-sided test over stretches of time. Many series over one
    stretch show only one state of the world, so they prove nothing."""
    from scipy.special import stdtrit

    gap, blocking = ensemble - best, truth.blocking
    if tolerance is not None and gap.sum() > tolerance * best.sum():
        return True
    if blocking.by_series or blocking.rough or blocking.count < FEWEST_BLOCKS:
        return False
    return bool(
        gap.sum() > stdtrit(blocking.count - 1, 1 - SIGNIFICANCE / rivals) * standard_error(truth, gap)
    )
