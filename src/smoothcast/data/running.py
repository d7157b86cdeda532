"""What each row of a panel can know from the rows before it in its series."""

import numpy as np

from smoothcast.data.panel import Floats, Ints, Panel


class Running:
    """Means of a [row] column over stretches within each series, leaving out gaps."""

    def __init__(self, values: Floats, panel: Panel) -> None:
        # Each series is summed apart, a place further on for each, so that no other rounds its totals.
        self.totals, self.counts = np.zeros((2, len(values) + len(panel)))
        for series, (start, stop) in enumerate(
            zip(panel.starts, [*panel.starts[1:], len(values)], strict=True)
        ):
            np.cumsum(
                np.nan_to_num(values[start:stop]), out=self.totals[start + series + 1 : stop + series + 1]
            )
            np.cumsum(
                np.isfinite(values[start:stop]), out=self.counts[start + series + 1 : stop + series + 1]
            )
        self.starts = panel.starts

    def mean(self, series: Ints, stop: Ints, width: int) -> Floats:
        """Over the `width` rows before `stop`, or NaN without a value there."""
        first, last = (np.maximum(edge, self.starts[series]) + series for edge in (stop - width, stop))
        counts = self.counts[last] - self.counts[first]
        return (self.totals[last] - self.totals[first]) / np.where(counts > 0, counts, np.nan)


def filled(covariates: Floats, starts: Ints, first: float = 0.0) -> Floats:
    """[row, covariate] in which a gap takes the last value of its series, or else `first`."""
    rows = np.arange(len(covariates))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(covariates) & ~np.isin(rows, starts), 0, rows), axis=0)
    return np.nan_to_num(np.take_along_axis(covariates, latest, 0), nan=first)
