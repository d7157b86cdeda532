"""From the time columns to one timestamp, or one integer step, per row."""

import re

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, HOUR, MINUTE, SECOND
from smoothcast.data.layout import Layout
from smoothcast.data.reading.cells import MONTH_NAME
from smoothcast.data.reading.dates import parse_dates
from smoothcast.data.reading.sheet import Sheet, as_text, folded, listed
from smoothcast.data.reading.zones import zone_of_offsets
from smoothcast.runtime.errors import InputError

PARTS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
_CLOCK_UNITS = {"hour": HOUR, "minute": MINUTE, "second": SECOND}
_EPOCHS = {"epoch_s": SECOND, "epoch_ms": 1000, "epoch_us": 1, "epoch_ns": 0.001}
_SHORT = {"yr": "year", "qtr": "quarter", "mo": "month", "mon": "month", "hr": "hour", "min": "minute"}
_EXCEL_1970 = 25569


def part_of(name: str) -> str:
    return _SHORT.get(folded(name), folded(name))


def read_times(sheet: Sheet, layout: Layout, notes: list[str]) -> tuple[pd.Index, Layout]:
    """[row], and the layout with what was decided."""
    column = sheet.cells[layout.time[0]] if len(layout.time) == 1 else _joined_parts(sheet, layout.time)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M" and not column.hasnans:
        return pd.DatetimeIndex(column).as_unit("us"), layout
    rows, distinct = pd.factorize(column, use_na_sentinel=False)
    text = as_text(pd.Series(distinct))

    def place(at: int) -> str:
        return f"{sheet.where(int(np.argmax(rows == at)))}: {text[at][:60]!r} in {listed(layout.time)}"

    if (text == "").any():
        row = int(np.argmax(rows == (text == "").argmax()))
        raise InputError(f"{sheet.where(row)} has no time in {listed(layout.time)}. Fill it in or remove it.")
    form, numeric = layout.time_format, text.str.fullmatch(r"-?\d+([.,]\d+)?([eE]\+?\d+)?")
    if form and "%" not in form and form not in ("steps", "year", "excel", *_EPOCHS):
        raise InputError(f"--time-format {form!r} is not known. Try a pattern such as %d/%m/%Y, or epoch_s.")
    if numeric.mean() > 0.5 and "%" not in (form or ""):
        numbers = pd.to_numeric(text.where(numeric).str.replace(",", "."))
        form = form or _numeric_form(numbers, text, layout.time[0])
        if form:
            timestamps = _from_numbers(numbers, form)
            if layout.time_format is None and form != "steps":
                notes.append(f"Read the numbers in {listed(layout.time)} as {form} dates (--time-format).")
            layout = layout.replace(time_format=form)
    if form and "%" in form:
        try:
            timestamps = pd.DatetimeIndex(
                pd.to_datetime(text, format=form, errors="coerce", utc="%z" in form)
            )
        except (ValueError, re.error) as error:
            raise InputError(f"--time-format {form!r} is not valid: {error}") from None
    elif not form or numeric.mean() <= 0.5:
        timestamps, offsets, dayfirst = parse_dates(text, layout.dayfirst, place)
        if dayfirst != layout.dayfirst:
            notes.append(f"Dates are {'day' if dayfirst else 'month'} first (--dayfirst).")
            layout = layout.replace(dayfirst=dayfirst)
        zoned = ~np.isnan(offsets)
        if zoned.any() and not timestamps.hasnans:
            if not zoned.all():
                raise InputError(f"{place(int(zoned.argmin()))} has no offset from UTC, unlike other rows.")
            timestamps = (timestamps - offsets.astype("m8[us]")).tz_localize("UTC")
            timestamps = (
                timestamps
                if layout.tz
                else timestamps.tz_convert(zone_of_offsets(timestamps, offsets, notes))
            )
    if timestamps.hasnans:
        raise InputError(
            f"{place(int(timestamps.isna().argmax()))} is not a time like the others. "
            "Mend it, or set --time, --dayfirst or --time-format (order takes the rows as they come)."
        )
    return (timestamps.astype(np.int64) if timestamps.dtype.kind in "fi" else timestamps.as_unit("us"))[
        rows
    ], layout


