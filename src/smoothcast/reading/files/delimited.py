"""Delimited text."""

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from smoothcast.data.layout import Layout
from smoothcast.reading.cells import kind_of
from smoothcast.reading.files.top import HEAD_ROWS, find_top
from smoothcast.reading.sheet import Sheet, column_names, sheet_of_rows
from smoothcast.runtime.errors import InputError

_GUARD = r"^'('*[=+\-@\t\r])"


def read_delimited(content: bytes, layout: Layout, name: str, notes: list[str]) -> Sheet:
    """Every cell as text. `content` is UTF-8."""
    skip = layout.skip or 0
    lines = list(itertools.islice(_lines(content), skip + HEAD_ROWS))
    delimiter = _delimiter(lines[skip:], layout, name)
    if delimiter == " ":
        content = re.sub(rb"(?m)^ +| +(?=\r?$)|(?<= ) +|(?<=^#) +", b"", content)
        lines = list(itertools.islice(_lines(content), skip + HEAD_ROWS))
    try:
        # Line by line, so that a stray quote in a title cannot swallow the table.
        head = [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
        top, headed = find_top(head, layout, name, notes)
        body = content[sum(len(line.encode()) for line in lines[:top]) :]
        try:
            sheet = _read_regular(body, delimiter, top, headed, name)
        except pa.ArrowInvalid:
            rows = head[:top] + _read_ragged(body, delimiter, top, name)
            rows[top + 1 :] = [[] if row and _is_comment(row) else row for row in rows[top + 1 :]]
            widths = pd.Series(list(map(len, rows)), pd.RangeIndex(1, len(rows) + 1))
            sheet = replace(sheet_of_rows(rows, top, headed, name), widths=widths)
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Check its quotes and --delimiter.") from None
    if re.search(_GUARD.removeprefix("^").encode(), content):
        sheet = _unguarded(sheet)
    if b'="' in content:  # as exports keep Excel from dropping leading zeros
        sheet = sheet.holding(sheet.cells.apply(lambda own: own.str.replace('^="(.*)"$', r"\1", regex=True)))
    return replace(sheet, delimiter=delimiter, above=head[top - 1] if top else ())


def _unguarded(sheet: Sheet) -> Sheet:
    """Without the apostrophe that keeps a spreadsheet from running text as a formula."""
    cells = sheet.cells.apply(lambda column: column.str.replace(_GUARD, r"\1", regex=True))
    names = column_names([re.sub(_GUARD, r"\1", name) for name in sheet.columns])
    return sheet.holding(cells.set_axis(names, axis=1))


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ") or (len(row) == 1 and row[0].startswith("#"))


def _delimiter(lines: list[str], layout: Layout, name: str) -> str:
    if layout.delimiter is not None:
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(layout.delimiter, layout.delimiter)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
            raise InputError(f"--delimiter {layout.delimiter!r} must be one character, tab or space.")
        return delimiter
    if lines and lines[0].startswith("unique_id,ds,y"):
        return ","
    bare = [re.sub(r'"[^"]*"', "q", line).strip("\r\n") for line in lines if not line.startswith("#")]
    bare = [line for line in bare if line.strip()]
    shares = {mark: sum(mark in line for line in bare) / max(len(bare), 1) for mark in "\t;|,"}
    # The comma comes last, as it also appears within numbers.
    best = max(shares, key=lambda mark: shares[mark] - 0.3 * (mark == ",") if shares[mark] else -1)
    if best == "," and layout.decimal == "," and "," not in bare[0]:
        return ";"
    if shares[best] >= 0.3:
        return best
    words = Counter(len(line.split()) for line in bare)
    spaced = len(words) == 1 and 1 not in words and kind_of(bare[-1].split()[-1]) == "number"
    return " " if spaced and len(bare) > 1 else ","


def _read_regular(body: bytes, delimiter: str, top: int, headed: bool, name: str) -> Sheet:
    """The fast way, for rows of one width."""
    first = next(csv.reader(_lines(body), delimiter=delimiter), None) or [""]
    names = column_names(first if headed else [""] * len(first))
    quoted = b'"' in body
    if quoted and body.count(b'"') % 2:
        raise pa.ArrowInvalid("a quote may be left open")
    table = pyarrow.csv.read_csv(
        pa.py_buffer(body),
        pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 24, use_threads=False),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )
    cells = table.slice(int(headed)).to_pandas()
    return Sheet(cells.set_axis(pd.RangeIndex(len(cells)) + top + headed + 1), (name,), headed, header=first)


def _read_ragged(body: bytes, delimiter: str, top: int, name: str) -> list[list[str]]:
    """A stray quote is text, as in a footnote, unless it would join lines."""
    lines, rows = list(_lines(body)), list[list[str]]()
    reader = csv.reader(lines, delimiter=delimiter, strict=True)
    while (start := reader.line_num) < len(lines):
        try:
            rows.append(next(reader))
        except csv.Error as error:
            if reader.line_num > start + 1 or lines[start].count('"') % 2:
                raise InputError(
                    f"{name}, row {top + start + 1} is not valid CSV ({error}). Check its quotes and"
                    " --delimiter."
                ) from None
            rows.append(next(csv.reader(lines[start : start + 1], delimiter=delimiter)))
    return rows
