"""Which column is the time, the series' name and the target."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.reading.cells import kind_of
from smoothcast.data.reading.sheet import Sheet, as_text, folded, listed
from smoothcast.data.reading.times import PARTS, part_of
from smoothcast.runtime.errors import InputError

_TIME_NAME = re.compile(r"ds|t|step|period|epoch|(.*[ _])?(date|dato|datum|time|datetime|timestamp)")
_COUNTER_NAME = re.compile(r"no\.?|#|index|row|day|week|month|column1|unnamed: 0")
_LISTS = ("time", "target", "past", "future", "static", "text")
_SAMPLE = 60


def column_kind(column: pd.Series, layout: Layout) -> str:
    """What most of a sample of the column looks like: see `kind_of`."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return "date"
    if column.dtype.kind in "fiu":
        return "number"
    for sample in (column.iloc[:: len(column) // _SAMPLE + 1], column):
        cells = [cell for cell in as_text(sample).unique()[:_SAMPLE] if cell not in layout.na]
        if kinds := Counter(kind for kind in map(kind_of, cells) if kind != "empty"):
            return kinds.most_common(1)[0][0]
    return "empty"


def with_whole_names(sheet: Sheet, layout: Layout) -> Layout:
    """Lists are split at commas, so "Sales, net" arrives in parts. Join those that name a column."""
    whole = {tuple(map(folded, name.split(","))): name for name in sheet.columns if "," in name}

    def rejoined(parts: tuple[str, ...]) -> list[str]:
        names, at = [], 0
        while at < len(parts):
            name, size = parts[at], 1
            for pieces, column in whole.items():
                run = parts[at : at + len(pieces)]
                if len(run) > size and tuple(map(folded, run)) == pieces and not all(map(sheet.matches, run)):
                    name, size = column, len(run)
            names.append(name)
            at += size
        return names

    return layout.replace(**{flag: rejoined(getattr(layout, flag)) for flag in _LISTS})


def with_named_columns(sheet: Sheet, layout: Layout) -> Layout:
    """The layout with each name spelt as in the sheet."""
    found = {
        flag: tuple(dict.fromkeys(sheet.find(name, f"--{flag}") for name in getattr(layout, flag)))
        for flag in _LISTS
    }
    series = sheet.find(layout.id, "--id") if layout.id else None
    for roles in (("target", "past", "future", "static"), ("target", "time", "id"), ("time", "id")):
        uses = [(name, role) for role in roles for name in found.get(role, (series,) if series else ())]
        for name, count in Counter(name for name, _ in uses).items():
            if count > 1:
                flags = " and ".join(f"--{role}" for used, role in uses if used == name)
                raise InputError(f"Column {name!r} is given to both {flags}. Choose one.")
    return layout.replace(**found, id=series)


def with_inferred_columns(sheet: Sheet, layout: Layout, notes: list[str]) -> Layout:
    """The layout with its time, id and target filled in, where they are obvious."""
    if not layout.id and (named := sheet.matches("unique_id")):
        layout = layout.replace(id=named[0])
    is_tidy = sheet.matches("y") and (sheet.matches("ds") or sheet.matches("unique_id"))
    if is_tidy and not layout.target and layout.shape != "wide":
        layout = layout.replace(target=sheet.matches("y")[:1])
    taken = {*layout.time, *layout.target, *layout.past, *layout.future, *layout.static, layout.id}
    kinds = {name: column_kind(sheet.cells[name], layout) for name in sheet.columns if name not in taken}
    if layout.time_format == "order":
        layout = layout.replace(time=())
    elif not layout.time:
        known = {name: "number" for name in (*layout.past, *layout.future) if part_of(name) in PARTS}
        layout = layout.replace(time=_time_columns(sheet, known | kinds))
        if layout.time and layout.time != ("ds",):
            notes.append(f"The time is in {listed(layout.time)} (--time).")
    kinds = {name: kind for name, kind in kinds.items() if name not in layout.time}
    if not layout.id and not layout.duplicates and (series := _id_column(sheet, kinds, layout)):
        notes.append(f"Each row's series is in {series!r} (--id).")
        layout = layout.replace(id=series)
        kinds.pop(series, None)
    first = sheet.columns[0]
    undated = not layout.time and layout.time_format != "order"
    if undated and kinds.get(first) in ("text", "clock") and sheet.cells[first].nunique() > 1:
        raise InputError(
            f"{sheet.name} has no column of dates, and {first!r} holds text. Give it to --time or --id, "
            "use --shape rows for a row per series, or --time-format order to take the rows as they come."
        )
    return layout if layout.target else layout.replace(target=_targets(sheet, kinds, layout, notes))


def _time_columns(sheet: Sheet, kinds: dict[str, str]) -> tuple[str, ...]:
    if named := [name for name in sheet.matches("ds") if name in kinds]:
        return (named[0],)
    dates, clocks = ([name for name in kinds if kinds[name] == kind] for kind in ("date", "clock"))
    parts = {part_of(name): name for name in kinds if part_of(name) in PARTS}
    if len(dates) > 1:
        counts = sheet.cells[dates].nunique()
        if (counts == counts.max()).sum() > 1:
            raise InputError(f"{sheet.name} has dates in {listed(dates)}. Choose one with --time.")
        dates = [counts.idxmax()]
    named = [name for name in kinds if _TIME_NAME.fullmatch(folded(name)) and name not in clocks]
    named = [
        name for name in named if kinds[name] != "empty" and _may_be_time(sheet.cells[name], kinds[name])
    ]
    if not dates and "year" in parts:
        chain: tuple[str, ...] = ("year", "month", "day", "hour", "minute", "second")
        chain = chain[: next((at for at, part in enumerate(chain) if part not in parts), len(chain))]
        coarse = [parts[part] for part in ("week", "quarter") if part in parts and len(chain) == 1][:1]
        if len(chain) > 1 or coarse or not named:
            return (*(parts[part] for part in chain), *coarse, *(clocks[:1] if len(chain) == 3 else ()))
    if not dates and len(named) > 1:
        raise InputError(f"{sheet.name} may have its time in {listed(named)}. Choose one with --time.")
    if day := dates or named:
        column = sheet.cells[day[0]]
        within = clocks[:1] or [parts[part] for part in ("hour", "minute") if {"hour", part} <= set(parts)]
        if within and column.duplicated().any():
            sample = as_text(column.head(1000)).str.replace(r"00:00(:00)?$", "", regex=True)
            return (day[0],) if sample.str.contains(":").any() else (day[0], *within)
        return (day[0],)
    return ()


def _may_be_time(column: pd.Series, kind: str) -> bool:
    """Numbers called t or response_time may as well be measurements."""
    if kind != "number" or folded(str(column.name)) in ("date", "timestamp", "datetime"):
        return True
    numbers = pd.to_numeric(column.head(1000), errors="coerce").dropna().drop_duplicates()
    ordered = len(numbers) and (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing)
    return bool(ordered or numbers.min() > 1e8)


def _id_column(sheet: Sheet, kinds: dict[str, str], layout: Layout) -> str | None:
    """The one column of labels that tells apart the rows of each timestamp."""
    labels = [name for name in kinds if kinds[name] == "text" or re.fullmatch(r"(.*[ _])?id", folded(name))]
    if not labels or not layout.time:
        return None
    time = list(layout.time)
    if sheet.cells.duplicated(time).mean() < 0.25:
        return None
    labels = [name for name in labels if sheet.cells[name].nunique() <= len(sheet.cells) / 2]
    labels = [name for name in labels if sheet.cells.duplicated([*time, name]).mean() < 0.01]
    return labels[0] if len(labels) == 1 else None


def _targets(sheet: Sheet, kinds: dict[str, str], layout: Layout, notes: list[str]) -> list[str]:
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    if len(numeric) > 1 and sheet.headed and _is_counter(sheet.cells[numeric[0]]):
        notes.append(f"Column {numeric.pop(0)!r} only counts the rows, and is left out.")
    if not numeric:
        raise InputError(
            f"{sheet.name} has no column of numbers to forecast among {listed(sheet.columns)}. "
            "Name it with --target, or check --delimiter and --skip."
        )
    if layout.shape == "wide" or (len(numeric) > 1 and not sheet.headed and layout.shape is None):
        notes.append(f"Each of the {len(numeric):,} columns of numbers is a series.")
        if unused := [name for name in kinds if kinds[name] != "number"]:
            notes.append(f"Left out {listed(unused)}, for holding no numbers.")
    elif len(numeric) > 1:
        raise InputError(
            f"{sheet.name} has numbers in {listed(numeric)}. "
            "Choose with --target, or forecast them all with --shape wide."
        )
    else:
        notes.append(f"The target is {numeric[0]!r} (--target).")
    return numeric


def _is_counter(column: pd.Series) -> bool:
    if not _COUNTER_NAME.fullmatch(folded(str(column.name))):
        return False
    return bool((np.diff(pd.to_numeric(column, errors="coerce").to_numpy(float)) == 1).all())
