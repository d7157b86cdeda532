"""Cells under named columns, each row knowing where it came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.data.panel import Ints
from smoothcast.data.text import as_text
from smoothcast.runtime.errors import InputError, suggest

_COLUMN, _PART = 1 << 28, 1 << 46
MOST_PARTS = (1 << 63) // _PART
Row = Sequence[str]


@dataclass(frozen=True)
class Sheet:
    """The index is the row number in the file, plus `_PART` for each earlier file. In a sheet that has been
    melted, it also counts in `_COLUMN` the column that the value stood in."""

    cells: pd.DataFrame
    files: tuple[str, ...]
    headed: bool = True
    delimiter: str | None = None
    freq: str | None = None  # as the file declares it
    header: Row = ()  # as it was written, with its blanks and repeats,
    above: Row = ()  # the row above it,
    below: tuple[Row, ...] = ()  # and the rows of labels under it
    had_totals: bool = False  # it had a row of totals
    others: str = ""  # a sentence on the file's later tables
    widths: pd.Series | None = None  # the cells in each row, if those differ
    sources: tuple[tuple[str, ...], ...] = ()  # [file] the columns from before it was melted
    heading: str | None = None  # the column that melting made of their names

    @property
    def name(self) -> str:
        if len(self.files) > 3:
            return f"{self.files[0]} + {len(self.files) - 1:,} more files"
        return " + ".join(self.files)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def where(self, row: int) -> str:
        """The file and row number of the row at this position."""
        part, place = self._place(row)
        return f"{self.files[part]}, row {place % _COLUMN}"

    def source(self, row: int, name: str) -> str:
        """The file's own name for the column of a cell."""
        part, place = self._place(row)
        moved = place >= _COLUMN and name not in self.sources[part]
        return self.sources[part][place // _COLUMN - 1] if moved else name

    def _place(self, row: int) -> tuple[int, int]:
        """One file may have more columns than several would leave room for."""
        index = int(self.cells.index[row])
        return divmod(index, _PART) if len(self.files) > 1 else (0, index)

    def quote(self, row: int, *names: str) -> str:
        """Where some cells of a row are, and what they hold."""
        texts = {name: as_text(self.cells[name].iloc[[row]]).iloc[0][:60] for name in names}
        cells = [
            f"the heading {self.source(row, name)!r}"
            if name == self.heading
            else f"{text!r} in {self.source(row, name)!r}"
            for name, text in texts.items()
        ]
        return f"{self.where(row)}: {' with '.join(cells)}"

    def melted(
        self, carried: Sequence[str], columns: Sequence[str], wanted: np.ndarray, heading: str | None = None
    ) -> Self:
        """A row for each cell of `columns` that the [row, column] mask wants, with its value in `y`."""
        rows, picked = np.nonzero(wanted)
        long = self.cells[list(carried)].iloc[rows]
        long = long.assign(y=self.cells[list(columns)].to_numpy(object)[rows, picked])
        if heading:
            long[heading] = pd.array(list(map(as_written, columns)), "str")[picked]
        index = long.index + (self.cells.columns.get_indexer(columns)[picked] + 1) * _COLUMN
        return replace(self, cells=long.set_axis(index), sources=(tuple(self.columns),), heading=heading)

    def holding(self, cells: pd.DataFrame) -> Self:
        return replace(self, cells=cells)

    def matches(self, name: str) -> list[str]:
        """The columns of this name: exactly, or else but for case and spaces."""
        if name in self.cells.columns:
            return [name]
        return [column for column in self.columns if folded(column) == folded(name)]

    def find(self, name: str, flag: str) -> str:
        matches = self.matches(name)
        if len(matches) != 1:
            hint = suggest(name, self.columns)
            raise InputError(f"{self.name} has no column {name!r} ({flag}). {hint}{self.others}")
        if f"{matches[0]} (2)" in self.cells.columns:
            raise InputError(f"{self.name} has several columns called {name!r} ({flag}). Rename one.")
        return matches[0]


def folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def column_names(header: list[str]) -> list[str]:
    """Trimmed and distinct. A column without a name is called by its number, from 1."""
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = stem = cell.strip() or f"column{number}"
        copies = 1
        while name in names:
            copies += 1
            name = f"{stem} ({copies})"
        names[name] = None
    return list(names)


def as_written(name: str) -> str:
    """Without the number that `column_names` gives to a repeated name."""
    return re.sub(r" \(\d+\)$", "", name)


def sheet_of_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """An index that is named, or holds dates, counts as columns."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("y" if frame.name is None else frame.name)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("ds")
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    frame = frame.set_axis(column_names([str(column) for column in frame.columns]), axis=1)
    return Sheet(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), (name,))


def row_numbers(part: int, before: int, count: int) -> Ints:
    """A sheet's index for `count` rows of one of its files, after the first `before`."""
    if part >= MOST_PARTS:
        raise InputError(f"The data is in more than {MOST_PARTS:,} files. Join some of them.")
    return part * _PART + before + np.arange(1, count + 1)


def require_same_columns(file: str, columns: Iterable[str], other: str, others: Iterable[str]) -> None:
    if odd := sorted(set(columns) ^ set(others)):
        raise InputError(
            f"Column {odd[0]!r} is in only one of {file} and {other}."
            " The parts of a data set need the same columns."
        )


def joined(parts: list[Sheet]) -> Sheet:
    """Parts of one data set, one under the other."""
    first, frames = parts[0], []
    if len(parts) == 1:
        return first
    for number, part in enumerate(parts):
        cells = part.cells.rename(columns={own: name for name in first.columns for own in part.matches(name)})
        require_same_columns(first.name, first.columns, part.name, cells.columns)
        frames.append(cells.set_axis(cells.index + row_numbers(number, -1, 1)[0]))
    files, sources = tuple(part.name for part in parts), sum((part.sources for part in parts), ())
    return replace(first, cells=pd.concat(frames), files=files, sources=sources)


def filled(row: Row) -> list[str]:
    return [cell for cell in row if cell.strip()]


def sheet_of_rows(rows: Sequence[Row], top: int, headed: bool, name: str) -> Sheet:
    """Rows of any widths, padded on the right."""
    width = max(map(len, rows[top:]))
    padded = [[*row, *[""] * (width - len(row))] for row in rows[top:]]
    names = column_names(padded[0] if headed else [""] * width)
    cells = pd.DataFrame(padded[headed:], pd.RangeIndex(top + headed + 1, len(rows) + 1), names, dtype="str")
    return Sheet(cells, (name,), headed, header=rows[top], above=rows[top - 1] if top else ())


def distinct_rows(cells: pd.DataFrame) -> tuple[Ints, Ints]:
    """[row] which distinct row each one is, and [distinct] the first row of each."""
    codes = np.zeros(len(cells), np.int64)
    for name in cells:
        own, values = pd.factorize(cells[name], use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0] if cells.shape[1] > 1 else own
    firsts = np.zeros(codes.max() + 1, np.int64)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    return codes, firsts
