"""Rows that teach nothing: periods that the user ignores, and zeros before a series opens."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints
from smoothcast.data.periods import period_of
from smoothcast.data.table import Table

OPENING_STEPS = 8  # after the first value that is not zero; they tell how often an open series is zero
BY_CHANCE = 0.001  # leading zeros that are less likely than this came before the opening


def usable(table: Table, from_opening: bool) -> Table:
    """Ignored values become gaps, and each series starts at its first value that counts. Its end stays."""
    y, notes = table.frame["y"].to_numpy(), list(table.notes)
    starts, sizes = table.extents
    if table.schema.layout.ignore:
        y, note = _without_ignored(table, y)
        notes.append(note)
    skipped = _run_lengths(np.isnan(y), starts)
    if from_opening:
        zeros = _unopened(y, starts, table.lengths)
        if zeros.any():
            name = table.frame["unique_id"].iloc[starts[zeros.argmax()]]
            notes.append(
                f"{np.count_nonzero(zeros):,} series had not opened at first, so the leading zeros are left"
                f" out. The most are the {zeros.max():,} steps of {name!r}."
            )
        skipped = np.maximum(skipped, zeros)
    if not (table.schema.layout.ignore or skipped.any()):
        return table
    kept = np.arange(len(y)) >= (starts + skipped).repeat(sizes)
    frame = table.frame.assign(y=y)[kept].reset_index(drop=True)
    return replace(table, frame=frame, lengths=table.lengths - skipped, notes=tuple(dict.fromkeys(notes)))


def _without_ignored(table: Table, y: Floats) -> tuple[Floats, str]:
    calendar, (starts, sizes) = table.schema.calendar, table.extents
    ticks, ignored = calendar.ticks(pd.Index(table.frame["ds"])), np.zeros(len(y), bool)
    for text in table.schema.layout.ignore:
        first, last = period_of(text, calendar)
        ignored |= (first <= ticks) & (ticks <= last)
    emptied = ~np.logical_or.reduceat(np.isfinite(y) & ~ignored, starts)
    ignored &= ~emptied.repeat(sizes)
    note = f"{np.count_nonzero(ignored & np.isfinite(y)):,} value(s) count as missing (--ignore)."
    if emptied.any():
        name = table.frame["unique_id"].iloc[starts[emptied.argmax()]]
        note += f" {emptied.sum():,} series, such as {name!r}, have no others, and keep theirs."
    return np.where(ignored, np.nan, y), note


def _run_lengths(inside: np.ndarray, starts: Ints) -> Ints:
    """[series] how many rows from each start are `inside`. The count may pass the series' end."""
    outside = np.r_[np.flatnonzero(~inside), len(inside)]
    return outside[np.searchsorted(outside, starts)] - starts


def _unopened(y: Floats, starts: Ints, lengths: Ints) -> Ints:
    """[series] the steps before it opened, by the beta-binomial chance of that many zeros in a row."""
    steps = _run_lengths(np.nan_to_num(y) == 0, starts)
    steps *= steps < lengths
    if not steps.any():
        return steps
    from scipy.special import betaln

    zeros, seen = np.r_[0, np.cumsum(y == 0)], np.r_[0, np.cumsum(np.isfinite(y))]
    first = starts + steps
    stop = np.minimum(first + 1 + OPENING_STEPS, starts + lengths)
    idle = zeros[stop] - zeros[first + 1]
    busy = seen[stop] - seen[first + 1] - idle
    chance = betaln(idle + 0.5 + zeros[first] - zeros[starts], busy + 0.5) - betaln(idle + 0.5, busy + 0.5)
    return steps * (chance < np.log(BY_CHANCE))
