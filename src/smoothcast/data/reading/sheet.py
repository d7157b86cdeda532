"""Cells under named columns, each row knowing where it came from."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from smoothcast.runtime.errors import InputError, suggest

_PART = 1 << 40


@dataclass(frozen=True)
class Sheet:
    cells: pd.DataFrame  # indexed by row number in the file, plus `_PART` for each earlier file
    files: tuple[str, ...]
    headed: bool = True
    delimiter: str | None = None
    freq: str | None = None  # as the file declares it

    @property
    def name(self) -> str:
        return " + ".join(self.files)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def where(self, row: int) -> str:
        """The file and row number of the row at this position."""
        part, line = divmod(int(self.cells.index[row]), _PART)
        return f"{self.files[part]}, row {line}"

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
            raise InputError(f"{self.name} has no column {name!r} ({flag}). {suggest(name, self.columns)}")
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


def sheet_of_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """An index that is named, or holds dates, counts as columns."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("y" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("ds")
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    frame = frame.set_axis(column_names([str(column) for column in frame.columns]), axis=1)
    return Sheet(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), (name,))


def joined(parts: list[Sheet]) -> Sheet:
    """Parts of one data set, one under the other."""
    first, frames = parts[0], []
    if len(parts) == 1:
        return first
    for number, part in enumerate(parts):
        cells = part.cells.rename(columns={own: name for name in first.columns for own in part.matches(name)})
        if odd := sorted(set(cells.columns) ^ set(first.columns)):
            raise InputError(
                f"Column {odd[0]!r} is in only one of {first.name} and {part.name}. "
                "The parts of a data set need the same columns."
            )
        frames.append(cells.set_axis(cells.index + number * _PART))
    return replace(first, cells=pd.concat(frames), files=tuple(part.name for part in parts))


def as_text(column: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing."""
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and column.abs().max() < 2**53:
        column = column.astype("Int64")
    return column.astype("str").fillna("").str.strip()


def listed(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(map(repr, names[:8])) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
