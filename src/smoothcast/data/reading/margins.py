"""Where the table sits among the rows of a file: below titles and a header, above totals and notes."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.reading.cells import kind_of
from smoothcast.data.reading.sheet import Sheet, column_names, folded
from smoothcast.runtime.errors import InputError

HEAD_ROWS = 200  # how far down the header is looked for
_FOOT_ROWS = 30
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|average|mean)\b.*")
Row = Sequence[str]


def filled(row: Row) -> list[str]:
    return [cell for cell in row if cell.strip()]


def is_remark(row: Row) -> bool:
    """A comment, or one piece of text on a row of its own."""
    cells = filled(row)
    if cells and cells[0].startswith("#"):
        return cells[0].startswith("# ") or not _has_values(row)  # "#1" may name a series
    return not cells or (len(cells) == 1 and kind_of(cells[0]) == "text")


def find_top(rows: Sequence[Row], layout: Layout, name: str, notes: list[str]) -> tuple[int, bool]:
    """The position of the table's first row, and whether that row is a header."""
    if rows and list(rows[0][:3]) == ["unique_id", "ds", "y"]:
        return 0, True  # the tidy table, whatever a saved model's own file needed
    top = layout.skip if layout.skip is not None else _first_row(rows[:HEAD_ROWS])
    if top >= len(rows) or not any(map(filled, rows[top:])):
        raise InputError(f"{name} has no rows" + (f" after --skip {top}." if layout.skip else "."))
    if top and layout.skip is None:
        notes.append(f"Skipped {top} row(s) above the table (--skip).")
    if layout.header is not None:
        return top, layout.header
    below = next((row for row in rows[top + 1 :] if filled(row)), [])
    headed = _is_header(rows[top], below, layout)
    if not headed:
        above = filled(rows[top - 1]) if top and layout.skip is None else []
        if above and not above[0].startswith("#"):
            raise InputError(
                f"{name}, row {top} is a title, or a header with fewer cells than the rows below. "
                f"Set --skip {top} for a title, or --decimal , if the commas are within numbers."
            )
        notes.append("The first row is data, so the columns are called column1, column2, ... (--header).")
    return top, headed


def _first_row(rows: Sequence[Row]) -> int:
    used = [at for at, row in enumerate(rows) if filled(row)]
    data = [at for at in used if not is_remark(rows[at]) and _has_values(rows[at])]
    if not data:
        return next((at for at in used if not filled(rows[at])[0].startswith("#")), 0)
    # A row of names that is wider than all above it, or set apart from them, ends any preamble.
    top, widest = data[0], 0
    for at in used:
        width = len(filled(rows[at]))
        if at > data[-1] or is_remark(rows[at]):
            continue
        apart = width >= widest and not filled(rows[at - 1])
        if not widest or (not _has_values(rows[at]) and (width > widest or apart)):
            top = at
        widest = max(widest, width)
    above = [at for at in used if at < top]
    if above and _has_values(rows[top]):
        # A header can look like a remark: "value", ",value" or "#,date,value".
        row = rows[above[-1]]
        if row[0].strip() == "#" or not row[0].startswith("#"):
            spans = len(row) >= len(filled(rows[top])) and bool(row[len(filled(rows[top])) - 1].strip())
            if spans:
                return above[-1]
    return top


def _has_values(row: Row) -> bool:
    return any(kind_of(cell) in ("number", "date") for cell in row)


