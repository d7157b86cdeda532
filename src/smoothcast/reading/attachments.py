"""Files that come beside the data and speak of its series: a reference forecast and a second plan.

Each becomes a frame with `unique_id` and `ds` on the table's own grid:

    reference    value, and perhaps issued: the time from which a forecast of ours could have known it
    what_if      the future covariates that it changes
    adjustments  see `adjustments.py`
"""

import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY
from smoothcast.data.layout import Layout
from smoothcast.data.periods import as_typed
from smoothcast.data.table import Table, frame_name
from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import column_kind
from smoothcast.reading.columns.time import time_columns
from smoothcast.reading.files.formats import load
from smoothcast.reading.numbers import read_numbers
from smoothcast.reading.shapes import reshaped
from smoothcast.reading.sheet import Sheet, folded, sheet_of_frame
from smoothcast.reading.times import read_times
from smoothcast.reading.times.fiscal import with_fiscal_dates
from smoothcast.runtime.errors import InputError, suggest

Source: TypeAlias = Path | pd.DataFrame
KEYS = ["unique_id", "ds"]
ISSUED = re.compile(
    r"cutoff|origin|vintage|forecast[ _]date"
    r"|(issued?|made|created|as[ _]?of|snapshot|run)([ _]?(at|on|date|time))?"
)
VALUE_NAMES = ("value", "forecast", "reference", "mean", "yhat", "y")


def sheet_of(source: Source, flag: str) -> Sheet:
    if isinstance(source, pd.DataFrame):
        return sheet_of_frame(source, f"the frame of {flag}")
    return load(source, Layout(), [])


def id_columns(sheet: Sheet, table: Table) -> dict[str, str]:
    """The sheet's columns that name series, each with its column among the table's labels."""
    ids, labels = table.schema.layout.id, list(table.labels)
    names = {name: name for name in labels} | {f"{name}_id": name for name in labels[1:]}
    names = ({ids[0]: "unique_id"} if len(ids) == 1 and len(table.schema.layout.target) == 1 else {}) | names
    return {found[0]: label for name, label in names.items() if (found := sheet.matches(name))}


def times_of(sheet: Sheet, table: Table, columns: list[str], groups: np.ndarray) -> pd.Index:
    """[row] read as the data's own times were."""
    layout, calendar = table.schema.layout, table.schema.calendar
    form = layout.time_format if tuple(columns) == layout.time else None
    own = Layout(time=columns, dayfirst=layout.dayfirst, time_format=form if calendar.dated else "steps")
    if calendar.stands_in:
        sheet, labelled = with_fiscal_dates(sheet, own, calendar, [])
        own = own.replace(time=columns[:1]) if labelled else own
    ds = read_times(sheet, own, groups, calendar.tz, [])[0]
    if isinstance(ds, pd.DatetimeIndex) != calendar.dated or ds.hasnans:
        raise InputError(
            f"{sheet.quote(int(ds.isna().argmax()), *columns)} is not a time of the data. Mend it."
        )
    return ds.tz_localize(None) if isinstance(ds, pd.DatetimeIndex) and not calendar.tz else ds


def keyed(sheet: Sheet, table: Table, flag: str, taken: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """`row, unique_id, ds` for each row and each series that it names, and the columns that said so.

    An id that is blank or absent stands for all. A row that names no series has no `unique_id`. The columns
    that are `taken` are not the time.
    """
    ids = id_columns(sheet, table)
    if sheet.cells.empty:
        raise InputError(f"{sheet.name} has no rows ({flag}).")
    cells = pd.DataFrame(
        {label: as_text(sheet.cells[name]).array for name, label in ids.items()}, range(len(sheet.cells))
    )
    free = {name: column_kind(sheet.cells[name]) for name in sheet.columns if name not in (*ids, *taken)}
    own = [found[0] for name in table.schema.layout.time if (found := sheet.matches(name))]
    if not (time := own if own and len(own) == len(table.schema.layout.time) else time_columns(sheet, free)):
        raise InputError(
            f"{sheet.name} has no column of times among {listed(sheet.columns)} ({flag}). Call it ds."
        )
    groups = cells.groupby(list(cells)).ngroup().to_numpy() if ids else np.zeros(len(cells), np.int64)
    ds = times_of(sheet, table, time, groups)
    labels, parts = pd.concat([table.labels, table.newcomers[list(table.labels)]], ignore_index=True), []
    patterns = (cells != "").to_numpy(np.int64) @ 2 ** np.arange(cells.shape[1])
    for rows in (np.flatnonzero(patterns == pattern) for pattern in np.unique(patterns)):
        given = [name for name in cells if cells[name][rows[0]]]
        known = labels[given].assign(series=labels["unique_id"])
        parts.append(
            cells.loc[rows, given].assign(row=rows).merge(known, "left" if given else "cross", given or None)
        )
    found = pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)
    found = pd.DataFrame({"row": found["row"], "unique_id": found["series"], "ds": ds[found["row"]]})
    return _on_the_grid(found, sheet, table, time), [*ids, *time]


def _on_the_grid(rows: pd.DataFrame, sheet: Sheet, table: Table, time: list[str]) -> pd.DataFrame:
    """Any day names its month. Any other time must be one of its series' own."""
    calendar = table.schema.calendar
    phases = calendar.locate(calendar.ticks(table.ends))[1]
    phase = phases[pd.Index(table.labels["unique_id"]).get_indexer(pd.Index(rows["unique_id"]))]
    ticks = calendar.ticks(pd.Index(rows["ds"]))
    placed = calendar.place(calendar.locate(ticks)[0], phase)
    if calendar.kind != "months" and (off := (placed != ticks) & rows["unique_id"].notna().to_numpy()).any():
        nearest = as_typed(calendar.timestamps(placed[off][:1])[0])
        raise InputError(
            f"{sheet.quote(int(rows['row'][off].iloc[0]), *time)} is not a step of the data, which is"
            f" {calendar.describe()}. Give one of its times, such as {nearest}."
        )
    return rows.assign(ds=calendar.timestamps(placed))


