"""Explanations that need only a model's forecasts, so that every model has them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.data.scaling import mean_change
from smoothcast.diagnostics.memory import correlogram
from smoothcast.diagnostics.series import standardize
from smoothcast.diagnostics.task import Task
from smoothcast.explain.explanation import Explanation, Line
from smoothcast.forecasts.forecast import Forecast

Forecasting = Callable[[Panel, Cutoffs], Forecast]
REPLAYED_STEPS = (120, 400)  # the least and the most; four seasons if that is between
FEWEST_REPLAYED = 24


def probes(
    forecast: Forecasting, panel: Panel, index: int, task: Task, most: float = inf
) -> Iterator[Explanation]:
    """It replays at `most` so many of the last steps."""
    y, steps = panel.history(index), np.arange(1, task.horizon + 1)
    count = min(int(np.clip(4 * task.season, *REPLAYED_STEPS)), len(y) // 2)
    count = count if count <= most else int(most) * (most >= FEWEST_REPLAYED)
    replayed = forecast(panel, Cutoffs(np.full(count + 1, index), np.arange(len(y) - count, len(y) + 1)))
    shock = mean_change(panel, panel.lengths, task.season)[index]
    if shock > 0 and np.isfinite(y[-1]):
        shocked = panel.y.copy()
        shocked[panel.rows(index).stop - 1] += shock
        end = panel.ends()[index : index + 1]
        before, after = (forecast(one, end).mean[0] for one in (panel, replace(panel, y=shocked)))
        reading = (
            "The last value is raised by one typical change. The line is the share of that shock which the"
            " forecast keeps: 1 is a lasting change of level, and 0 is noise."
        )
        yield Explanation(
            "Impulse response", reading, [Line("response", steps, (after - before) / shock)], "Steps ahead"
        )
    if replayed.variances:
        parts = [
            Line(name.replace("_", " "), steps, part[-1] ** 0.5) for name, part in replayed.variances.items()
        ]
        reading = (
            "The raw forecast's standard deviation is split by its source. More data can reduce the"
            " uncertainty about the weights, but not the noise."
        )
        yield Explanation("Weight and noise uncertainty", reading, parts, "Steps ahead")
    if count >= FEWEST_REPLAYED:
        yield from _correlograms(y[-count:], replayed.mean[:-1, 0])


def _correlograms(y: Floats, forecasts: Floats) -> Iterator[Explanation]:
    span = f"This covers the last {len(y)} steps, each forecast one step ahead"
    if lines := _pacf("forecasts", forecasts) + _pacf("data", y):
        reading = f"{span}. A model that captures the data's autocorrelation has the same peaks."
        yield Explanation("PACF of the forecasts and the data", reading, lines, "Lag")
    if lines := _pacf("residuals", y - forecasts):
        lags, sd = lines[0].x, 1 / np.sqrt(np.isfinite(y).sum())
        lines.append(Line("noise", lags, np.zeros(len(lags)), np.full(len(lags), sd)))
        reading = f"{span}. A peak well outside the shading is autocorrelation that the model missed."
        yield Explanation("PACF of the residuals", reading, lines, "Lag")


def _pacf(name: str, y: Floats) -> list[Line]:
    """Nothing for a series that does not vary."""
    pacf = np.array(correlogram([standardize(y)], len(y), 0.05).pacf)
    return [Line(name, np.arange(1, len(pacf) + 1), pacf)] if len(pacf) else []
