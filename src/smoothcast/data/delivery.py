"""`--gap`: a forecast that is issued some steps before the first one that it delivers."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, HOUR
from smoothcast.data.panel import Floats, ranges
from smoothcast.data.periods import as_typed, last_steps
from smoothcast.data.table import Table
from smoothcast.runtime.settings import Settings


class Delivery(Settings):
    gap: int = 0
    phase: int | None = None  # the cutoff's place in the calendar's cycle, if it is issued once in each

    @classmethod
    def of(cls, table: Table, horizon: int, gap: int, stride: int | None) -> Self:
        """It keeps to the time of the data's end if the `stride` does, or if it delivers whole days."""
        calendar = table.schema.calendar
        if not (gap and calendar.dated and calendar.cycle > 1):
            return cls(gap=gap)
        phase, cycle = int(calendar.phases(table.ends[[table.ends.argmax()]])[0]), calendar.cycle
        at_midnight = (phase + 1 + gap) % cycle * calendar.duration <= HOUR  # hours may be named by their end
        whole_days = calendar.duration < DAY and horizon % cycle == 0 and at_midnight
        return cls(gap=gap, phase=phase if (stride % cycle == 0 if stride else whole_days) else None)

    def delivered(self, y: Floats) -> Floats:
        """[cutoff, step] values, without those in the gap."""
        return np.where(np.arange(y.shape[1]) >= self.gap, y, np.nan) if self.gap else y

    def settled(self, table: Table) -> tuple[Table, int]:
        """The table with all its series at one cutoff, and the steps from there to the first delivered one.

        Readings that are late become gaps, and some that are early shorten the gap. So neither moves the
        steps that are delivered.
        """
        calendar = table.schema.calendar
        if not (self.gap and calendar.dated) or table.as_of:
            return table, self.gap
        last = table.ends[[table.ends.argmax()]]
        late = 0 if self.phase is None else int(self.phase - calendar.phases(last)[0]) % calendar.cycle
        if late and (early := calendar.cycle - late) <= min(self.gap, calendar.cycle // 2):
            return _until(table, last[0]), self.gap - early
        return _until(table, calendar.following(last, late)[-1] if late else last[0]), self.gap


def _until(table: Table, cutoff: pd.Timestamp) -> Table:
    """With gaps from each series' last value up to `cutoff`."""
    frame, schema, (starts, sizes) = table.frame, table.schema, table.extents
    calendar = schema.calendar
    first, phase = calendar.locate(calendar.ticks(pd.Index(frame["ds"])[starts]))
    lengths = np.maximum(last_steps(cutoff.isoformat(), calendar, phase) - first + 1, table.lengths)
    if (lengths == table.lengths).all():
        return table
    more = (lengths - sizes).clip(min=0)
    owners = np.arange(len(starts)).repeat(more)
    added = frame.iloc[starts[owners]].drop(columns=["y", *schema.past, *schema.future])
    added["ds"] = calendar.timestamps(calendar.place(ranges(first + sizes, more), phase[owners]))
    order = np.argsort(np.r_[np.arange(len(starts)).repeat(sizes), owners], kind="stable")
    note = f"{(lengths > table.lengths).sum():,} series have no value yet for {as_typed(cutoff)} (--gap)."
    frame = pd.concat([frame, added]).iloc[order].reset_index(drop=True)
    return replace(table, frame=frame, lengths=lengths, notes=(*table.notes, note))
