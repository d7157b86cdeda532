"""The columns that name a row's series."""

from itertools import combinations

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.panel import Ints
from smoothcast.data.text import as_text, listed
from smoothcast.reading.names import GROUP_NAME, ID_NAME
from smoothcast.reading.sheet import Sheet, folded
from smoothcast.runtime.errors import InputError

_MOST_CANDIDATES, _MOST_COLUMNS = 8, 4
_FULLEST = 0.25  # the least share of the stamps that series have, for several columns to be taken unasked


def series_names(labels: pd.DataFrame) -> list[str]:
    """Several labels are joined by slashes. One within a label is escaped, so that no two names meet."""
    if labels.shape[1] > 1:
        labels = labels.apply(lambda column: column.str.replace(r"([/\\])", r"\\\1", regex=True))
    return ["/".join(row) for row in labels.to_numpy()]


def distinguishing(cells: pd.DataFrame, time: list[str], names: list[str]) -> list[list[str]]:
    """Each of the smallest sets of `names` that, with the time, tell nearly all rows apart. Of two columns
    that say the same, such as a name and its code, only the first is tried."""
    codes: dict[str, Ints] = {}
    for name in names:
        own = cells[name].factorize(use_na_sentinel=False)[0]
        if own.any() and not any(np.array_equal(own, other) for other in codes.values()):
            codes[name] = own
    keys = pd.DataFrame({name: cells[name].factorize(use_na_sentinel=False)[0] for name in time} | codes)
    for size in range(1, _MOST_COLUMNS + 1):
        sets = map(list, combinations(list(codes)[:_MOST_CANDIDATES], size))
        if found := [own for own in sets if keys.duplicated([*time, *own]).mean() <= 0.01 * bool(time)]:
            return found
    return []


def id_columns(sheet: Sheet, kinds: dict[str, str], layout: Layout) -> list[str]:
    """The labels that tell apart the rows of each timestamp, if only one choice does."""
    cells, time = sheet.cells, list(layout.time)
    labels = [name for name in kinds if kinds[name] == "text" or ID_NAME.fullmatch(folded(name))]
    numbered = [name for name in kinds if name not in labels and GROUP_NAME.fullmatch(folded(name))]
    if not (labels or numbered) or not time or cells.duplicated(time).mean() < 0.25:
        return []
    for names in labels, [name for name in kinds if name in (*labels, *numbered)]:
        if found := distinguishing(cells, time, [n for n in names if cells[n].nunique() <= len(cells) / 2]):
            break
    if len(found) > 1:
        raise InputError(
            f"{sheet.name} has several rows for a time, which {listed(found[0])} tells apart, and so does "
            f"{listed(found[1])}. Choose with --id."
        )
    own = found[0] if found else []
    if len(own) < 2:
        return own
    grid = len(cells.drop_duplicates(own)) * len(cells.drop_duplicates(time))
    return own if len(cells) >= _FULLEST * grid else []


def groups(sheet: Sheet, layout: Layout, keys: list[str]) -> tuple[Ints, list[str], pd.DataFrame]:
    """[row] each row's group, the groups' names in file order, and [group] what each holds in `keys`."""
    group, texts = np.zeros(len(sheet.cells), np.int64), {}
    for name in dict.fromkeys([*layout.id, *keys]):
        column = sheet.cells[name]
        codes, raw = pd.factorize(
            column.astype("str") if column.dtype == object else column, use_na_sentinel=False
        )
        merged, labels = pd.factorize(as_text(pd.Series(raw)))
        texts[name] = pd.Categorical.from_codes(merged[codes], labels)
        if name in layout.id:
            group = pd.factorize(group * len(labels) + merged[codes])[0]
    if layout.id and (nameless := np.all([texts[name] == "" for name in layout.id], axis=0)).any():
        where = sheet.where(int(nameless.argmax()))
        raise InputError(f"{where} names no series in {listed(layout.id)}. Fill it in or remove it.")
    own = pd.DataFrame(index=pd.RangeIndex(group.max() + 1))
    for name, text in texts.items():
        given = np.flatnonzero(text != "")[::-1]  # rows that only carry future covariates may leave it empty
        first = np.zeros(len(own), np.int64)
        first[group[::-1]] = np.arange(len(group))[::-1]
        first[group[given]] = given
        if (changed := text.codes[given] != text.codes[first[group[given]]]).any():
            raise InputError(
                f"{sheet.quote(int(given[changed][-1]), name)} differs from the series' earlier rows. "
                f"Add {name!r} to --id."
            )
        own[name] = pd.array(text[first].astype(str), "str")
    return group, series_names(own[list(layout.id)]) if layout.id else [""], own[keys]
