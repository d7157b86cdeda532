"""Windows as an index into one scaled array, gathered a batch at a time."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.scaling import Moments
from smoothcast.kernels.jit import kernel

RECENT_WINDOWS = 20_000  # the least that one half-life holds, over all series
COVARIATE_LIMIT = 8.0  # standard deviations; a sensor's spike should not saturate a network


class Windows(NamedTuple):
    """Arrays or tensors around a batch of cutoffs. The last `horizon` steps follow the cutoff."""

    y: Any  # [reach + horizon, window] standardised, gaps filled from the past
    observed: Any  # [reach + horizon, window] 1 where y is a real value
    past: Any  # [span + horizon, covariate, window] held at its last value after the cutoff
    ahead: Any  # [span + horizon, covariate, window] future covariates, then calendar features
    static: Any  # [covariate, window]
    typical: Any  # [window] the series' usual change, in standard deviations
    moments: Any  # [(mean, sd), window] that lead back to the data's units


@dataclass(frozen=True)
class ScaledPanel:
    """A panel standardised and filled once, in single precision."""

    starts: Ints
    y: Floats  # [row]
    observed: np.ndarray  # [row]
    past: Floats  # [row, covariate]
    ahead: Floats  # [row, covariate]
    static: Floats  # [series, covariate]
    typical: Floats  # [series]
    moments: Floats  # [series, (mean, sd)]
    season: int

    @classmethod
    def of(
        cls, panel: Panel, moments: Moments, typical: Floats, seasons: tuple[int, ...], time_features: bool
    ) -> Self:
        """A gap takes the value one of `seasons` earlier, the longest there is, or else the last value."""
        mean, sd = moments.target[panel.row_series].T
        y = ((panel.y - mean) / sd).astype(np.float32)
        observed = np.isfinite(y)
        _fill(y[:, None], panel.starts, np.array([1, *seasons]))
        past, future, static = standard_covariates(panel, moments)
        ahead = future
        if time_features:
            ahead = np.hstack([future, panel.time_features]) if future.shape[1] else panel.time_features
        ahead = np.ascontiguousarray(ahead, np.float32)
        sizes = typical.astype(np.float32), moments.target.astype(np.float32)
        return cls(panel.starts, y, observed, past, ahead, static, *sizes, (*seasons, 1)[0])

    def gather(self, cutoffs: Cutoffs, visible: Ints, reach: int, span: int, horizon: int) -> Windows:
        """Windows that see each cutoff's series up to `visible` steps: `cutoffs.known` in a forecast.

        Steps before a series' start repeat its first season, and count as unobserved.
        """
        starts = self.starts[cutoffs.series]
        y, observed = _gather_target(
            self.y, self.observed, starts, cutoffs.known, visible, reach, horizon, self.season
        )
        return Windows(
            y,
            observed,
            _gather_covariates(self.past, starts, cutoffs.known, cutoffs.known, span, horizon),
            _gather_covariates(self.ahead, starts, cutoffs.known, cutoffs.known + horizon, span, horizon),
            np.ascontiguousarray(self.static[cutoffs.series].T),
            self.typical[cutoffs.series],
            np.ascontiguousarray(self.moments[cutoffs.series].T),
        )


def standard_covariates(panel: Panel, moments: Moments) -> tuple[Floats, Floats, Floats]:
    """The past, future and static ones in single precision. A gap takes the last value, or else the mean."""
    past, future = _standard(panel.past, moments.past), _standard(panel.future, moments.future)
    for covariates in past, future:
        _fill(covariates, panel.starts, np.array([1]))
    return past, future, np.nan_to_num(_standard(panel.static, moments.static))


def training_rows(panel: Panel, train: Ints, horizon: int, warm_up: int) -> Ints:
    """[window] the row of step 1, for every cutoff with an observed last value and a training target.

    A series gives up its first `warm_up` cutoffs, or half of them if it is short. Constant series give none.
    """
    rows = []
    for series, length in enumerate(train):
        y = panel.history(series)[:length]
        seen = np.isfinite(y)
        if not seen.any() or np.nanmin(y) == np.nanmax(y):
            continue
        count = np.r_[0, np.cumsum(seen)]
        known = np.arange(max(1, min(warm_up, length // 2)), length)
        usable = seen[known - 1] & (count[np.minimum(known + horizon, length)] > count[known])
        rows.append(panel.starts[series] + known[usable])
    return np.concatenate(rows) if rows else np.zeros(0, np.int64)


def sampling_chances(starts: Ints, train: Ints, rows: Ints, horizon: int, recency: float) -> Floats:
    """[window] relative chances of being drawn. With `recency`, series count alike, and a window's
    chance halves every so many horizons of age, or more slowly where that would leave few windows."""
    if not recency:
        return np.ones(len(rows))
    series, known = vars(cutoffs_of_rows(starts, rows)).values()
    half_life = max(recency * horizon, RECENT_WINDOWS / len(starts))
    chances = 0.5 ** ((train[series] - known - horizon).clip(0, 60 * half_life) / half_life)
    totals = np.bincount(series, chances)
    return chances / np.maximum(totals, np.median(totals[totals > 0]) / 2)[series]  # short ones count less


def cutoffs_of_rows(starts: Ints, rows: Ints) -> Cutoffs:
    series = np.searchsorted(starts, rows, side="right") - 1
    return Cutoffs(series, rows - starts[series])


def _standard(columns: Floats, moments: Floats) -> Floats:
    standard = (columns - moments[:, 0]) / moments[:, 1]
    return np.ascontiguousarray(standard.clip(-COVARIATE_LIMIT, COVARIATE_LIMIT), np.float32)


@kernel
def _fill(values: Floats, starts: Ints, lags: Ints) -> None:
    """In place on [row, column]: a gap copies the longest lag inside its series, and is 0 at the start."""
    for series in range(len(starts)):
        stop = starts[series + 1] if series + 1 < len(starts) else len(values)
        for row in range(starts[series], stop):
            for column in range(values.shape[1]):
                if not np.isfinite(values[row, column]):
                    values[row, column] = 0.0
                    for lag in lags:
                        if row - lag >= starts[series]:
                            values[row, column] = values[row - lag, column]


@kernel
def _gather_target(
    y: Floats,
    seen: np.ndarray,
    starts: Ints,
    known: Ints,
    visible: Ints,
    reach: int,
    horizon: int,
    season: int,
) -> tuple[Floats, Floats]:
    values = np.empty((reach + horizon, len(starts)), np.float32)
    observed = np.empty_like(values)
    for offset in range(reach + horizon):
        for window in range(len(starts)):
            step = known[window] - reach + offset
            inside = 0 <= step < visible[window]
            if not inside:
                step = min(step % season, known[window] - 1) if step < 0 else visible[window] - 1
            values[offset, window] = y[starts[window] + step]
            observed[offset, window] = inside and seen[starts[window] + step]
    return values, observed


@kernel
def _gather_covariates(
    columns: Floats, starts: Ints, known: Ints, visible: Ints, span: int, horizon: int
) -> Floats:
    values = np.empty((span + horizon, columns.shape[1], len(starts)), np.float32)
    for offset in range(span + horizon if columns.shape[1] else 0):
        for window in range(len(starts)):
            row = starts[window] + min(max(known[window] - span + offset, 0), visible[window] - 1)
            for column in range(columns.shape[1]):
                values[offset, column, window] = columns[row, column]
    return values
