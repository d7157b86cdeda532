"""Simulated futures, from any fitted model."""

from contextlib import suppress

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.forecasts.paths import restretched
from smoothcast.forecasts.prediction import Prediction
from smoothcast.forecasts.quantiles import at_scores
from smoothcast.runtime import progress
from smoothcast.runtime.errors import UnsuitableError

FEWEST_PATHS = 200  # drawn, so that their quantiles are worth matching


def simulated(model: PanelForecaster, ahead: Prediction, count: int) -> Floats:
    """[series, step, path] that agree with the forecast's quantiles. Without backtest errors to learn
    the dependence between steps from, a model that has a joint law of its own uses that."""
    panel, horizon, drawn = ahead.screening.panel, ahead.forecast.mean.shape[1], max(count, FEWEST_PATHS)
    if not len((dependence := ahead.dependence).scores):
        with suppress(UnsuitableError):
            if horizon <= model.reach and len(model.members) == 1 and len(panel) == len(ahead.panel):
                paths = model.model.paths(panel.in_units(ahead.units), panel.ends(), drawn)[..., :horizon]
                paths = restretched(paths * ahead.units[:, None, None], ahead.forecast)
                return ahead.bounds.possible(paths.swapaxes(1, 2))[..., :count]
        progress.note("The model has no backtest errors, so the dependence between its steps is assumed.")
    rng = np.random.default_rng(model.record.seed)
    paths = np.array(
        [at_scores(own, dependence.draw(drawn, horizon, rng)[:, :count]) for own in ahead.forecast.quantiles]
    )
    return ahead.bounds.possible(paths.round() if ahead.whole else paths)
