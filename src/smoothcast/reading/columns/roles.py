"""Which column is the time, the series' name and the target."""

import shlex
from collections import Counter

import numpy as np
import pandas as pd

from smoothcast.data.layout import EVERYTHING, Layout, joined_names, split_names
from smoothcast.data.text import listed
from smoothcast.reading.cells import column_kind
from smoothcast.reading.columns.ids import id_columns
from smoothcast.reading.columns.time import doubtful_time, time_columns
from smoothcast.reading.names import COUNTER_NAME, TIME_WORD, part_of
from smoothcast.reading.sheet import Sheet, folded
from smoothcast.runtime.errors import InputError

_LISTS = ("time", "target", "id", "past", "future", "static", "text", "keep")


def with_whole_names(sheet: Sheet, layout: Layout) -> Layout:
    """Lists are split at commas, so "Sales, net" arrives in parts. Join those that name a column.
    From Python a list may arrive whole, as "store,item", and is split."""
    whole = {tuple(map(folded, name.split(","))): name for name in sheet.columns if "," in name}

    def rejoined(parts: tuple[str, ...]) -> list[str]:
        if len(parts) == 1 and not sheet.matches(parts[0]) and all(map(sheet.matches, split_names(parts[0]))):
            return split_names(parts[0])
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

    totals = [joined_names(rejoined(level)) if level else EVERYTHING for level in layout.levels]
    return layout.replace(totals=totals, **{flag: rejoined(getattr(layout, flag)) for flag in _LISTS})


def with_named_columns(sheet: Sheet, layout: Layout) -> Layout:
    """The layout with each name spelt as in the sheet."""
    found = {
        flag: tuple(dict.fromkeys(sheet.find(name, f"--{flag}") for name in getattr(layout, flag)))
        for flag in _LISTS
    }
    levels = [[sheet.find(name, "--totals") for name in level] for level in layout.levels]
    for roles in (("target", "past", "future", "static"), ("target", "time", "id"), ("time", "id")):
        uses = [(name, role) for role in roles for name in found[role]]
        for name, count in Counter(name for name, _ in uses).items():
            if count > 1:
                flags = " and ".join(f"--{role}" for used, role in uses if used == name)
                raise InputError(f"Column {name!r} is given to both {flags}. Choose one.")
    totals = {frozenset(level): joined_names(level) or EVERYTHING for level in levels}
    return layout.replace(**found, totals=list(totals.values()))


def with_inferred_columns(sheet: Sheet, layout: Layout, undated: bool, notes: list[str]) -> Layout:
    """The layout with its time, id and target filled in, where they are obvious. A saved model that is
    `undated` takes no column of numbers for the time."""
    if not layout.id and (named := sheet.matches("unique_id")):
        layout = layout.replace(id=named[0])
    is_tidy = sheet.matches("y") and (sheet.matches("ds") or sheet.matches("unique_id"))
    if is_tidy and not layout.target and layout.shape != "wide":
        layout = layout.replace(target=sheet.matches("y")[:1])
    taken = {*layout.time, *layout.target, *layout.past, *layout.future, *layout.static, *layout.id}
    kinds = {name: column_kind(sheet.cells[name], layout.na) for name in sheet.columns if name not in taken}
    if layout.time_format == "order":
        layout = layout.replace(time=())
    elif not layout.time:
        known = {name: "number" for name in (*layout.past, *layout.future) if part_of(name)}
        free = {name: kind for name, kind in kinds.items() if kind == "date" or name == "ds"}
        layout = layout.replace(time=time_columns(sheet, free if undated else known | kinds))
        if layout.time and layout.time != ("ds",):
            notes.append(f"The time is in {listed(layout.time)} (--time).")
    kinds = {name: kind for name, kind in kinds.items() if name not in layout.time}
    labels = kinds | dict.fromkeys(layout.summed_by, "text")
    if (
        not layout.id
        and layout.duplicates in (None, "same")
        and (series := id_columns(sheet, labels, layout))
    ):
        notes.append(f"Each row's series is in {listed(series)} (--id).")
        layout = layout.replace(id=series)
    kinds = {
        name: kind
        for name, kind in kinds.items()
        if name not in (*layout.id, *layout.keep, *layout.summed_by)
    }
    first = sheet.columns[0]
    timeless = not layout.time and layout.time_format != "order"
    if timeless and kinds.get(first) in ("text", "clock") and sheet.cells[first].nunique() > 1:
        raise InputError(
            f"{sheet.name} has no column of dates, and {first!r} holds text. Give it to --time or --id, "
            "use --shape rows for a row per series, or --time-format order to take the rows as they come."
        )
    if timeless and not (undated or layout.start) and (name := doubtful_time(sheet, kinds, layout)):
        raise InputError(
            f"{name!r} may be the time in {sheet.name}. If so, set --time {shlex.quote(name)} and any"
            " --time-format, such as excel for Excel's numbers of days. If not, --time-format order"
            " takes the rows as they come."
        )
    return layout if layout.target else layout.replace(target=_targets(sheet, kinds, layout, notes))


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
    if not any(own.fullmatch(folded(str(column.name))) for own in (COUNTER_NAME, TIME_WORD)):
        return False
    return bool((np.diff(pd.to_numeric(column, errors="coerce").to_numpy(float)) == 1).all())
