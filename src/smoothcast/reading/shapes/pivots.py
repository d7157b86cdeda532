"""What a pivot table adds to its values: totals, and labels that are written only once."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import column_kind, is_stamp
from smoothcast.reading.names import GRAND_TOTAL, GROUP_NAME, TOTAL
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import folded

_LABELS = 4  # leading columns that may hold labels


def without_total_column(found: Shaped) -> Shaped | None:
    """If it is the sum of the columns of numbers before it, or of all the others. Outside a pivot table, a
    column that is simply called Total is a series that someone wanted."""
    sheet, layout = found.sheet, found.layout
    if not any(map(TOTAL.fullmatch, sheet.columns)):
        return None
    values = sheet.columns[:-1] if _ends_in_dates(found) else sheet.columns[1:]
    total = next(filter(TOTAL.fullmatch, values[::-1]), "")
    wanted = not found.for_model if layout.subtotals is None else layout.subtotals
    if not wanted or layout.target or not total or total in found.named():
        return None
    if not (layout.subtotals or sheet.had_totals or GRAND_TOTAL.fullmatch(total)):
        return None
    head = sheet.cells.head(50)[values]
    head = head[[name for name in head if column_kind(head[name], layout.na) == "number"]]
    if total not in head or head.shape[1] < 3:
        return None
    orders = head.loc[:, :total], head[[*head.columns.drop(total), total]]
    if not (layout.subtotals or any(map(_ends_in_the_sum, orders))):
        return None
    found.notes.append(f"Left out {total!r}, as the sum of the other columns (--no-subtotals).")
    return found.holding(sheet.cells.drop(columns=total), subtotals=True)


def _ends_in_dates(found: Shaped) -> bool:
    first, last = (found.sheet.cells.iloc[:, at] for at in (0, -1))
    return last.dtype == "str" and column_kind(last) == "date" and column_kind(first) != "date"


def _ends_in_the_sum(cells: pd.DataFrame) -> bool:
    """Whether the last column is the sum of the others, under either decimal mark."""
    text = as_text(pd.Series(cells.to_numpy(object).ravel()))
    for pattern in r"[^-\d.eE]|[eE]([^-+\d]|$)", r"[^-\d,eE]|[eE]([^-+\d]|$)":
        bare = text.str.replace(pattern, "", regex=True).str.replace(",", ".")
        numbers = pd.to_numeric(bare, errors="coerce").fillna(0).to_numpy().reshape(cells.shape)
        if numbers.any() and np.allclose(numbers[:, :-1].sum(1), numbers[:, -1], 0.01):
            return True
    return False


def without_total_rows(found: Shaped) -> Shaped | None:
    """Those that say so in place of a time, beside a label that is left empty, or above what they sum."""
    cells = found.sheet.cells
    labels = _label_columns(found)
    if found.layout.subtotals is False or not labels:
        return None
    totals, blank = np.zeros((2, len(cells)), bool)
    for name in [*labels[::-1], cells.columns[-1]] if _ends_in_dates(found) else labels[::-1]:
        codes, texts = cells[name].factorize(use_na_sentinel=False)
        texts = as_text(pd.Series(texts))
        says = texts.str.fullmatch(TOTAL.pattern).to_numpy()
        timed = says.any() and np.mean([is_stamp(text) for text in texts[~says][:50]] or [False]) > 0.5
        totals |= says[codes] & (blank | timed)
        blank |= (texts == "").to_numpy()[codes]
    first = int((cells[labels[0]][:3] != "").argmax())  # below any units
    if len(cells) > first + 2 and TOTAL.fullmatch(str(cells[labels[0]].iloc[first])):
        totals[first] |= _ends_in_the_sum(cells.iloc[first:, len(labels) :].iloc[::-1, :20].T)
    if not totals.any() or totals.mean() > 0.5:
        return None
    found.notes.append(
        f"Left out {totals.sum():,} row(s) of totals, from {found.sheet.where(int(totals.argmax()))} on."
    )
    return replace(found, sheet=replace(found.sheet, cells=cells[~totals], had_totals=True))


def with_repeated_labels(found: Shaped) -> Shaped | None:
    """An outer label that stands only on the first of its rows holds for those below it."""
    cells, outer = found.sheet.cells, list[str]()
    labels = _label_columns(found, numbers=True)
    if len(labels) < 2 or not (cells[labels[0]] == "").any():
        return None
    cells = cells[(cells != "").any(axis=1)]
    for name, inner in pairwise(labels):
        given = cells[name] != ""
        if not given.iloc[0] or given.mean() > 0.6 or (cells.loc[given, inner] == "").any():
            break
        cells, outer = cells.assign(**{name: cells[name].where(given).ffill()}), [*outer, name]
    keys = labels[: len(outer) + 1]
    if not outer or cells.duplicated(keys).any() or not cells[keys[-1]].duplicated().any():
        return None
    if keys[-1] == cells.columns[-1] or set(outer) & {
        *found.layout.past,
        *found.layout.future,
        *found.layout.target,
    }:
        return None
    found.notes.append(f"An empty cell in {listed(outer)} repeats the label above it.")
    return found.holding(cells)


def _label_columns(found: Shaped, numbers: bool = False) -> list[str]:
    """The leading columns of text, up to the first of values."""
    cells, labels = found.sheet.cells, list[str]()
    for name in () if found.is_long else found.sheet.columns[:_LABELS]:
        values = labels and not numbers and column_kind(cells[name], found.layout.na) in ("number", "empty")
        naming = name in found.layout.id or GROUP_NAME.fullmatch(folded(name))
        if cells[name].dtype != "str" or (values and not naming):
            break
        labels.append(name)
    return labels
