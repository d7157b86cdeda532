"""What a TAGI model can show of one series: its hidden states, and the past that it infers."""

import numpy as np

from smoothcast.data.panel import Floats, Panel
from smoothcast.explain.explanation import Explanation, Line
from smoothcast.models.local.model import Arrays, Series
from smoothcast.models.tagi import baseline
from smoothcast.models.tagi.baseline import ERROR, LEVEL, PATTERN, SMOOTHER, STATES, TREND
from smoothcast.models.tagi.model import TagiModel

SHOWN_STEPS = 400
COMPONENTS = {"Level": [LEVEL, SMOOTHER], "Trend": [TREND], "Pattern": [PATTERN], "Noise": [ERROR]}


def tagi_explanations(model: TagiModel, panel: Panel, index: int) -> list[Explanation]:
    series = Series.of(panel, index, panel.lengths[index], model.task.horizon)
    if not (fit := model.fits.get(series.id)) or len(series.y) < model.lags:
        return []
    (centre, sd), shown = fit["moments"], []
    if model.settings.baseline != "none":
        steps = np.arange(len(series.y))[-SHOWN_STEPS:]
        for name, (mean, variance) in components(model, fit, series).items():
            line = Line(name.lower(), steps, mean * sd + centre * (name == "Level"), sd * np.sqrt(variance))
            reading = "Level, pattern and noise add up to the data; the trend is the level's change per step."
            shown.append(Explanation(name, f"{reading} The shading is a 95% interval.", [line]))
    if fit["past"].size:
        mean, variance = _mixture(fit["past"][..., 0], fit["past"][..., 1])
        past = Line("inferred", np.arange(-len(mean), 0), centre + sd * mean, sd * np.sqrt(variance))
        data = Line("data", np.arange(len(series.y))[: len(mean)], series.y[: len(mean)])
        reading = "The smoother infers these values from before the training data, with a 95% interval."
        shown.append(Explanation("The past", reading, [past, data], "Steps from the start"))
    return shown


def components(model: TagiModel, fit: Arrays, series: Series) -> dict[str, tuple[Floats, Floats]]:
    """Smoothed means and variances over the last steps, in standard deviations."""
    member, y, x = model.standardized(fit, series)
    filters = (member.filtered(fitted, y, x) for fitted in model.members(fit, member.shape))
    smoothed = [baseline.smoothed(means[-SHOWN_STEPS:], covs[-SHOWN_STEPS:]) for means, covs in filters]
    means, covs = map(np.array, zip(*smoothed, strict=True))
    picks = {name: np.eye(STATES)[states].sum(0) for name, states in COMPONENTS.items()}
    return {name: _mixture(means @ pick, (covs @ pick @ pick).clip(min=0)) for name, pick in picks.items()}


def _mixture(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    return means.mean(0), variances.mean(0) + means.var(0)
