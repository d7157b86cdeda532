"""A row per series."""

import re
from itertools import groupby

import numpy as np
import pandas as pd

from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import SERIAL, column_kind, kind_of, stamped
from smoothcast.reading.columns.ids import distinguishing, series_names
from smoothcast.reading.months import MONTH_NAME
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import as_written
from smoothcast.runtime.errors import InputError


def with_row_per_series(found: Shaped) -> Shaped | None:
    """Timestamps come from the header if it has them. Otherwise each series ends at its last value."""
    sheet, layout, cells = found.sheet, found.layout, found.sheet.cells
    if not _has_row_per_series(found):
        return None
    found.notes.append("Each row is a series (--shape).")
    stamps = stamped(sheet.columns)
    labels = [sheet.find(name, "--id") for name in layout.id] or _labels(found, stamps)
    carried = list(dict.fromkeys([*labels, *found.named()]))
    steps = stamps or [name for name in sheet.columns if name not in carried]
    while not stamps and steps and column_kind(cells[steps[0]], layout.na) == "text":
        steps = steps[1:]
    steps = steps if stamps else _in_order(_numbered(steps, found.notes), found)
    if not steps:
        raise InputError(f"{sheet.name} has no values beside the series' names. Check --shape.")
    units = [at for at in range(min(3, len(cells) - 1)) if _holds_units(cells.iloc[at], labels, steps)]
    if units:
        found.notes.append(f"Left out {sheet.where(units[0])}, which holds units and no series.")
        sheet = sheet.holding(cells := cells.iloc[np.delete(np.arange(len(cells)), units)])
    values = cells[steps].to_numpy(object)  # [series, step]
    present = pd.notna(values) & (values != "")
    ids = (
        series_names(cells[labels].apply(as_text)) if labels else [f"row{at + 1}" for at in range(len(cells))]
    )
    if (repeats := pd.Index(ids).duplicated() & present.any(axis=1)).any():
        row = int(repeats.argmax())
        raise InputError(f"{sheet.where(row)} repeats the series {ids[row]!r}. Set --id, or rename it.")
    if not labels:
        sheet, carried = sheet.holding(cells.assign(unique_id=ids)), [*carried, "unique_id"]
    kept = np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
    long = sheet.melted(carried, steps, kept, "ds" if stamps else None)
    names = {"id": labels or "unique_id", "target": "y"} | (
        {"time": "ds"} if stamps else {"time_format": "order"}
    )
    names |= {"time_format": "excel"} if stamps and re.fullmatch(SERIAL, stamps[0]) else {}
    remembered = {"time_format": layout.time_format} | ({"id": labels} if len(labels) > 1 else {})
    return found.made_long(long, names, shape="rows", **remembered)


def _numbered(names: list[str], notes: list[str]) -> list[str]:
    """Of W0, W1, ..., MIN, MAX, those that are named as the first run is, or have no name."""
    forms = [re.sub(rf"(?i)\d+|\b({MONTH_NAME})\b", "", as_written(name)).strip(" -/.") for name in names]
    run = next((form for form, own in groupby(forms) if len(list(own)) >= 3), None)
    kept = [name for name, form in zip(names, forms, strict=True) if run is None or form in (run, "column")]
    if len(kept) < len(names):
        left = listed(pd.Index(names).difference(kept, sort=False).tolist())
        notes.append(f"The steps are {kept[0]!r} to {kept[-1]!r}. Left out {left}.")
    return kept


def _in_order(names: list[str], found: Shaped) -> list[str]:
    """By their numbers, if they were sorted as text. Numbers that fall may count up to now, or back from
    it."""
    matches = [re.fullmatch(r"[^-\d]*(\d+)", name) for name in names]
    numbers = np.array([int(match[1]) for match in matches if match])
    if len(numbers) < max(len(names), 3) or found.layout.time_format == "order":
        return names
    if (np.diff(numbers) == -1).all() and not found.for_model:
        raise InputError(
            f"The steps of {found.sheet.name} run from {names[0]!r} down to {names[-1]!r}. Put the"
            " oldest first, or if it is, add --time-format order."
        )
    return [names[at] for at in np.argsort(numbers, kind="stable")] if names == sorted(names) else names


def _holds_units(row: pd.Series, labels: list[str], steps: list[str]) -> bool:
    kinds = set(map(kind_of, as_text(row[steps[:50]]))) - {"empty"}
    return kinds == {"text"} and all(re.fullmatch(r"(?i)(units?)?", cell) for cell in as_text(row[labels]))


def _has_row_per_series(found: Shaped) -> bool:
    sheet, layout = found.sheet, found.layout
    if found.is_long or layout.shape or layout.time or layout.target:
        return layout.shape == "rows"
    steps = stamped(sheet.columns) or [name for name in sheet.columns if re.fullmatch(r"(V|d_)\d+", name)]
    first = column_kind(sheet.cells[next(iter(_beside(sheet.columns, steps)), sheet.columns[0])], layout.na)
    dated = any(kind_of(name) == "date" for name in steps) or bool(layout.id)
    return len(steps) >= max(3, len(sheet.columns) / 2) and (first == "text" or (dated and first != "date"))


def _beside(columns: list[str], steps: list[str]) -> list[str]:
    """The columns before the steps, or if there are none, those after them."""
    return (
        (columns[: columns.index(steps[0])] or columns[columns.index(steps[-1]) + 1 :]) if steps else columns
    )


def _labels(found: Shaped, stamps: list[str]) -> list[str]:
    """The first column, or if its names repeat, the leading columns that tell the rows apart."""
    cells, leading = found.sheet.cells, []
    for name in _beside(found.sheet.columns, stamps):
        after = stamps[:1] == found.sheet.columns[:1]
        if (after or not stamps) and column_kind(cells[name], found.layout.na) != "text":
            break
        leading.append(name)
    rows = cells[leading].apply(as_text)
    rows = rows[(rows != "").any(axis=1)]
    if len(leading) < 2 or (rows[leading[0]].is_unique and (rows[leading[0]] != "").all()):
        return leading[:1]
    labels = distinguishing(rows, [], leading)[:1] or [leading[:1]]
    found.notes.append(f"Each row's series is in {listed(labels[0])} (--id).")
    return labels[0]
