"""From the time columns to one timestamp, or one integer step, per row."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, HOUR
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Ints
from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import is_missing, plain_digits
from smoothcast.reading.names import DATE_NAME
from smoothcast.reading.sheet import Sheet, distinct_rows
from smoothcast.reading.steps import zone_name
from smoothcast.reading.times.dates import parse_dates
from smoothcast.reading.times.numeric import FORMS, from_numbers, numeric_form
from smoothcast.reading.times.parts import Parts, joined_parts
from smoothcast.reading.times.zones import checked_zone, localised, zone_of_midnights, zone_of_offsets
from smoothcast.runtime.errors import InputError

Place = Callable[[int], str]


def read_times(
    sheet: Sheet, layout: Layout, series: Ints, zone: str | None, notes: list[str]
) -> tuple[pd.Index, Layout]:
    """[row], and the layout with what was decided. An empty row in an hour that `zone` skips gets NaT."""
    column, zone = sheet.cells[layout.time[0]], zone and checked_zone(zone)
    column = column.dt.start_time if isinstance(column.dtype, pd.PeriodDtype) else column
    within, counted = np.zeros(len(column), np.int64), None
    if len(layout.time) == 1 and column.dtype.kind == "M" and not column.hasnans:
        stamps = pd.DatetimeIndex(column).as_unit("us")
    else:
        rows, firsts = distinct_rows(sheet.cells[list(layout.time)])
        stamps, parts, layout = _distinct_times(sheet, firsts, layout, zone, notes)
        stamps, counted = stamps[rows], parts.counted
        within = within if parts.within is None else parts.within.astype(np.int64)[rows]
    if not isinstance(stamps, pd.DatetimeIndex):
        return stamps, layout

    def place(row: int) -> str:
        return sheet.quote(row, *layout.time)

    def empty(rows: Ints) -> np.ndarray:
        cells = (as_text(sheet.cells[name].iloc[rows]) for name in layout.target)
        return np.all([is_missing(text, layout.na) for text in cells], axis=0)

    if stamps.tz:
        stamps, own = stamps + within.view("m8[us]"), zone or checked_zone(zone_name(stamps) or "")
        if not zone and own in ("UTC", "Etc/UTC"):
            own = zone_of_midnights(stamps, place(0), notes)
        return stamps.tz_convert(own), layout
    elapsed = within * _runs_through(stamps, within, counted, zone, place, notes) if counted else 0 * within
    stamps += (within - elapsed).view("m8[us]")
    return (
        localised(stamps, series, zone, place, empty) + elapsed.view("m8[us]") if zone else stamps
    ), layout


def _runs_through(
    days: pd.DatetimeIndex, within: Ints, counted: str, zone: str | None, place: Place, notes: list[str]
) -> np.ndarray:
    """[row] whether its number counts the time since midnight, which is not the clock's when that changes."""
    last, lengths = pd.Series(within).groupby(days.asi8).transform("max").to_numpy(), np.full(len(days), DAY)
    if zone:
        start, end = (
            (days + pd.Timedelta(days=n)).tz_localize(zone, np.ones(len(days), bool), "shift_forward")
            for n in (0, 1)
        )
        lengths = end.asi8 - start.asi8
    if (late := within >= lengths + (counted == "hour") * np.where(lengths < DAY, 2 * HOUR, HOUR)).any():
        way_out = "Mend it, or check --tz." if zone else "If the clocks went back that day, set --tz."
        raise InputError(f"{place(int(late.argmax()))} lies past the end of its day. {way_out}")
    if counted == "period":
        notes.append("A numbered period is dated by its start, counted from midnight (--tz).")
    return (lengths != DAY) & ((last == lengths) | (counted == "period"))


