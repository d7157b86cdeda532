"""What the history up to a cutoff rules out, whatever the model says."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.forecasts.forecast import Forecast


@dataclass(frozen=True)
class Bounds:
    """A series that was never negative stays so, and one that never changed stays where it is."""

    low: Floats  # [cutoff]
    high: Floats  # [cutoff]

    @classmethod
    def of(cls, panel: Panel, cutoffs: Cutoffs, allow_negative: bool) -> Self:
        least, most = panel.extremes(cutoffs)
        floor = np.where((least >= 0) & (not allow_negative), 0.0, -np.inf)
        return cls(np.where(least == most, least, floor), np.where(least == most, most, np.inf))

    def clip(self, values: Floats) -> Floats:
        """Of any array whose first axis is the cutoff."""
        return values.T.clip(self.low, self.high).T

    def apply(self, forecast: Forecast) -> Forecast:
        return replace(forecast, mean=self.clip(forecast.mean), quantiles=self.clip(forecast.quantiles))
