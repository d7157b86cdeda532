"""Numbers as people write them: decimal commas, grouped digits, signs and suffixes."""

import shlex
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from smoothcast.data.layout import Layout
from smoothcast.data.panel import Floats
from smoothcast.data.text import as_text
from smoothcast.reading.cells import CURRENCY, column_kind, is_missing, narrowed
from smoothcast.reading.numbers.marks import (
    SPACES,
    bare,
    is_doubtful,
    looks_grouped,
    mark_elsewhere,
    misfits,
)
from smoothcast.reading.numbers.suffixes import SUFFIXED, without_suffixes
from smoothcast.reading.sheet import Sheet, distinct_rows
from smoothcast.runtime.errors import InputError

_TRACE = r"<\s?(1|0?[.,]\d+)"


def read_numbers(sheet: Sheet, names: list[str], layout: Layout, notes: list[str]) -> tuple[Floats, Layout]:
    """[column, row] with NaN where missing, and the layout with any decimal comma recorded."""
    values = np.empty((len(names), len(sheet.cells)))
    typed = np.array([sheet.cells[name].dtype.kind in "fiub" for name in names])
    for at in np.flatnonzero(typed):
        values[at] = sheet.cells[names[at]].to_numpy(np.float64, na_value=np.nan)
    decimal = layout.decimal
    if written := [name for name, is_typed in zip(names, typed, strict=True) if not is_typed]:
        parsed, found = _parse(sheet, written, layout, notes)
        values[~typed] = parsed.reshape(len(written), -1)
        decimal = "," if found == "," else decimal
    sentinels = pd.to_numeric(
        pd.Series([text.replace(decimal or ".", ".") for text in layout.na]), errors="coerce"
    )
    values[np.isin(values, sentinels.to_numpy(np.float64))] = np.nan
    if np.isinf(values).any():
        column, row = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{sheet.where(row)}: {sheet.source(row, names[column])!r} is infinite. "
            f"Mend it, or read it as missing with --na={values[column, row]}."
        )
    return values, layout.replace(decimal=decimal)


def share_of_numbers(column: pd.Series, layout: Layout) -> float:
    """Of the cells that are not missing. Labels such as 2B are not numbers."""
    if column.dtype.kind in "fiub":
        return 1.0
    counts = as_text(column).value_counts()
    text = bare(_without_missing(counts.index.to_series(), layout))
    wrong = misfits(without_suffixes(text)[0] if column_kind(column, layout.na) == "number" else text)
    present = counts[text.notna()].sum()
    return 1 - float(counts[wrong["."] & wrong[","]].sum() / present) if present else 1.0


def _without_missing(text: pd.Series, layout: Layout) -> pd.Series:
    """Eurostat writes a missing value as a colon, which a status letter may follow."""
    return text.mask(is_missing(text, layout.na) | text.str.startswith(": "))


def _cast(text: pd.Series) -> Floats:
    return np.asarray(pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _parse(sheet: Sheet, names: list[str], layout: Layout, notes: list[str]) -> tuple[Floats, str]:
    """[column * row], and the decimal mark."""
    raw, size = as_text(pd.concat([sheet.cells[name] for name in names], ignore_index=True)), len(sheet.cells)
    text = _without_missing(raw, layout)
    if layout.decimal == "." or (layout.decimal is None and not is_doubtful(text)):
        with suppress(pa.ArrowInvalid):
            _cast(text.head(1000))  # a cast that fails on every cell is slow
            return _cast(text), "."
    codes, firsts = distinct_rows(pd.DataFrame({"column": np.arange(len(raw)) // size, "text": raw}))
    raw, text, columns = (
        raw.iloc[firsts].reset_index(drop=True),
        text.iloc[firsts].reset_index(drop=True),
        firsts // size,
    )

    def place(at: int) -> str:
        return sheet.quote(int(firsts[at] % size), names[columns[at]])

    text, powers = bare(narrowed(text)), np.zeros(len(text), np.int64)
    if (traces := text.str.fullmatch(_TRACE)).any():
        written = raw[traces.argmax()]
        notes.append(
            f"Warning: read {written!r} as 0. To read it as missing, add --na={shlex.quote(written)}."
        )
        text = text.mask(traces, "0")
    for column in np.unique(columns[text.str.fullmatch(SUFFIXED)]):
        own = slice(*np.searchsorted(columns, [column, column + 1]))
        text.iloc[own], powers[own], note = without_suffixes(text.iloc[own])
        notes += [f"{note}."] if note else []
    faults = misfits(text)
    mark: str = layout.decimal or ("," if faults[","].sum() < faults["."].sum() else ".")
    if faults[mark].any():
        at = int(faults[mark].argmax())
        if not (faults["."][at] and faults[","][at]):
            way_out = f" with the decimal mark {mark!r}. Mend it, or set --decimal."
        else:
            way_out = f". Mend it, or read it as missing with --na={shlex.quote(raw[at][:60])}."
        raise InputError(f"{place(at)} is not a number{way_out}")
    if layout.decimal is None and is_doubtful(text):
        mark = _settled_mark(sheet, text, [*names, *layout.time, *layout.id], place)
    if mark == ",":
        notes.append("Numbers have a decimal comma (--decimal).")
    elif text.str.contains(",", regex=False).any():
        notes.append("Commas in numbers separate thousands (--decimal).")
    if raw.str.contains(f"{CURRENCY}|%").any():
        notes.append("Currency and percent signs were dropped: 5% is read as 5.")
    text = text.str.replace(f"[{SPACES}{',' if mark == '.' else '.'}]", "", regex=True).str.replace(",", ".")
    if powers.any():  # as an exponent, so that 7.3K is exactly 7300
        text = text.mask(powers != 0, text + "e" + pd.Series(powers).astype("str"))
    return _cast(text)[codes], mark


def _settled_mark(sheet: Sheet, text: pd.Series, skipped: list[str], place: Callable[[int], str]) -> str:
    """For numbers such as 1.234. Without a sign in the file, only its delimiter can vouch for the point."""
    if mark := mark_elsewhere(sheet, skipped):
        return mark
    commas = text.str.contains(",", regex=False)
    if sheet.delimiter == ";" or (sheet.delimiter != "," if commas.any() else looks_grouped(text)):
        at = int(text.str.contains("[.,]").argmax())
        raise InputError(f"{place(at)} may hold decimals or thousands. Set --decimal . or --decimal ,")
    return "."
