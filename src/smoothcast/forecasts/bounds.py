"""What the history up to a cutoff rules out, whatever the model says."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.data.zeros import certain_zeros
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast


@dataclass(frozen=True)
class Bounds:
    """A series that was never negative stays so, and one that never changed stays where it is.
    One that is closed, or has stopped, is zero."""

    low: Floats  # [cutoff, step]
    high: Floats  # [cutoff, step]

    @classmethod
    def of(cls, panel: Panel, cutoffs: Cutoffs, task: Task, allow_negative: bool) -> Self:
        least, most = panel.extremes(cutoffs)
        floor = np.where((least >= 0) & (not allow_negative), 0.0, -np.inf)
        ends = np.where(least == most, least, floor), np.where(least == most, most, np.inf)
        zeros = np.zeros((len(cutoffs), task.horizon), bool)
        if task.stops_after:
            zeros = certain_zeros(panel, cutoffs, task.horizon, task.stops_after)
        return cls(*(np.where(zeros, 0.0, end[:, None]) for end in ends))

    def zero_for(self, cutoffs: np.ndarray) -> Self:
        """Where a [cutoff] mask says so."""
        return type(self)(*(np.where(cutoffs[:, None], 0.0, end) for end in (self.low, self.high)))

    def summed(self, sums: Any) -> Self:
        """Of the totals that a sparse [total, cutoff] matrix adds up."""
        return type(self)(sums @ self.low, sums @ self.high)

    def __getitem__(self, cutoffs: np.ndarray) -> Self:
        return type(self)(self.low[cutoffs], self.high[cutoffs])

    def clip(self, values: Floats) -> Floats:
        """Of [cutoff, step, any] values."""
        return values.clip(self.low[..., None], self.high[..., None])

    def apply(self, forecast: Forecast) -> Forecast:
        mean = forecast.mean.clip(self.low, self.high)
        return replace(forecast, mean=mean, quantiles=self.clip(forecast.quantiles))
