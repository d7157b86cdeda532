"""A panel on a grid that follows the wall clock, on which every day has the same number of steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smoothcast.data.panel import BY_ROW, Cutoffs, Ints, Panel


@dataclass(frozen=True)
class WallGrid:
    """The hour that the clocks skip is a gap, and of the hour that comes twice only the first counts."""

    panel: Panel
    starts: Ints  # [series] in the original panel, as the rows below are
    steps: Ints  # [row] its step on the grid, counted from the series' start
    passed: Ints  # [row] the steps of the grid that have passed with it
    sources: Ints  # [grid row] the row that it repeats, or else the nearest

    @classmethod
    def of(cls, panel: Panel, change: int) -> Self:
        """`change` is the steps by which the clocks move. Each series gains room for so many more ahead."""
        series, clock = panel.row_series, panel.clock.astype(np.int64)
        steps = np.arange(len(series)) + clock - (panel.starts + clock[panel.starts])[series]
        sizes = np.maximum.reduceat(steps, panel.starts) + 1 + 2 * change
        starts, last = np.cumsum(sizes) - sizes, np.r_[panel.starts[1:], len(series)] - 1
        reached, rows = np.maximum.accumulate(starts[series] + steps), np.arange(sizes.sum())
        sources = np.minimum(np.searchsorted(reached, rows), last.repeat(sizes))
        columns = {name: getattr(panel, name)[sources] for name in BY_ROW}
        for name in "y", "past":
            columns[name][reached[sources] != rows] = np.nan
        columns["clock"] *= 0
        firsts = panel.firsts + clock[panel.starts] - clock.min()
        grid = cls(panel, panel.starts, steps, reached - starts[series] + 1, sources)
        local = replace(panel, starts=starts, lengths=grid.known(panel.ends()), firsts=firsts, **columns)
        return replace(grid, panel=local)

    def known(self, cutoffs: Cutoffs) -> Ints:
        """[cutoff] the steps of the grid that it knows."""
        return self.passed[self.starts[cutoffs.series] + cutoffs.known - 1] * (cutoffs.known > 0)

    def cutoffs(self, cutoffs: Cutoffs) -> tuple[Cutoffs, Ints]:
        """The distinct ones on the grid, and [cutoff] each one's place among them."""
        moved = Cutoffs(cutoffs.series, self.known(cutoffs))
        _, distinct, places = np.unique(moved.keys, return_index=True, return_inverse=True)
        return moved[distinct], places
