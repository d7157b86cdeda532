"""What a pivot table adds to its values: totals, and labels that are written only once."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import column_kind, is_missing, is_stamp
from smoothcast.reading.names import GRAND_TOTAL, GROUP_NAME, STATISTIC, TOTAL
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import folded

_LABELS = 4  # leading columns that may hold labels
_DIGITS = "[0-9][-+0-9/.: TZ]*"
_MAY_SUM = re.compile(rf"|(?i:all\b.*)|{TOTAL.pattern}")


def without_total_columns(found: Shaped) -> Shaped | None:
    """Each that sums the columns of numbers since the last total, or all that are no totals. Outside a pivot
    table, a column that is simply called Total is a series that someone wanted."""
    sheet, layout = found.sheet, found.layout
    wanted = not found.for_model if layout.subtotals is None else layout.subtotals
    if not wanted or layout.target or not any(map(TOTAL.fullmatch, sheet.columns)):
        return None
    if not (layout.subtotals or sheet.had_totals or any(map(GRAND_TOTAL.fullmatch, sheet.columns))):
        return None
    head = sheet.cells.head(50)[sheet.columns[:-1] if _ends_in_dates(found) else sheet.columns[1:]]
    named, run, totals = found.named(), list[str](), []
    names = [n for n in head if n not in named and column_kind(head[n], layout.na) == "number"]
    called = list(filter(TOTAL.fullmatch, names))
    parts = [name for name in names if name not in called]
    for name in names:
        if name not in called:
            run.append(name)
            continue
        sums = (_ends_in_the_sum(head[[*own, name]].to_numpy(object)) for own in (run, parts) if own)
        asked = layout.subtotals and parts and name == called[-1]
        totals += [name] if asked or any(sums) else []
        run = []
    if not totals:
        return None
    found.notes.append(f"Left out {listed(totals)}, as the sum of the other columns (--no-subtotals).")
    return found.holding(sheet.cells.drop(columns=totals), subtotals=True)


def _ends_in_dates(found: Shaped) -> bool:
    first, last = (found.sheet.cells.iloc[:, at] for at in (0, -1))
    return last.dtype == "str" and column_kind(last[:9]) == "date" and column_kind(first) != "date"


def _ends_in_the_sum(cells: np.ndarray) -> bool:
    """Whether the last column is the sum of the others, under either decimal mark."""
    text = as_text(pd.Series(cells.ravel()))
    for pattern in r"[^-\d.eE]|[eE]([^-+\d]|$)", r"[^-\d,eE]|[eE]([^-+\d]|$)":
        bare = text.str.replace(pattern, "", regex=True).str.replace(",", ".")
        numbers = pd.to_numeric(bare, errors="coerce").fillna(0).to_numpy().reshape(cells.shape)
        if numbers.any() and np.allclose(numbers[:, :-1].sum(1), numbers[:, -1], 0.01):
            return True
    return False


def without_total_rows(found: Shaped) -> Shaped | None:
    """Those that say so and lack a time or an inner label, and a first or last one that sums the rest."""
    cells = found.sheet.cells
    labels = _label_columns(found)
    inner_first = [*labels[::-1], cells.columns[-1]] if labels and _ends_in_dates(found) else labels[::-1]
    if found.layout.subtotals is False or all(cells[own].str.fullmatch(_DIGITS).all() for own in inner_first):
        return None
    totals, blank, said, timeless = np.zeros((4, len(cells)), bool)
    for name in inner_first:
        codes, texts = cells[name].factorize(use_na_sentinel=False)
        texts = as_text(pd.Series(texts))
        says, empty = texts.str.fullmatch(TOTAL.pattern).to_numpy(), (texts == "").to_numpy()
        statistic = texts.str.fullmatch(STATISTIC).to_numpy()
        if (odd := says | statistic | is_missing(texts, ()).to_numpy()).any():
            timed = np.mean([is_stamp(text) for text in texts[~odd][:50]] or [False]) > 0.5
            timeless, totals = timeless | (odd[codes] & timed), totals | (statistic[codes] & timed)
        totals |= (says & (texts.str.lower() != "all").to_numpy())[codes] & blank  # "All" is often a series
        said, blank = said | says[codes], blank | empty[codes]
    totals |= said & timeless
    first = int((cells[labels[0]][:3] != "").argmax())  # below any units
    rows, values = np.arange(len(cells)), slice(len(labels), len(labels) + 20)
    for at in {0, first, len(cells) - 1} if len(cells) > first + 2 else ():
        if timeless[at] or _MAY_SUM.fullmatch(as_text(cells[labels[0]].iloc[[at]]).iloc[0]):
            order = np.r_[rows[(rows != at) & ~totals], at]
            totals[at] |= _ends_in_the_sum(cells.iloc[order, values].to_numpy(object).T)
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
