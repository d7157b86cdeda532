"""The values of a sheet, parsed: one record per series and row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Ints
from smoothcast.data.table import frame_name
from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import MISSING
from smoothcast.reading.columns.ids import groups
from smoothcast.reading.numbers import read_numbers, share_of_numbers
from smoothcast.reading.sheet import Sheet
from smoothcast.reading.steps import count_from
from smoothcast.reading.times import read_times
from smoothcast.reading.times.dates import parse_dates
from smoothcast.reading.times.zones import checked_zone, localised
from smoothcast.runtime.errors import InputError

MAX_SERIES = 1_000_000
_MISSING_TEXT = ("", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL")  # "None" is often a label


@dataclass(frozen=True)
class Records:
    ids: pd.Index  # [series]
    keys: pd.DataFrame  # [series] the labels that outputs carry
    series: Ints  # [record]
    ds: pd.Index  # [record]
    values: pd.DataFrame  # [record] y and the covariates, indexed by a number that `place` takes
    place: Callable[[int], str]

    def where(self, record: int) -> str:
        return self.place(self.values.index[record])

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, series=self.series[rows], ds=self.ds[rows], values=self.values.iloc[rows])


def read_records(sheet: Sheet, layout: Layout, zone: str | None, notes: list[str]) -> tuple[Records, Layout]:
    """Records in order of series, then time, and the layout with what was decided."""
    sheet = _without_empty_rows(sheet, layout, notes)
    group, labels, keys = groups(sheet, layout, list(layout.carried))
    if len(labels) * len(layout.target) > MAX_SERIES:
        raise InputError(f"{sheet.name} is over the limit of {MAX_SERIES:,} series. Check --id.")
    if layout.time:
        ds, layout = read_times(sheet, layout, group, zone, notes)
    else:
        ds = _counted(group, layout.replace(tz=zone), notes)
    if ds.hasnans:
        notes.append(f"Left out {ds.isna().sum():,} empty row(s) in hours that the clocks skipped.")
        sheet, group, ds = sheet.holding(sheet.cells[ds.notna()]), group[ds.notna()], ds.dropna()

    covariates = [*layout.past, *layout.future, *layout.static]
    # A column of mostly numbers is numbers, so that a stray word in it is named and not made a label.
    labelled = (*layout.text, *layout.id * (len(layout.id) > 1))
    text = [n for n in covariates if n in labelled or share_of_numbers(sheet.cells[n], layout) < 0.5]
    numeric = [name for name in covariates if name not in text]
    numbers, layout = read_numbers(sheet, [*layout.target, *numeric], layout.replace(text=text), notes)
    copies, size = len(layout.target), len(group)
    values = {"y": numbers[:copies].ravel()}
    for name in covariates:
        if name in text:
            words = as_text(sheet.cells[name])
            values[frame_name(name)] = pd.concat(
                [words.mask(words.isin((*_MISSING_TEXT, *layout.na)))] * copies
            ).array
        else:
            values[frame_name(name)] = np.tile(numbers[copies + numeric.index(name)], copies)
    ids = labels if layout.id else layout.target
    if copies > 1:
        ids = [f"{label}/{name}" for label in labels for name in layout.target] if layout.id else ids
        group = (group * copies + np.arange(copies)[:, None]).ravel()
        ds, keys = ds[np.tile(np.arange(size), copies)], keys.loc[keys.index.repeat(copies)]
    origin = sheet.holding(sheet.cells[[]])  # lets the cells go
    frame = pd.DataFrame(values, copy=False)
    records = Records(
        pd.Index(ids, dtype="str"),
        keys.rename(columns=frame_name),
        group,
        ds,
        frame,
        lambda at: origin.where(at % size),
    )
    return _in_order(records, notes), layout


def _without_empty_rows(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """Without a time column an empty row is a missing value, and stays."""
    keys = [*layout.time, *layout.id]
    if not keys:
        return sheet
    first = sheet.cells[keys[0]]
    blank = np.flatnonzero(as_text(first) == "" if first.dtype == "str" else first.isna())
    if not len(blank):
        return sheet
    rest = sheet.cells.iloc[blank]
    unvalued = [as_text(rest[name]).str.lower().isin(MISSING) for name in layout.target]
    empty = np.all([*(as_text(rest[name]) == "" for name in keys), *unvalued], axis=0)
    if blank[-1] == len(first) - 1 and (~empty).sum() == 1 and not empty[-1]:
        notes.append(f"Left out the last row, which has no {keys[0]!r}, as a total.")
        empty[-1] = True
    if empty.sum() == len(first):
        raise InputError(f"{sheet.name} has nothing in {listed(keys)}.")
    return sheet.holding(sheet.cells.iloc[np.delete(np.arange(len(first)), blank[empty])])


def _counted(group: Ints, layout: Layout, notes: list[str]) -> pd.Index:
    """Times for rows that have none: 0, 1, ... in each series, or timestamps from --start."""
    step = pd.Series(group).groupby(group).cumcount().to_numpy()
    if not layout.start:
        notes.append("The rows are undated, and taken as consecutive steps (--time, or --start and --freq).")
        return pd.Index(step)
    if not layout.freq:
        raise InputError("--start needs --freq, the step between rows.")
    text = pd.Series([layout.start + ("-01" if len(layout.start) == 4 else "")])
    start, offset, _ = parse_dates(text, layout.dayfirst, lambda _: f"--start {layout.start!r}")
    if start.hasnans or not np.isnan(offset[0]):
        raise InputError(f"--start {layout.start!r} must be like 2020-01-31 08:00. Give any zone with --tz.")
    calendar = Calendar.of(layout.freq).replace(tz=layout.tz and checked_zone(layout.tz))
    start = (
        localised(start, group[:1], layout.tz, lambda _: f"--start {layout.start}") if layout.tz else start
    )
    notes.append(f"The rows are dated from {layout.start} (--start).")
    return count_from(start, np.array([step.max() + 1]), calendar)[step]


def _in_order(records: Records, notes: list[str]) -> Records:
    ticks = records.ds.asi8 if isinstance(records.ds, pd.DatetimeIndex) else records.ds.to_numpy()
    if (records.series[1:] < records.series[:-1]).any():
        order = np.argsort(records.series, kind="stable")
        records, ticks = records.take(order), ticks[order]
    if ((ticks[1:] < ticks[:-1]) & (records.series[1:] == records.series[:-1])).any():
        notes.append("The rows were put in time order.")
        records = records.take(np.lexsort((ticks, records.series)))
    return records
