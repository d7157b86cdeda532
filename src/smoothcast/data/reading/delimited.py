"""Delimited text, in any encoding."""

import codecs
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
from smoothcast.data.reading.cells import kind_of
from smoothcast.data.reading.margins import HEAD_ROWS, filled, find_top, is_remark, sheet_of_rows
from smoothcast.data.reading.sheet import Sheet, column_names
from smoothcast.runtime.errors import InputError

_GUARD = r"^'('*[=+\-@\t\r])"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(content: bytes, encoding: str | None, name: str, notes: list[str]) -> bytes:
    if encoding is None and (encoding := _guess_encoding(content, name)):
        notes.append(f"Read the text as {encoding} (--encoding).")
    try:
        content = content.decode(encoding).encode() if encoding else content
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read as {encoding} ({error}). Set --encoding.") from None
    return content.removeprefix(codecs.BOM_UTF8)


def _guess_encoding(content: bytes, name: str) -> str | None:
    """None for UTF-8."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if b"\0" in head:
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > 0.8 * len(zeros):
                return encoding
        raise InputError(f"{name} is not a table. Save it as CSV, Parquet, Excel, JSON Lines or .tsf.")
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError as error:
        text = content.decode(errors="replace")
        damaged = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 3 * damaged:
            row = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name} is UTF-8 but for a stray byte in row {row}. Mend it, or set --encoding."
            ) from None
        # Detection is unreliable on the few accents of Western text, but good on whole foreign words.
        if re.search(rb"[\x80-\xff]{4}", content[: 1 << 20]):
            from charset_normalizer import from_bytes

            lines = [line for line in content[: 1 << 20].splitlines() if not line.isascii()]
            if best := from_bytes(b"\n".join(lines[:200])).best():
                return best.encoding
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    return None


def read_delimited(content: bytes, layout: Layout, name: str, notes: list[str]) -> Sheet:
    """Every cell as text. `content` is UTF-8."""
    skip = layout.skip or 0
    lines = list(itertools.islice(_lines(content), skip + HEAD_ROWS))
    delimiter = _delimiter(lines[skip:], layout, name)
    if delimiter == " ":
        content = re.sub(rb"(?m)^ +| +(?=\r?$)|(?<= ) +", b"", content)
        lines = list(itertools.islice(_lines(content), skip + HEAD_ROWS))
    try:
        # Line by line, so that a stray quote in a title cannot swallow the table.
        head = [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
        top, headed = find_top(head, layout, name, notes)
        body = content[sum(len(line.encode()) for line in lines[:top]) :]
        try:
            sheet = _read_regular(body, delimiter, top, headed, name)
        except pa.ArrowInvalid:
            rows = head[:top] + list(csv.reader(_lines(body), delimiter=delimiter, strict=True))
            rows[top + 1 :] = [[] if row and _is_comment(row) else row for row in rows[top + 1 :]]
            _check_widths(rows, top, headed, layout, name)
            sheet = sheet_of_rows(rows, top, headed, name)
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Check its quotes and --delimiter.") from None
    if re.search(_GUARD.removeprefix("^").encode(), content):
        sheet = _unguarded(sheet)
    return replace(sheet, delimiter=delimiter)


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
    return Sheet(cells.set_axis(pd.RangeIndex(len(cells)) + top + headed + 1), (name,), headed)


def _check_widths(rows: list[list[str]], top: int, headed: bool, layout: Layout, name: str) -> None:
    """Refuse a row whose cells cannot be matched to the columns with certainty."""
    width = len(rows[top])
    needed = max((at + 1 for at, cell in enumerate(rows[top]) if cell.strip()), default=0)
    end = len(rows)
    while end > top + 1 and is_remark(rows[end - 1]):
        end -= 1
    ragged = layout.shape == "rows" or (headed and rows[top][:2] == ["V1", "V2"])
    for at in range(top + 1, len(rows)):
        row = rows[at]
        if at >= end:
            rows[at] = [" ".join(row)]
        elif len(row) != width and filled(row):
            too_long = bool(filled(row[width:])) and (headed or not ragged)
            if too_long or (len(row) < needed and not ragged):
                raise InputError(
                    f"{name}, row {at + 1} has {len(row)} cells, but row {top + 1} has {width}. Mend it, "
                    "or set --skip, --delimiter or --decimal. For a row per series, use --shape rows."
                )
