"""Sheets whose series carry their own time, made long: a row per series, or dated under the header."""

import re

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import Layout
from smoothcast.data.reading.cells import kind_of
from smoothcast.data.reading.columns import column_kind
from smoothcast.data.reading.sheet import Sheet, as_text
from smoothcast.data.reading.tsf import count_from
from smoothcast.runtime.errors import InputError


def has_row_per_series(sheet: Sheet, layout: Layout) -> bool:
    if layout.shape or layout.time or layout.target:
        return layout.shape == "rows"
    steps = [name for name in sheet.columns if _is_stamp(name) or re.fullmatch(r"(V|d_)\d+", name)]
    first = column_kind(sheet.cells.iloc[:, 0], layout)
    dated = any(kind_of(name) == "date" for name in steps)
    return len(steps) >= max(3, len(sheet.columns) / 2) and (first == "text" or (dated and first != "date"))


def _is_stamp(name: str) -> bool:
    return kind_of(name) == "date" or bool(re.fullmatch(r"(1[6-9]|2[01])\d\d", name))


def from_rows(sheet: Sheet, layout: Layout) -> Sheet:
    """Timestamps come from the header if it has them. Otherwise each series ends at its last value."""
    cells, first = sheet.cells, sheet.columns[0]
    timestamps = [name for name in sheet.columns if _is_stamp(name)]
    label = sheet.find(layout.id, "--id") if layout.id else None
    if not label and first not in timestamps and (timestamps or column_kind(cells[first], layout) == "text"):
        label = first
    static = [sheet.find(name, "--static") for name in layout.static]
    steps = timestamps or [name for name in sheet.columns if name not in (label, *static)]
    while not timestamps and steps and column_kind(cells[steps[0]], layout) == "text":
        steps = steps[1:]
    if not steps:
        raise InputError(f"{sheet.name} has no values beside the series' names. Check --shape.")
    ids = as_text(cells[label]) if label else pd.Series([f"row{at + 1}" for at in range(len(cells))])
    values = cells[steps].to_numpy(object)  # [series, step]
    present = pd.notna(values) & (values != "")
    if (repeats := ids.duplicated().to_numpy() & present.any(axis=1)).any():
        row = int(repeats.argmax())
        raise InputError(f"{sheet.where(row)} repeats the series {ids.iloc[row]!r}. Set --id, or rename it.")
    rows, step = np.nonzero(np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1])
    long = cells[static].iloc[rows].assign(unique_id=ids.array[rows], y=values[rows, step])
    return sheet.holding(long.assign(ds=pd.array(steps, "str")[step]) if timestamps else long)


def refuse_stated_lengths(sheet: Sheet) -> None:
    """A first row that holds each column's length is about the series, not part of them."""
    lengths = pd.to_numeric(as_text(sheet.cells.iloc[0]), errors="coerce").to_numpy(float)
    if len(lengths) < 3 or not (lengths > 5).all() or not (lengths < len(sheet.cells)).all():
        return
    above = sheet.cells.replace("", None).count().to_numpy() - lengths
    if np.ptp(above) == 0 and 1 <= above[0] <= 5:
        raise InputError(
            f"{sheet.where(0)} holds each column's length, so {above[0]:.0f} row(s) are not values. "
            "Describe them, as in --meta-rows length,year,period --freq MS, or set --time-format order."
        )


def from_meta_rows(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """A column per series, under rows that give its length, first year and first month or quarter."""
    if unknown := set(layout.meta_rows) - {"length", "year", "period", "other"}:
        raise InputError(f"--meta-rows takes length, year, period and other, not {min(unknown)!r}.")
    names = [sheet.find(name, "--target") for name in layout.target] or sheet.columns
    cells, top = sheet.cells[names].to_numpy(object), len(layout.meta_rows)
    if len(cells) <= top:
        raise InputError(f"{sheet.name} has no values under its {top} --meta-rows.")
    meta = {}
    for row, role in enumerate(layout.meta_rows):
        numbers = pd.to_numeric(cells[row], errors="coerce")
        if role != "other" and (faults := ~(numbers % 1 == 0)).any():
            name = names[faults.argmax()]
            raise InputError(f"{sheet.where(row)}: the {role} of {name!r} is not whole. Check --meta-rows.")
        meta[role] = np.nan_to_num(numbers).astype(np.int64)
    values = cells[top:].T  # [series, step]
    present = pd.notna(values) & (values != "")
    if "length" in meta:
        past_end = np.arange(values.shape[1]) - meta["length"][:, None]  # [series, step]
        ends = ~(present & (past_end == 0)).any(axis=1, keepdims=True)
        if (stray := present & (past_end > 0) & ends).any():
            notes.append(
                f"Warning: left out {stray.sum():,} stray value(s) below the stated lengths, "
                f"the first in {names[stray.any(axis=1).argmax()]!r}."
            )
            present &= ~stray
    kept = np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
    counts = kept.sum(axis=1)
    if "length" in meta and (faults := counts != meta["length"]).any():
        at = faults.argmax()
        raise InputError(
            f"{sheet.name}: {names[at]!r} has {counts[at]} values, but its stated length is "
            f"{meta['length'][at]}. Check --meta-rows."
        )
    series, step = np.nonzero(kept)
    long = pd.DataFrame(
        {"unique_id": np.array(names)[series], "y": values[kept]}, sheet.cells.index[step + top]
    )
    if "year" in meta:
        calendar = Calendar.of(layout.freq or ("" if "period" in meta else "YS") or "D")
        if calendar.kind != "months":
            raise InputError("Dating series by --meta-rows needs --freq MS, QS or YS.")
        months = (meta["year"] - 1970) * 12 + (meta.get("period", 1) - 1) * calendar.every
        long["ds"] = count_from(pd.DatetimeIndex(months.astype("M8[M]").astype("M8[us]")), counts, calendar)
    return sheet.holding(long)


def with_timestamps(values: Sheet, timestamps: Sheet) -> Sheet:
    if timestamps.cells.shape != (len(values.cells), 1):
        raise InputError(
            f"With --stamp-files, {timestamps.name} needs one column and {len(values.cells):,} rows, "
            f"one for each row of {values.name}."
        )
    return values.holding(
        pd.concat(
            [timestamps.cells.iloc[:, 0].rename("ds").set_axis(values.cells.index), values.cells], axis=1
        )
    )