def coming(rows: pd.DataFrame, sheet: Sheet, table: Table) -> pd.DataFrame:
    """The rows after their series' last value. One of those that names no series is refused."""
    ends = pd.Series(table.ends, table.labels["unique_id"])
    rows = rows[rows["ds"] > ends.reindex(rows["unique_id"]).fillna(ends.max()).set_axis(rows.index)]
    if (unknown := rows["unique_id"].isna()).any():
        row, ids = int(rows["row"][unknown].iloc[0]), id_columns(sheet, table)
        texts = {label: as_text(sheet.cells[name]).iloc[row] for name, label in ids.items()}
        odd = [label for label, text in texts.items() if text and text not in set(table.labels[label])]
        hint = suggest(texts[odd[0]], table.labels[odd[0]].unique()) if odd else "Mend it or remove it."
        raise InputError(f"{sheet.quote(row, *ids)} names no series of the data. {hint}")
    return rows


def numbers_of(sheet: Sheet, name: str) -> np.ndarray:
    return read_numbers(sheet, [name], Layout(), [])[0][0]


def refuse_repeats(rows: pd.DataFrame, keys: list[str], sheet: Sheet, way_out: str) -> None:
    if (again := rows.duplicated(keys)).any():
        row = rows[again].iloc[0]
        raise InputError(
            f"{sheet.where(row['row'])} gives {row['unique_id']!r} a second value for"
            f" {as_typed(row['ds'])}. {way_out}"
        )


def read_reference(source: Source, table: Table) -> pd.DataFrame:
    """Its rows for other series than the table's are left out."""
    sheet = sheet_of(source, "--reference")
    issue = [
        name
        for name in sheet.columns
        if ISSUED.fullmatch(folded(name)) and name not in table.schema.layout.time
    ][:1]
    if not issue:
        sheet = reshaped([sheet], Layout(), False, []).sheet
    rows, used = keyed(sheet, table, "--reference", issue)
    numeric = [
        n for n in sheet.columns if n not in (*used, *issue) and column_kind(sheet.cells[n]) == "number"
    ]
    names = numeric if len(numeric) == 1 else [n for n in numeric if folded(n) in VALUE_NAMES][:1]
    if not names:
        raise InputError(
            f"{sheet.name} has {f'numbers in {listed(numeric)}' if numeric else 'no column of numbers'}"
            " (--reference). Call the forecast's column value."
        )
    if (vague := rows.duplicated("row")).any():
        raise InputError(
            f"{sheet.where(rows['row'][vague].iloc[0])} does not say which series it is for (--reference)."
            f" Give it {listed(table.schema.layout.id or ['unique_id'])}."
        )
    rows = rows.assign(value=numbers_of(sheet, names[0])[rows["row"]]).dropna()
    if rows.empty:
        raise InputError(
            f"{sheet.name} has no value for any series of the data (--reference). Check its ids."
        )
    if issue:
        rows["issued"] = times_of(sheet, table, issue, np.arange(len(sheet.cells)))[rows["row"]]
    way_out = "Keep one." if issue else "Keep one, or add a column called issued with each forecast's date."
    refuse_repeats(rows, [*KEYS, *["issued"] * len(issue)], sheet, way_out)
    return (_known_from(rows, table) if issue else rows).drop(columns="row").reset_index(drop=True)


def _known_from(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """An issue counts from the step that it was made in. One that forecasts the week or the month that it
    was made in cannot have known that step, and counts from the one before."""
    calendar, rows = table.schema.calendar, rows.sort_values("issued", kind="stable")
    steps, phase = calendar.locate(calendar.ticks(pd.Index(rows["ds"])))
    made = calendar.locate(ticks := calendar.ticks(pd.Index(rows["issued"])))[0]
    made -= (calendar.place(made, phase) > ticks) & (calendar.kind != "months")
    if calendar.dated and calendar.duration > DAY:
        made -= pd.Series(steps == made).groupby(ticks).transform("any").to_numpy()
    return rows.assign(issued=calendar.timestamps(calendar.place(made, phase)))


def read_what_if(source: Source, table: Table) -> pd.DataFrame:
    schema = table.schema
    if not schema.future:
        raise InputError(
            "--what-if changes the future covariates, and there are none. Name them with --future."
        )
    sheet = sheet_of(source, "--what-if")
    names = {found[0]: frame_name(name) for name in schema.layout.future if (found := sheet.matches(name))}
    if not names:
        raise InputError(
            f"{sheet.name} has none of the future covariates {listed(schema.future)} (--what-if). Add one."
        )
    rows = coming(keyed(sheet, table, "--what-if", list(names))[0], sheet, table)
    if rows.empty:
        raise InputError(
            f"{sheet.name} has no row after {as_typed(table.ends.max())}, where the data ends (--what-if)."
            " Give the plan for the steps that are forecast."
        )
    for name, own in names.items():
        text = as_text(sheet.cells[name])
        is_number = pd.api.types.is_numeric_dtype(table.frame[own])
        rows[own] = (numbers_of(sheet, name) if is_number else text.mask(text == "").array)[
            rows["row"].to_numpy()
        ]
    rows["scope"] = rows.groupby("row")["row"].transform("size")
    refuse_repeats(rows, [*KEYS, "scope"], sheet, "Keep one.")
    narrowest_last = rows.sort_values("scope", ascending=False, kind="stable")
    return narrowest_last.groupby(KEYS, as_index=False)[list(names.values())].last()
