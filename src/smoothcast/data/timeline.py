"""One clock for all of a panel's series, so that it can be cut at a moment."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Ints, Panel

SHORTEST_HISTORY = 12  # steps; a series that had fewer at some moment is taken as not yet begun


def stamps(timestamps: pd.Index) -> Ints:
    """Microseconds, or the step numbers of undated data."""
    dated = isinstance(timestamps, pd.DatetimeIndex)
    return np.asarray(timestamps.as_unit("us").asi8 if dated else timestamps, np.int64)


@dataclass(frozen=True)
class Timeline:
    panel: Panel
    times: Ints  # [row]
    dated: bool

    @classmethod
    def of(cls, panel: Panel, timestamps: pd.Index) -> Self:
        """Undated series are taken to end together."""
        if isinstance(timestamps, pd.DatetimeIndex):
            return cls(panel, stamps(timestamps), True)
        return cls(panel, np.arange(len(panel.y)) - (panel.starts + panel.lengths)[panel.row_series], False)

    def at(self, cutoffs: Cutoffs) -> Ints:
        """[cutoff] the time of the last step known."""
        return self.times[self.panel.starts[cutoffs.series] + cutoffs.known - 1]

    def around(self, cutoffs: Cutoffs, horizon: int) -> Ints:
        """[cutoff, 1 + step] the times of each cutoff and of its targets."""
        return self.times[self.panel.target_rows(cutoffs, horizon + 1) - 1]

    def known(self, time: int) -> Ints:
        """[series] the steps that had passed by then."""
        passed = np.bincount(self.panel.row_series[self.times <= time], minlength=len(self.panel))
        return np.minimum(passed, self.panel.lengths)

    def earliest(self, known: Ints) -> int:
        """The time at which the first series had `known` steps. Those that never had more do not count."""
        everyone, due = Cutoffs(np.arange(len(known)), known), known < self.panel.lengths
        return int(self.at(everyone[due]).min() if due.any() else self.at(everyone).max())


def begun(known: Ints, train: Ints) -> np.ndarray:
    """[series] whether `known` steps are enough to fit on. The longest series always has enough."""
    return known >= np.minimum(train, min(SHORTEST_HISTORY, known.max()))
