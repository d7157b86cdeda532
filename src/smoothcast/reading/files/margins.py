"""What stands around a table's values: rows of labels above, and totals, notes and other tables below."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.text import listed
from smoothcast.reading.cells import is_stamp, kind_of, stamped
from smoothcast.reading.files.top import is_remark, offered
from smoothcast.reading.names import SUMMARY, TIME_NAME, TOTAL
from smoothcast.reading.sheet import Row, Sheet, column_names, filled, folded
from smoothcast.runtime.errors import InputError

_FOOT_ROWS = 30
_LABEL_ROWS = 15
_NAME = re.compile(r"(?i)(total|sum|average|mean) +\w.*")  # as "Total Wine" may be, where rows are series


def _without_comment_mark(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    first, *others = sheet.columns
    named = first in (*layout.time, *layout.target, *layout.id, *layout.past, *layout.future, *layout.static)
    if named or not re.fullmatch(r"#\s*\w.*", first) or first.startswith("# of"):
        return sheet
    return sheet.holding(sheet.cells.set_axis(column_names([first.lstrip("# "), *others]), axis=1))


def _without_empty_columns(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """Those without a name, on the right."""
    cells = sheet.cells
    while cells.shape[1] > 1 and cells.columns[-1] == f"column{cells.shape[1]}":
        if (cells.iloc[:, -1].str.strip() != "").any():
            break
        cells = cells.iloc[:, :-1]
    return sheet.holding(cells)


def _without_labels(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """Rows under the header that come before the first stamp: units, tickers or a release date."""
    head = sheet.cells.head(2 * _LABEL_ROWS).to_numpy().tolist()
    if not sheet.headed or layout.meta_rows or len(head) < 3:
        return sheet
    later = [row for row in head[len(head) // 2 :] if filled(row)]
    stamped = (
        at for at in range(min(len(head[0]), 9)) if 2 * sum(is_stamp(r[at]) for r in later) > len(later)
    )
    if (time := next(stamped, None)) is None:
        return sheet
    count = next(at for at, row in enumerate(head) if re.search(r"\d", row[time]))
    labels = [row for row in head[:count] if filled(row)]
    totals = [row for row in labels if any(TOTAL.fullmatch(cell.strip()) for cell in row[time:])]
    timeless = [row for row in totals if not row[time].strip()]
    kinds = [set() if row in timeless else set(map(kind_of, row)) for row in labels]
    if count > _LABEL_ROWS or all("number" in own for own in kinds):
        return sheet
    if any("number" in own and not row[time].strip() for row, own in zip(labels, kinds, strict=True)):
        return sheet
    notes.append(f"Took {len(labels)} row(s) under the header as labels, from {sheet.where(0)} on.")
    names = sheet.columns
    for at, (name, label) in enumerate(zip(sheet.header, labels[0], strict=False) if kinds[0] else ()):
        first = sheet.header.index(name)  # of a name over a value and its quality codes, the value keeps it
        if name.strip() and label.strip() and not labels[0][first].strip():
            names[at] = f"{name.strip()} {label.strip()}"
    for row in labels:  # pandas writes the index's name on a row of its own
        if filled(row) == [row[time]] and TIME_NAME.fullmatch(folded(row[time])):
            names[time] = names[time] if names[time] in layout.time else row[time]
    cells = sheet.cells.iloc[count:].set_axis(column_names(names), axis=1)
    had_totals = any("number" in map(kind_of, row) for row in totals)
    return replace(sheet, cells=cells, below=tuple(labels), had_totals=had_totals)


def _without_later_tables(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """A header that is only repeated, as between pages, is left out. Any other begins another table."""
    cells = sheet.cells
    if cells.shape[1] < 2 or len(cells) < 3:
        return sheet
    apart = (cells.iloc[:, 1:4] == "").all(axis=1).to_numpy()  # a blank row or a title
    again = np.full(len(cells), sheet.headed)
    for at, name in enumerate(sheet.header[: min(cells.shape[1], 4)]):
        again &= (cells.iloc[:, at] == name).to_numpy()
    starts = np.flatnonzero((np.r_[False, apart[:-1]] & ~apart) | again)
    if not len(starts):
        return sheet
    lettered = cells.iloc[starts, :4].apply(lambda column: column.str.contains(r"\pL", regex=True))
    starts, pages = (
        starts[again[starts] | (lettered.sum(axis=1).to_numpy() > 1 - (cells.iloc[starts, 0] == ""))],
        [],
    )
    for at in starts.tolist():
        end = at
        while end and is_remark(_row(cells, end - 1)):
            end -= 1
        if (
            again[at]
            and not any(filled(_row(cells, row)) for row in range(end, at))
            and _goes_on(cells, end, at)
        ):
            pages.append(at)
        elif end and (again[at] or {kind_of(cell) for cell in filled(_row(cells, at))} == {"text"}):
            tables = [own for own in starts[starts >= at].tolist() if _heads_a_table(cells, own)]
            if others := "".join(offered(cells.index[own] - 1, _row(cells, own)) for own in tables[:20]):
                notes.append(f"Warning: left out another table, from {sheet.where(at)} on.{others}")
            else:
                notes.append(f"Left out the notes below the table, from {sheet.where(at)} on.")
            sheet, cells = replace(sheet, others=others), cells.iloc[:end]
            break
    if pages:
        notes.append(f"Left out {len(pages):,} row(s) that repeat the header.")
    return sheet.holding(cells.drop(index=cells.index[pages]))


def _row(cells: pd.DataFrame, at: int) -> Row:
    return cells.iloc[at].tolist()


def _heads_a_table(cells: pd.DataFrame, at: int) -> bool:
    return "number" in map(kind_of, cells.iloc[at + 1 : at + 4].to_numpy().ravel())


def _goes_on(cells: pd.DataFrame, end: int, header: int) -> bool:
    """Years under months are another table, though the header is the same."""
    before, after = (cells.iloc[min(at, len(cells) - 1), 0].strip() for at in (max(end - 1, 0), header + 1))
    return not (before.isdigit() and after.isdigit() and is_stamp(before) and len(before) != len(after))


def _without_foot(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """Totals and remarks."""
    cells = sheet.cells
    end, dropped = len(cells), list[str]()
    tail = cells.tail(_FOOT_ROWS).to_numpy().tolist()
    for at, row in reversed(list(enumerate(tail))):
        words = filled(row)
        if _is_footnote(words) and any(map(is_remark, tail[:at])):
            end, dropped = end - 1, [*dropped, words[1]]
            continue
        if len(words) > 1 and row[0].startswith("#") and (cells.iloc[:, 0] == row[0]).sum() > 1:
            break  # a series' name, since it repeats
        if words and not (is_remark(row) and (len(row) > 1 or row[0].startswith("#"))):
            label = words[0]
            is_total = SUMMARY.fullmatch(label.strip()) and "date" not in map(kind_of, row)
            is_total = is_total and not (len(stamped(sheet.columns)) > 2 and _NAME.fullmatch(label))
            if (
                not is_total
                or layout.subtotals is False
                or (cells.iloc[:, row.index(label)] == label).sum() > 1
            ):
                break
        end -= 1
        dropped += words[:1]
    if dropped:
        notes.append(f"Left out {len(dropped)} row(s) below the table, from {dropped[-1][:40]!r} on.")
    had_totals = sheet.had_totals or any(TOTAL.fullmatch(label.strip()) for label in dropped)
    return replace(sheet, cells=cells.iloc[:end], had_totals=had_totals)


def _is_footnote(words: Row) -> bool:
    """A short mark, and a sentence."""
    return (
        len(words) > 1
        and len(words[0]) < 4
        and words[1].count(" ") > 1
        and set(map(kind_of, words[1:])) == {"text"}
    )


def _with_even_rows(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """Refuse a row whose cells cannot be matched to the columns with certainty."""
    if sheet.widths is None:
        return sheet
    header, written = (
        list(sheet.header),
        (sheet.cells.apply(lambda column: column.str.strip()) != "").to_numpy(),
    )
    widths, used = sheet.widths[sheet.cells.index].to_numpy(), written.any(1)
    needed = max((at + 1 for at, cell in enumerate(header) if cell.strip()), default=0)
    ragged = layout.shape == "rows" or (sheet.headed and header[:2] == ["V1", "V2"])
    long, short = written[:, len(header) :].any(1) & (sheet.headed or not ragged), used & (widths < needed)
    if sheet.headed and used.sum() > 1 and np.ptp(widths[used]) == 0 and short.any() and widths[used][0] > 1:
        extra = listed(header[widths[used][0] : needed])
        notes.append(f"Warning: no row reaches {extra}, so cells are matched to names from the left.")
    elif (faults := long | (short & (not ragged))).any():
        row = int(faults.argmax())
        raise InputError(
            f"{sheet.where(row)} has {widths[row]} cells, but the table's first row has {len(header)}. "
            "Mend it, or set --skip, --delimiter or --decimal. For a row per series, use --shape rows."
        )
    return replace(sheet, widths=None)


def _without_spilt_digits(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """A trailing comma in the header leaves room for the second half of an unquoted 1,200."""
    names = sheet.columns
    if sheet.delimiter != "," or not sheet.headed or len(names) < 2 or names[-1] != f"column{len(names)}":
        return sheet
    last = sheet.cells[names[-1]].str.strip()
    if all(map(is_stamp, last.head(20))):
        return sheet
    if (
        (last != "").any()
        and last.str.fullmatch(r"[\d.]*").all()
        and not (sheet.below and sheet.below[0][-1])
    ):
        raise InputError(
            f"{sheet.where(int((last != '').argmax()))} has digits past the last named column. "
            "Name that column, or quote the numbers that hold commas."
        )
    return sheet


# In order. Each gives the sheet back, mended or as it was, or refuses it.
MARGINS: tuple[Callable[[Sheet, Layout, list[str]], Sheet], ...] = (
    _without_comment_mark,
    _without_empty_columns,
    _without_labels,
    _without_empty_columns,
    _without_later_tables,
    _without_foot,
    _with_even_rows,
    _without_empty_columns,
    _without_spilt_digits,
)


def trimmed(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    for step in MARGINS:
        sheet = step(sheet, layout, notes)
    return sheet
