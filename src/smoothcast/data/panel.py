"""The arrays that models see: series laid end to end, and cutoffs into them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.int64]
BY_ROW = ("y", "past", "future", "time_features", "holidays", "clock")


@dataclass(frozen=True)
class Cutoffs:
    """The moments to forecast from, ordered by series and then by time."""

    series: Ints  # [cutoff] position in the panel
    known: Ints  # [cutoff] steps of that series known so far, at least 1; step 1 has this index

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, rows: slice | NDArray) -> Self:
        return type(self)(self.series[rows], self.known[rows])

    @classmethod
    def of(cls, known: Sequence[Ints]) -> Self:
        """From each series' ascending steps."""
        series = np.repeat(np.arange(len(known)), [len(steps) for steps in known])
        return cls(series, np.concatenate(known).astype(np.int64))

    @property
    def keys(self) -> Ints:
        """[cutoff] a number for each, ascending as they are."""
        return self.series << 32 | self.known

    def union(self, other: Self) -> Self:
        keys = np.union1d(self.keys, other.keys)
        return type(self)(keys >> 32, keys & (1 << 32) - 1)

    def by_series(self) -> Iterator[tuple[int, slice]]:
        """Each series that has cutoffs, with the slice that holds them."""
        series, first = np.unique(self.series, return_index=True)
        for index, start, stop in zip(series, first, [*first[1:], len(self)], strict=False):
            yield int(index), slice(int(start), int(stop))

    def first_known(self, count: int) -> Ints:
        """[series] steps known at each one's first cutoff, or 0 without one."""
        known = np.zeros(count, np.int64)
        known[self.series[::-1]] = self.known[::-1]
        return known


@dataclass(frozen=True)
class Panel:
    """Series on a regular grid. Each has `lengths` steps of history, then at least a horizon of rows
    in which only `future` and the calendar are known. Missing values are NaN."""

    ids: tuple[str, ...]
    starts: Ints  # [series] first row
    lengths: Ints  # [series] steps of history
    y: Floats  # [row] in the data's units, float64
    past: Floats  # [row, covariate] known up to the cutoff
    future: Floats  # [row, covariate] known ahead
    time_features: Floats  # [row, feature] calendar features in [-1, 1]
    holidays: NDArray[np.uint64]  # [row, kind] a bit for each name; see `data/holidays.py`
    clock: NDArray[np.int16]  # [row] steps by which the wall clock is ahead, in summer time
    static: Floats  # [series, covariate]
    firsts: Ints  # [series] where its first step lies on the grid of all the series' timestamps

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def row_series(self) -> Ints:
        """[row] the series that each row belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts, append=len(self.y)))

    def places_in(self, ids: Sequence[str]) -> Ints:
        """[series] its position among `ids`, or -1 if they lack it."""
        places = {name: place for place, name in enumerate(ids)}
        return np.array([places.get(name, -1) for name in self.ids], np.int64)

    def rows(self, series: int) -> slice:
        """The rows of one series' history."""
        return slice(self.starts[series], self.starts[series] + self.lengths[series])

    def history(self, series: int) -> Floats:
        return self.y[self.rows(series)]

    def until(self, lengths: Ints) -> Self:
        """The panel as it stood when each series had `lengths` steps."""
        hidden = np.arange(len(self.y)) >= (self.starts + lengths)[self.row_series]
        y, past = np.where(hidden, np.nan, self.y), np.where(hidden[:, None], np.nan, self.past)
        return replace(self, lengths=lengths, y=y, past=past)

    def in_units(self, units: Floats) -> Self:
        """With each series' target divided by its own unit."""
        return replace(self, y=self.y / units[self.row_series])

    def latest(self, steps: int) -> Self:
        """Only the last `steps` of each series' history."""
        dropped = np.maximum(self.lengths - steps, 0)
        kept = np.arange(len(self.y)) >= (self.starts + dropped)[self.row_series]
        columns = {name: getattr(self, name)[kept] for name in BY_ROW}
        starts = self.starts - (np.cumsum(dropped) - dropped)
        return replace(
            self, starts=starts, lengths=self.lengths - dropped, firsts=self.firsts + dropped, **columns
        )

    def select(self, kept: np.ndarray) -> Self:
        """The series that a [series] mask keeps."""
        if kept.all():
            return self
        rows, sizes = kept[self.row_series], np.diff(self.starts, append=len(self.y))[kept]
        columns = {name: getattr(self, name)[rows] for name in BY_ROW}
        own = {name: getattr(self, name)[kept] for name in ("lengths", "static", "firsts")}
        return type(self)(tuple(compress(self.ids, kept)), np.cumsum(sizes) - sizes, **columns, **own)

    def only(self, series: int) -> Self:
        stop = self.starts[series + 1] if series + 1 < len(self) else len(self.y)
        rows, one = slice(self.starts[series], stop), slice(series, series + 1)
        columns = {name: getattr(self, name)[rows].copy() for name in BY_ROW}
        own = {name: getattr(self, name)[one] for name in ("ids", "lengths", "static", "firsts")}
        return type(self)(starts=np.zeros(1, np.int64), **columns, **own)

    def ends(self) -> Cutoffs:
        """One cutoff per series, at the end of its history."""
        return Cutoffs(np.arange(len(self)), self.lengths)

    def extremes(self, cutoffs: Cutoffs) -> tuple[Floats, Floats]:
        """[cutoff] the least and the greatest value so far; NaN before the first."""
        least, most = np.empty((2, len(cutoffs)))
        for series, rows in cutoffs.by_series():
            history, last = self.history(series), cutoffs.known[rows] - 1
            least[rows], most[rows] = np.fmin.accumulate(history)[last], np.fmax.accumulate(history)[last]
        return least, most

    def counts(self, cutoffs: Cutoffs, marked: np.ndarray | None = None) -> Ints:
        """[cutoff] how many rows so far have a value, or are in a [row] mask."""
        totals = np.r_[0, np.cumsum(np.isfinite(self.y) if marked is None else marked)]
        return totals[self.starts[cutoffs.series] + cutoffs.known] - totals[self.starts[cutoffs.series]]

    def target_rows(self, cutoffs: Cutoffs, horizon: int) -> Ints:
        """[cutoff, step] the rows that each cutoff forecasts."""
        return (self.starts[cutoffs.series] + cutoffs.known)[:, None] + np.arange(horizon)

    def truth(self, cutoffs: Cutoffs, horizon: int) -> Floats:
        """[cutoff, step] what followed each cutoff."""
        return self.y[self.target_rows(cutoffs, horizon)]


PANEL_ARRAYS = [field.name for field in fields(Panel) if field.name != "ids"]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`counts[i]` consecutive integers from each `starts[i]`, joined."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
