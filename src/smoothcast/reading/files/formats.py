"""From a path to a sheet. The content tells the format, whatever the file is called."""

import io
import re
import sys
from pathlib import Path
from typing import Any

import pyarrow as pa

from smoothcast.data.archives import MAX_BYTES, check_size, is_workbook, unpack
from smoothcast.data.layout import Layout
from smoothcast.data.sources import read_file
from smoothcast.data.text import listed
from smoothcast.reading.cells import kind_of
from smoothcast.reading.files.delimited import read_delimited
from smoothcast.reading.files.documents import read_json
from smoothcast.reading.files.encodings import as_utf8
from smoothcast.reading.files.margins import trimmed
from smoothcast.reading.files.top import find_top
from smoothcast.reading.files.tsf import read_tsf
from smoothcast.reading.sheet import Sheet, filled, folded, sheet_of_frame, sheet_of_rows
from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.memory import TOO_LARGE, check_rows

MAX_CELLS = 500_000_000  # of a Parquet file, which can be far larger than its bytes


def load(path: Path | str, layout: Layout, notes: list[str]) -> Sheet:
    name = "standard input" if str(path) == "-" else Path(path).name
    content = _standard_input() if str(path) == "-" else read_file(Path(path))
    content = unpack(content, name, layout.member)
    if content.startswith(b"PAR1") and b"\0" in content[:4096]:
        return _read_parquet(content, name)
    if is_workbook(content):
        return trimmed(_read_workbook(content, layout, name, notes), layout, notes)
    return load_text(content, layout, name, notes)


def load_text(content: bytes, layout: Layout, name: str, notes: list[str]) -> Sheet:
    check_rows(content.count(b"\n"), name)
    content = as_utf8(content, layout.encoding, name, notes)
    if re.match(rb'\s*((\[\s*)?\{\s*"|\[\s*\[)', content):
        return read_json(content, name)
    if re.search(rb"(?im)^@attribute\s", content[: 1 << 16]):
        return read_tsf(content.decode(), name)
    return trimmed(read_delimited(content, layout, name, notes), layout, notes)


def _standard_input() -> bytes:
    content = sys.stdin.buffer.read(MAX_BYTES + 1)
    check_size(len(content), "standard input")
    return content


def _read_parquet(content: bytes, name: str) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise InputError(f"{name} is over the limit of {MAX_CELLS:,} cells. {TOO_LARGE}")
        check_rows(file.metadata.num_rows, name)
        return sheet_of_frame(file.read().to_pandas(date_as_object=False), name)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is not valid Parquet ({error}). Save it again.") from None


def workbook_rows(content: bytes, layout: Layout, name: str) -> dict[str, list[list[str]]]:
    """By title, the cells of the sheet that `--sheet` names, or else of all."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        if layout.sheet is not None:
            titles = [title for title in titles if folded(title) == folded(layout.sheet)]
            if not titles:
                hint = suggest(layout.sheet, book.sheet_names)
                raise InputError(f"{name} has no sheet {layout.sheet!r} (--sheet). {hint}")
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except CalamineError as error:
        raise InputError(f"{name} is not a readable workbook ({error}). Save it again.") from None
    return {
        title: [[_cell_text(cell, layout) for cell in row] for row in grid] for title, grid in grids.items()
    }


def _read_workbook(content: bytes, layout: Layout, name: str, notes: list[str]) -> Sheet:
    grids = workbook_rows(content, layout, name)
    numeric = [
        title for title, rows in grids.items() if any(kind_of(c) == "number" for row in rows for c in row)
    ]
    tables = numeric or [title for title in grids if grids[title]] or list(grids)[:1]
    if len(tables) > 1:
        raise InputError(f"{name} has data on the sheets {listed(tables)}. Choose one with --sheet.")
    if len(grids) > 1:
        notes.append(f"Read the sheet {tables[0]!r} (--sheet).")
    left = min((row.index(filled(row)[0]) for row in grids[tables[0]] if filled(row)), default=0)
    rows = [row[left:] for row in grids[tables[0]]]
    return sheet_of_rows(rows, *find_top(rows, layout, name, notes), name)


def _cell_text(cell: Any, layout: Layout) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", layout.decimal or ".")
    return str(cell)
