"""Two rows of names, as when pandas writes a field above each of several tickers."""

from dataclasses import replace

import pandas as pd

from smoothcast.reading.cells import column_kind, is_stamp
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import Row, as_written, column_names, filled, folded


def under_two_headers(found: Shaped) -> Shaped | None:
    """One row names the series and the other their columns. If they form no grid, the names are joined."""
    sheet, layout, cells = found.sheet, found.layout, found.sheet.cells
    if found.is_long or not sheet.headed:
        return None
    pairs = _pairs(cells, sheet.header, sheet.below[0]) if sheet.below else {}
    coded = bool({field for field, _ in pairs.values()} & set(cells.columns.difference(list(pairs))))
    if (coded or not pairs) and len(set(filled(sheet.header))) < len(filled(sheet.header)):
        bare = list(map(as_written, sheet.columns))  # a value's codes are named apart
        pairs = _pairs(cells, sheet.above, bare if coded else sheet.header)
    if not pairs:
        return None
    targets, joined = set(map(folded, layout.target)), {name: " ".join(pair) for name, pair in pairs.items()}
    uppers, lowers = ({folded(pair[level]) for pair in pairs.values()} for level in (0, 1))
    if targets and not targets & {*uppers, *lowers, *map(folded, joined.values())}:
        return None
    if targets & lowers:
        pairs = {name: pair[::-1] for name, pair in pairs.items()}
    apart = len(lowers) == len(pairs) and len(uppers) > 1
    if layout.shape == "wide" or layout.id or apart or not targets <= uppers | lowers:
        found.notes.append("Each column's name is joined from two rows.")
        names = column_names([joined.get(name, name) for name in sheet.columns])
        return found.holding(cells.set_axis(names, axis=1))
    shared, frames = [name for name in sheet.columns if name not in pairs], []
    for series in dict.fromkeys(pair[1] for pair in pairs.values()):
        own = {name: field for name, (field, owner) in pairs.items() if owner == series}
        frames.append(
            cells[[*shared, *own]].set_axis([*shared, *own.values()], axis=1).assign(unique_id=series)
        )
    found.notes.append(f"The header has two rows, which name {len(frames):,} series and their columns.")
    long = replace(sheet, cells=pd.concat(frames).fillna(""))
    return found.made_long(long, {"time": layout.time, "target": layout.target, "id": "unique_id"})


def _pairs(cells: pd.DataFrame, upper: Row, lower: Row) -> dict[str, tuple[str, str]]:
    """Both names of each column of numbers, if the upper ones repeat or span and the lower ones settle it."""
    pairs, spanning = {}, ""
    for name, high, low in zip(cells.columns, [*upper, *[""] * len(lower)], lower, strict=False):
        kind = column_kind(cells[name])
        if low.strip() and kind in ("number", "empty") and not all(map(is_stamp, cells[name].head(20))):
            spanning = high.strip() or spanning
            pairs[name] = spanning, low.strip()
    uppers = [pair[0] for pair in pairs.values()]
    return pairs if all(uppers) and len(set(uppers)) < len(set(pairs.values())) == len(pairs) else {}