def _numeric_form(numbers: pd.Series, text: pd.Series, name: str) -> str | None:
    """None for digits that spell a date, such as 20200131."""
    middle, name = numbers.median(), folded(name)
    spelt = r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?)?"
    if text.str.fullmatch(spelt).mean() > 0.9:
        return None
    for form, unit in _EPOCHS.items():
        if 1e8 <= middle * unit / SECOND < 1e10:
            return form
    if re.search("year|^yr$|jahr|^år$|année|año", name) and middle >= 1000:
        return "year"
    if numbers.min() >= 1600 and numbers.max() <= 2200 and not re.fullmatch("t|step|index", name):
        return "year"
    if numbers.min() > 10_000 and middle < 80_000 and re.search("dat[eou]|time|day|month|week", name):
        return "excel"
    return "steps"


def _from_numbers(numbers: pd.Series, form: str) -> pd.Index:
    """Missing where a number is not of this form."""
    if form == "steps":
        return pd.Index(numbers.where((numbers % 1 == 0) & (numbers.abs() < 2**53)))
    if form == "year":
        months = (numbers - 1970) * 12  # a fraction of a year is a whole month, as R writes it
        months = months.round().where(((months - months.round()).abs() < 0.07) & numbers.between(1, 9999))
        return pd.DatetimeIndex(months.to_numpy(float).astype("M8[M]").astype("M8[us]"))
    if form == "excel":
        ticks = ((numbers - _EXCEL_1970) * (DAY / SECOND)).round() * SECOND
    else:
        ticks = (numbers.astype(float) * _EPOCHS[form]).round()
    timestamps = pd.DatetimeIndex(ticks.where(ticks.between(-6e16, 2.5e17)).to_numpy(float).astype("M8[us]"))
    return timestamps if form == "excel" else timestamps.tz_localize("UTC")


def _joined_parts(sheet: Sheet, names: tuple[str, ...]) -> pd.Series:
    """Year, month, day and so on, or a date and a time of day, as one column of text."""
    columns = [as_text(sheet.cells[name]) for name in names]
    roles = [part_of(name) for name in names]
    if len(names) == 2 and columns[1].str.contains(":").any():
        date, clock = columns if not columns[0].str.fullmatch(r"\d\d?:.*").any() else columns[::-1]
        return _day_only(date) + " " + clock
    if not set(roles) <= set(PARTS):
        by_year = columns[0].str.fullmatch(r"\d{4}").mean() > 0.5
        order = ("year", "month", "day", *_CLOCK_UNITS) if by_year else ("date", *_CLOCK_UNITS)
        roles = [role if role in PARTS else usual for role, usual in zip(roles, order, strict=False)]
    parts = dict(zip(roles, columns, strict=False))
    if len(parts) < len(names) or not {"year", "date"} & set(parts):
        raise InputError(f"Cannot make a time of {listed(names)}. Give --time year,month,day or date,time.")
    if "date" in parts:
        text = _day_only(parts["date"])
    elif "month" in parts:
        month = parts["month"].str.lower()
        for number, word in enumerate(MONTH_NAME.split("|"), 1):
            month = month.mask(month.str.startswith(word), str(number))
        text = parts["year"] + "-" + month.str.zfill(2) + "-" + _two_digits(parts, "day", "01")
    elif "week" in parts or "quarter" in parts:
        part = "week" if "week" in parts else "quarter"
        text = parts["year"] + part[0].upper() + parts[part].str.lstrip("QqWw")
    else:
        raise InputError(f"Cannot make a time of {listed(names)}: --time needs a month, week or quarter too.")
    if "hour" not in parts:
        return text
    clock = parts["hour"].str.zfill(2)
    if not clock.str.contains(":").any():
        clock = clock + ":" + _two_digits(parts, "minute", "00") + ":" + _two_digits(parts, "second", "00")
    return text + " " + clock


def _two_digits(parts: dict[str, pd.Series], part: str, default: str) -> pd.Series | str:
    return parts[part].str.zfill(2) if part in parts else default


def _day_only(date: pd.Series) -> pd.Series:
    return date.str.replace(r"[T ]00:00(:00)?$", "", regex=True)