def _is_header(first: Row, second: Row, layout: Layout) -> bool:
    named = {*layout.time, *layout.target, *layout.past, *layout.future, *layout.static, layout.id or ""}
    if layout.meta_rows or {folded(name) for name in named if name} & set(map(folded, first)):
        return True
    missing = set(layout.na)
    kinds = ["empty" if cell.strip() in missing else kind_of(cell) for cell in first]
    below = [kind_of(cell) for cell in second]
    if not {"number", "date"} & set(kinds) and "text" in kinds:
        return True
    if any(a != b and "empty" not in (a, b) for a, b in zip(kinds, below, strict=False)):
        return True
    if kinds[:1] == ["empty"] and below[:1] in (["date"], ["text"]):
        return True
    # Columns that are numbered from 0, or are consecutive years.
    counts = [int(cell) for cell in first[1:] if re.fullmatch(r"\d{1,4}", cell.strip())]
    if not counts or len(counts) < len(filled(first[1:])) or (np.diff(counts) != 1).any():
        return False
    numbered = (first[0].strip(), counts[0]) in (("", 0), ("0", 1)) and len(counts) > 1
    return numbered or (kinds[0] == "text" and len(counts) > 2 and 1500 < counts[0] < 2200)


def sheet_of_rows(rows: Sequence[Row], top: int, headed: bool, name: str) -> Sheet:
    """Rows of any widths, padded on the right."""
    width = max(map(len, rows[top:]))
    padded = [[*row, *[""] * (width - len(row))] for row in rows[top:]]
    names = column_names(padded[0] if headed else [""] * width)
    index = pd.RangeIndex(top + headed + 1, len(rows) + 1)
    return Sheet(pd.DataFrame(padded[headed:], index, names, dtype="str"), (name,), headed)


def trimmed(sheet: Sheet, notes: list[str]) -> Sheet:
    """Without unnamed empty columns on the right, a row of units, or totals and remarks below."""
    cells = sheet.cells
    while cells.shape[1] > 1 and cells.columns[-1] == f"column{cells.shape[1]}":
        if (cells.iloc[:, -1].str.strip() != "").any():
            break
        cells = cells.iloc[:, :-1]
    foot = cells.tail(_FOOT_ROWS).to_numpy().tolist()
    end, dropped = len(cells), []
    for row in reversed(foot):
        words = filled(row)
        if len(words) > 1 and row[0].startswith("#") and (cells.iloc[:, 0] == row[0]).sum() > 1:
            break  # a series' name, since it repeats
        if words and not (is_remark(row) and (len(row) > 1 or row[0].startswith("#"))):
            label = words[0]
            is_total = _TOTAL.fullmatch(label.strip()) and "date" not in map(kind_of, row)
            if not is_total or (cells.iloc[:, row.index(label)] == label).sum() > 1:
                break
        end -= 1
        dropped += words[:1]
    if dropped:
        notes.append(f"Left out {len(dropped)} row(s) below the table, from {dropped[-1][:40]!r} on.")
    sheet = sheet.holding(cells.iloc[:end])
    _refuse_spilt_digits(sheet)
    return _without_units(sheet, notes)


def _refuse_spilt_digits(sheet: Sheet) -> None:
    """A trailing comma in the header leaves room for the second half of an unquoted 1,200."""
    names = sheet.columns
    if sheet.delimiter != "," or not sheet.headed or len(names) < 2 or names[-1] != f"column{len(names)}":
        return
    last = sheet.cells[names[-1]].str.strip()
    if (last != "").any() and last.str.fullmatch(r"[\d.]*").all():
        raise InputError(
            f"{sheet.where(int((last != '').argmax()))} has digits past the last named column. "
            "Name that column, or quote the numbers that hold commas."
        )


def _without_units(sheet: Sheet, notes: list[str]) -> Sheet:
    """Units are text above numbers, in a first row that has no date though the next has."""
    if not sheet.headed or len(sheet.cells) < 3:
        return sheet
    first, second = ([kind_of(cell) for cell in row] for row in sheet.cells.head(2).to_numpy())
    if {"number", "date"} & set(first) or "date" not in second:
        return sheet
    if ("text", "number") not in zip(first, second, strict=True):
        return sheet
    notes.append(f"Left out {sheet.where(0)}, as a row of units.")
    return sheet.holding(sheet.cells.iloc[1:])
