"""A history with running totals, so that any mean or slope costs a few operations."""

import math
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import inlined, kernel


class FilledSeries(NamedTuple):
    """Step i covers the time from i to i + 1, so a mean can span a fractional period."""

    y: Floats  # [step] with gaps filled from the past
    seen: np.ndarray  # [step]
    totals: Floats  # [step + 2] of the steps before each


@kernel
def history_of(values: Floats, period: float) -> FilledSeries:
    """A gap repeats the last cycle, moved by the recent change between cycles, or else the last value."""
    y, seen, totals = values.copy(), ~np.isnan(values), np.zeros(len(values) + 2)
    lag, change = round(period), 0.0
    for t in range(len(y)):
        if seen[t] and 0 < lag <= t:
            change += 0.3 * (y[t] - y[t - lag] - change)
        elif not seen[t]:
            y[t] = y[t - lag] + change if 0 < lag <= t else y[t - 1] if t else 0.0
        totals[t + 1] = totals[t] + y[t]
    totals[-1] = totals[-2]
    return FilledSeries(y, seen, totals)


@inlined
def _total(history: FilledSeries, time: float) -> float:
    step = np.uint64(time)
    before = history.totals[step]
    return before + (time - step) * (history.totals[step + np.uint64(1)] - before)


@inlined
def mean_between(history: FilledSeries, start: float, stop: float) -> float:
    return (_total(history, stop) - _total(history, start)) / (stop - start)


@inlined
def slope_before(history: FilledSeries, now: float, width: float, span: float) -> float:
    """Per step, between the last `width` steps and those up to `span` steps earlier."""
    span = min(span, now - width)
    if span < 1:
        return 0.0
    earlier = mean_between(history, max(now - width - span, 0.0), now - span)
    return (mean_between(history, now - width, now) - earlier) / span


@inlined
def squash(x: float) -> float:
    """Straight near zero and a square root far out, so that an outlier does not swamp the network."""
    x = min(max(x, -100.0), 100.0)
    return x / math.sqrt(1 + abs(x))