def _distinct_times(
    sheet: Sheet, firsts: Ints, layout: Layout, zone: str | None, notes: list[str]
) -> tuple[pd.Index, Parts, Layout]:
    """Of the rows `firsts`, but for the time within the day that the parts still hold."""
    cells = pd.DataFrame(
        {name: plain_digits(as_text(sheet.cells[name].iloc[firsts])).array for name in layout.time}
    )

    def place(at: int) -> str:
        return sheet.quote(int(firsts[at]), *layout.time)

    for name in layout.time:
        if (blank := cells[name] == "").any():
            where = sheet.where(int(firsts[blank.argmax()]))
            raise InputError(f"{where} has no time in {name!r}. Fill it in or remove it.")
    form = layout.time_format
    if form and "%" not in form and form not in FORMS:
        raise InputError(f"--time-format {form!r} is not known. Try a pattern such as %d/%m/%Y, or epoch_s.")
    parts = Parts(
        cells.iloc[:, 0].str.cat(cells.iloc[:, 1:], " ") if len(layout.time) > 1 else cells.iloc[:, 0]
    )
    if len(layout.time) > 1 and not (form and "%" in form and _as_pattern(parts.text, form).notna().any()):
        parts = joined_parts(cells, layout.freq, notes)
    if form and "%" in form:
        stamps = _as_pattern(parts.text, form)
        stamps = _as_pattern(parts.text + " 00:00:00", form) if parts.counted and stamps.hasnans else stamps
    else:
        stamps, layout = _inferred(parts.text, layout, zone, place, notes)
    faults = stamps.isna() | (False if parts.within is None else np.isnan(parts.within))
    if parts.days is not None and isinstance(stamps, pd.DatetimeIndex):
        first, stamps = stamps, stamps + (parts.days * DAY).astype("m8[us]")
        faults |= stamps.year != first.year
    if faults.any():
        raise InputError(
            f"{place(int(faults.argmax()))} is not a time{' like the others' if not faults.all() else ''}. "
            "Mend it, or set --time, --dayfirst or --time-format (order takes the rows as they come)."
        )
    return stamps.astype(np.int64) if stamps.dtype.kind in "fi" else stamps.as_unit("us"), parts, layout


def _as_pattern(text: pd.Series, form: str) -> pd.DatetimeIndex:
    try:
        return pd.DatetimeIndex(pd.to_datetime(text, format=form, errors="coerce", utc="%z" in form))
    except (ValueError, re.error) as error:
        raise InputError(f"--time-format {form!r} is not valid: {error}") from None


def _inferred(
    text: pd.Series, layout: Layout, zone: str | None, place: Place, notes: list[str]
) -> tuple[pd.Index, Layout]:
    """Missing where a cell is unlike the others."""
    numeric = text.str.fullmatch(r"-?\d+([.,]\d+)?([eE]\+?\d+)?")
    if numeric.mean() > 0.5:
        numbers = pd.to_numeric(text.where(numeric).str.replace(",", "."))
        name = layout.time[0]
        if form := layout.time_format or numeric_form(numbers, text, name):
            if not layout.time_format and form == "steps" and numbers.max() > 1e5 and DATE_NAME.search(name):
                raise InputError(
                    f"{place(0)} is a date of no known form. Set --time-format to one such as %y%m%d,"
                    " or to steps."
                )
            if layout.time_format is None and form != "steps":
                notes.append(f"Read the numbers in {listed(layout.time)} as {form} dates (--time-format).")
            return from_numbers(numbers, form), layout.replace(time_format=form)
    stamps, offsets, dayfirst = parse_dates(text, layout.dayfirst, place, zone)
    if dayfirst != layout.dayfirst:
        notes.append(f"Dates are {'day' if dayfirst else 'month'} first (--dayfirst).")
    zoned = ~np.isnan(offsets)
    if zoned.any() and not stamps.hasnans:
        if not zoned.all():
            raise InputError(
                f"{place(int(zoned.argmin()))} has no offset from UTC, unlike other rows. Mend it."
            )
        stamps = (stamps - offsets.astype("m8[us]")).tz_localize("UTC")
        stamps = stamps if layout.tz else stamps.tz_convert(zone_of_offsets(stamps, offsets, notes))
    return stamps, layout.replace(dayfirst=dayfirst)
