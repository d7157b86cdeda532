"""The cutoffs from which a costly model forecasts, where it cannot afford them all. No value decides that."""

import numpy as np

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.models.contract import Model

GOLDEN = 0.6180339887498949  # whose multiples' fractions spread any first few evenly


def cost_of(model: Model, panel: Panel, cutoffs: Cutoffs) -> float:
    """As a share of the model's budget for a backtest. Most models cost nothing."""
    sampling = model.sampling(panel, cutoffs)
    return float(sampling.costs.sum()) if sampling else 0.0


def affordable(model: Model, panel: Panel, cutoffs: Cutoffs, budget: float) -> np.ndarray:
    """[cutoff] an even sample that costs at most `budget`, but is never empty."""
    if not (len(cutoffs) and (sampling := model.sampling(panel, cutoffs))):
        return np.ones(len(cutoffs), bool)
    # Counted from the first cutoff, so that nightly updates keep to one until its whole horizon has passed.
    order = np.argsort((cutoffs.known.min() + np.arange(len(sampling.groups))) * GOLDEN % 1)
    count = max(1, int((sampling.costs[order].cumsum() <= budget).sum()))
    return np.isin(np.arange(len(cutoffs)), np.concatenate([sampling.groups[at] for at in order[:count]]))
