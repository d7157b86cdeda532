"""What the user, or the history up to a cutoff, rules out, whatever the model says."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.table import Schema
from smoothcast.data.zeros import certain_zeros, nights
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.kernels.jit import kernel

PROOF = 12  # equal readings that make a series a constant
TOUCHES, CEILING_ROWS = 5, 400  # separate visits that make a ceiling, within so many of the latest rows


@dataclass(frozen=True)
class Bounds:
    """A series that was never negative stays so, one that has long been constant stays where it is, and one
    that keeps touching a ceiling stays under it. One that is closed, or has stopped, is zero."""

    low: Floats  # [cutoff, step]
    high: Floats  # [cutoff, step]
    whole: np.ndarray  # [cutoff] whether the series holds counts
    level: Floats  # [cutoff] the value of a series whose readings are all equal; NaN for any other

    @classmethod
    def of(
        cls, panel: Panel, cutoffs: Cutoffs, task: Task, allow_negative: bool, schema: Schema | None = None
    ) -> Self:
        """`schema` brings the user's own bounds, and the length of a year."""
        least, most = panel.extremes(cutoffs)
        floor, cap = (schema.layout.floor, schema.layout.cap) if schema else (None, None)
        low = np.where((least >= 0) & (not allow_negative) & (floor is None), 0.0, -np.inf)
        high, whole = np.full(len(cutoffs), np.inf), np.zeros(len(cutoffs), bool)
        if task.limits:
            starts = panel.starts[cutoffs.series]
            if cap is None:
                high = _ceilings(np.array(panel.y, np.float64), starts, starts + cutoffs.known)
            whole = (least >= 0) & (most < 1e12) & (panel.counts(cutoffs, panel.y % 1 > 0) == 0)
        level = np.where(constant := least == most, least, np.nan)
        if constant.any():
            constant &= panel.counts(cutoffs) >= PROOF
        zeros = np.zeros((len(cutoffs), task.horizon), bool)
        if task.stops_after:
            year = round(schema.calendar.year) if schema else 0
            zeros = certain_zeros(panel, cutoffs, task.horizon, task.stops_after, year)
        if task.day:
            zeros |= nights(panel, cutoffs, task.horizon, task.day)
        ends = (np.where(zeros, 0.0, np.where(constant, least, end)[:, None]) for end in (low, high))
        low, high = (
            end.clip(-np.inf if floor is None else floor, np.inf if cap is None else cap) for end in ends
        )
        return cls(low, high, whole, level)

    def zero_for(self, cutoffs: np.ndarray) -> Self:
        """Where a [cutoff] mask says so."""
        low, high = (np.where(cutoffs[:, None], 0.0, end) for end in (self.low, self.high))
        return replace(self, low=low, high=high)

    def summed(self, sums: Any) -> Self:
        """Of the totals that a sparse [total, cutoff] matrix adds up."""
        return type(self)(sums @ self.low, sums @ self.high, sums @ ~self.whole == 0, sums @ self.level)

    def __getitem__(self, cutoffs: np.ndarray) -> Self:
        return type(self)(self.low[cutoffs], self.high[cutoffs], self.whole[cutoffs], self.level[cutoffs])

    def clip(self, values: Floats) -> Floats:
        """Of [cutoff, step, any] values."""
        return values.clip(self.low[..., None], self.high[..., None])

    def possible(self, values: Floats) -> Floats:
        """As `clip`, with counts as whole numbers."""
        return self.clip(np.where(self.whole[:, None, None], values.round() + 0.0, values))

    def apply(self, forecast: Forecast) -> Forecast:
        """To a model's own forecast. A model has nothing to go on in equal readings, so it repeats them."""
        mean, quantiles = forecast.mean, forecast.quantiles
        if (flat := np.isfinite(self.level)[:, None]).any():
            mean = np.where(flat, self.level[:, None], mean)
            quantiles = np.where(flat[..., None], mean[..., None], quantiles)
        return replace(forecast, mean=mean.clip(self.low, self.high), quantiles=self.clip(quantiles))

    def published(self, forecast: Forecast) -> Forecast:
        """The last step of every forecast, after calibration and doubts have widened it."""
        mean = forecast.mean.clip(self.low, self.high)
        return replace(forecast, mean=mean, quantiles=self.possible(forecast.quantiles))


@kernel
def _ceilings(y: Floats, starts: Ints, stops: Ints) -> Floats:
    """[cutoff] the greatest of the latest values if readings pile up at it, or else infinity. They pile up
    if the series came back to it several times, and twice as often as to the next value below. One far
    greater reading, unless it is the last, is a fault."""
    ceilings = np.full(len(starts), np.inf)
    for cutoff in range(len(starts)):
        first, stop = max(starts[cutoff], stops[cutoff] - CEILING_ROWS), stops[cutoff]
        values, counts, least = np.full(3, -np.inf), np.zeros(3), np.inf  # the three greatest
        for row in range(first, stop):
            least = y[row] if y[row] < least else least
            for place in range(3 if y[row] >= values[2] else 0):
                if y[row] > values[place]:
                    for lower in range(2, place, -1):
                        values[lower], counts[lower] = values[lower - 1], counts[lower - 1]
                    values[place], counts[place] = y[row], 0
                if y[row] == values[place]:
                    counts[place] += 1
                    break
        top = int(
            counts[0] == 1 and values[0] - values[1] > (values[1] - least) / 2 and y[stop - 1] < values[0]
        )
        visits = 0
        for row in range(first + 1, stop if counts[top] > 2 * counts[top + 1] > 0 else 0):
            visits += y[row] == values[top] and y[row - 1] < values[top]
        if (
            visits >= TOUCHES
            and values[top] > least
            and values[top] - values[top + 1] < (values[top] - least) / 4
        ):
            ceilings[cutoff] = values[top]
    return ceilings
