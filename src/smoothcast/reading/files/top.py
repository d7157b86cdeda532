"""Where a table begins, below any titles and comments, and whether it has a header."""

import re
from collections.abc import Sequence

import numpy as np

from smoothcast.data.layout import Layout
from smoothcast.data.text import listed
from smoothcast.reading.cells import YEAR, is_stamp, kind_of, stamped
from smoothcast.reading.sheet import Row, filled, folded
from smoothcast.runtime.errors import InputError

HEAD_ROWS = 200  # how far down the header is looked for
_BEGUN = 3  # rows of dated values, after which another header belongs to another table


def is_remark(row: Row) -> bool:
    """A comment, or one piece of text on a row of its own."""
    cells = filled(row)
    if cells and cells[0].startswith("#"):
        return cells[0].startswith("# ") or not _has_values(row)  # "#1" may name a series
    return not cells or (len(cells) == 1 and kind_of(cells[0]) == "text")


def offered(skip: int, header: Row) -> str:
    """A further sentence, on how to read another of the file's tables."""
    return f" --skip {skip} reads the table of {listed(filled(header))}."


def find_top(rows: Sequence[Row], layout: Layout, name: str, notes: list[str]) -> tuple[int, bool]:
    """The position of the table's first row, and whether that row is a header."""
    if rows and list(rows[0][:3]) == ["unique_id", "ds", "y"]:
        return 0, True  # the tidy table, whatever a saved model's own file needed
    top = layout.skip if layout.skip is not None else _with_names(rows[:HEAD_ROWS], layout)
    if top >= len(rows) or not any(map(filled, rows[top:])):
        raise InputError(f"{name} has no rows" + (f" after --skip {top}." if layout.skip else "."))
    below = next((row for row in rows[top + 1 :] if filled(row)), [])
    headed = _is_header(rows[top], below, layout)
    if not headed and layout.header is not False and (at := _commented_header(rows, top, layout)) is not None:
        top, headed = at, True
    if top and layout.skip is None:
        earlier = "".join(offered(at, rows[at]) for at in _headers(rows[:top]))
        notes.append(f"Skipped {top} row(s) above the table (--skip).{earlier}")
    if layout.header is not None:
        return top, layout.header
    if not headed:
        above = filled(rows[top - 1]) if top and layout.skip is None else []
        if above and not above[0].startswith("#"):
            raise InputError(
                f"{name}, row {top} is a title, or a header with fewer cells than the rows below. "
                f"Set --skip {top} for a title, or --decimal , if the commas are within numbers."
            )
        notes.append("The first row is data, so the columns are called column1, column2, ... (--header).")
    return top, headed


def _with_names(rows: Sequence[Row], layout: Layout) -> int:
    """The first row, unless the columns' names stand above it, or another table has those that were given."""
    top, named = _first_row(rows), set(map(folded, (*layout.time, *layout.target)))
    if 0 < top < len(rows) - 1 and not filled(rows[top - 1][:1]) and not _has_values(rows[top - 1]):
        names, own = filled(rows[top - 1]), filled(rows[top][1:])
        described = not re.search(r"\d", "".join(rows[top + 1][:1])) or len(set(own)) < len(own)
        if own and len(set(names)) == len(own) and described and not _is_timeline(rows[top]):
            return top - 1
    if not named or named & {folded(cell) for row in rows[max(top - 1, 0) : top + 3] for cell in row}:
        return top
    return next((at for at in _headers(rows) if named <= set(map(folded, rows[at]))), top)


def _headers(rows: Sequence[Row]) -> list[int]:
    """Rows of names that are set apart from what is above, and have two rows of values below."""
    return [
        at
        for at, row in enumerate(rows[:-2])
        if (not at or is_remark(rows[at - 1]))
        and not (is_remark(row) or _has_values(row))
        and all(map(_has_values, rows[at + 1 : at + 3]))
    ]


def _first_row(rows: Sequence[Row]) -> int:
    used = [at for at, row in enumerate(rows) if filled(row)]
    first, last = (
        next((at for at in order if not is_remark(rows[at]) and _has_values(rows[at])), -1)
        for order in (used, used[::-1])
    )
    if first < 0:
        return next((at for at in used if not filled(rows[at])[0].startswith("#")), 0)
    # A row of names that is wider than all above it, or set apart from them, ends any preamble.
    top, widest, dated = first, 0, 0
    for at in used:
        width = len(filled(rows[at]))
        if dated >= _BEGUN:
            break
        if at > last or is_remark(rows[at]):
            continue
        apart = width >= widest and not filled(rows[at - 1])
        if not widest or (not _has_values(rows[at]) and (width > widest or apart)):
            top, dated = at, 0
        elif _has_values(rows[at]) and (_is_timeline(rows[top]) or _has_time(rows[at])):
            dated += "number" in map(kind_of, rows[at][1:])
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


def _has_time(row: Row) -> bool:
    return any(map(is_stamp, row[:2])) or row[0].strip().isdecimal()


def _has_values(row: Row) -> bool:
    return any(kind_of(cell) in ("number", "date") for cell in row) and not _is_timeline(row)


def _is_timeline(row: Row) -> bool:
    """A header whose columns end in dates, or in years that follow each other."""
    row = row[::-1] if row and is_stamp(row[0]) else row  # its labels may come last
    last = [cell.strip() for cell in filled(row)[-5:] if is_stamp(cell)]
    if len(last) < 3 or is_stamp(row[0]) or kind_of(row[0]) == "number":
        return False
    if all(re.fullmatch(YEAR, cell) for cell in last):
        return set(np.diff(list(map(int, last)))) in ({1}, {-1})
    return "number" not in map(kind_of, filled(row)[-5:] + filled(row)[:5])


def _is_header(first: Row, second: Row, layout: Layout) -> bool:
    named = {*layout.time, *layout.target, *layout.past, *layout.future, *layout.static, *layout.id}
    if layout.meta_rows or set(map(folded, named)) & set(map(folded, first)):
        return True
    if _is_timeline(first) and not _is_timeline(second):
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
    counts = [int(cell) for cell in first if cell.strip().isdecimal()]
    if len(counts) < max(2, kinds.count("number")):
        return False
    if "text" in kinds and len(counts) > 2 and len(stamped(first)) == len(counts) > len(stamped(second)):
        gaps = np.diff(counts)
        return bool(gaps.min() > 0 and (np.abs(gaps - np.median(gaps)) <= 3).mean() > 0.6)
    numbered = counts == list(range(counts[0], counts[0] + len(counts)))
    if "text" in kinds:  # steps after the series' names
        return numbered and counts[0] < 2 and len(counts) > 11
    return numbered and counts[0] == 0 and len(counts) > 1 + (kinds[0] == "number")


def _commented_header(rows: Sequence[Row], top: int, layout: Layout) -> int | None:
    """The first of the comments just above the data that have a name for each column."""
    named, found = (*layout.time, *layout.target), None
    if layout.skip is not None or len(rows[top]) < 2 or any(re.fullmatch(r"column\d+", n) for n in named):
        return None
    widths = len(rows[top]), len(filled(rows[top]))
    for at in reversed(range(top)):
        row = rows[at]
        if "".join(row).strip("# "):
            if not row[0].startswith("#") or len(filled(row)) not in widths or _has_values(row):
                break
            found = at
    return found
