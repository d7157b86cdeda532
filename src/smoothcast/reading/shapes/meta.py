"""Wide files whose time is told apart from the values: in rows under the header, or in another file."""

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.text import as_text
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import Sheet
from smoothcast.reading.steps import count_from
from smoothcast.runtime.errors import InputError


def under_stated_lengths(found: Shaped) -> None:
    """A first row that holds each column's length is about the series, not part of them."""
    sheet = found.sheet
    if found.is_long or found.layout.time or found.layout.time_format:
        return
    lengths = pd.to_numeric(as_text(sheet.cells.iloc[0]), errors="coerce").to_numpy(float)
    if len(lengths) < 3 or not (lengths > 5).all() or not (lengths < len(sheet.cells)).all():
        return
    above = sheet.cells.replace("", None).count().to_numpy() - lengths
    if np.ptp(above) == 0 and 1 <= above[0] <= 5:
        raise InputError(
            f"{sheet.where(0)} holds each column's length, so {above[0]:.0f} row(s) are not values. "
            "Describe them, as in --meta-rows length,year,period --freq MS, or set --time-format order."
        )


def under_meta_rows(found: Shaped) -> Shaped | None:
    """A column per series, under rows that give its length, first year and first month or quarter."""
    sheet, layout, notes = found.sheet, found.layout, found.notes
    if not layout.meta_rows:
        return None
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
    sheet = sheet.holding(sheet.cells.iloc[top:]).melted((), names, kept.T)
    series = np.nonzero(kept.T)[1]
    long = sheet.cells.assign(unique_id=np.array(names)[series]).iloc[np.argsort(series, kind="stable")]
    if "year" in meta:
        calendar = Calendar.of(layout.freq or ("" if "period" in meta else "YS") or "D")
        if calendar.kind != "months":
            raise InputError("Dating series by --meta-rows needs --freq MS, QS or YS.")
        months = (meta["year"] - 1970) * 12 + (meta.get("period", 1) - 1) * calendar.every
        long["ds"] = count_from(pd.DatetimeIndex(months.astype("M8[M]").astype("M8[us]")), counts, calendar)
    return found.made_long(sheet.holding(long), {})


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
