"""Tables with a coarse time on one side and a finer one on the other: year by month, or day by hour."""

import re
from collections import Counter

import pandas as pd

from smoothcast.data.text import as_text, listed
from smoothcast.reading.cells import YEAR, are_years, column_kind, kind_of, plain_digits, stamped
from smoothcast.reading.months import month_numbers
from smoothcast.reading.names import part_of
from smoothcast.reading.shapes.shaped import Shaped, has_value
from smoothcast.reading.sheet import Sheet, as_written, filled
from smoothcast.reading.times.parts import WRITTEN
from smoothcast.runtime.errors import InputError

# Plain numbers, by the coarse time beside them and by how many they are.
NUMBERED = {
    "year": {4: "quarter", 12: "month", 52: "week", 53: "week"},
    "month": {31: "day"},
    "day": {24: "hour", 25: "hour", 48: "period", 50: "period", 96: "period", 100: "period"},
}
_WITHIN = {"quarter": "year", "month": "year", "hour": "day", "time": "day"}
_FEWEST = 3


def with_parts_across(found: Shaped) -> Shaped | None:
    sheet, layout = found.sheet, found.layout
    if not _may_be_crossed(found, "rows") or not (coarse := _coarse_columns(found)):
        return None
    grain, times = coarse
    named = found.named()
    others = [name for name in sheet.columns if name not in (*times, *named)]
    part, labels = _parts(others, grain, numbered=True)
    if not part or (layout.shape != "crossed" and 2 * len(labels) <= len(others)):
        return None
    texts = [n for n in others if n not in labels and column_kind(sheet.cells[n], layout.na) == "text"]
    long = sheet.melted([*times, *texts, *named], labels, has_value(sheet.cells[labels], layout.na), part)
    return _crossed(found, long, [*times, part], [name for name in others if name not in (*labels, *texts)])


def with_parts_down(found: Shaped) -> Shaped | None:
    sheet, layout = found.sheet, found.layout
    stamps = stamped(sheet.columns)
    if _may_be_crossed(found) and len(stamps) > 1:
        grain = "year" if are_years(stamps) else "day"
        leading = sheet.columns[: sheet.columns.index(stamps[0])]
        for name in [name for name in leading if name not in found.named()]:
            column = as_text(sheet.cells[name])
            numbered = layout.shape == "crossed" or bool(part_of(name))
            part, labels = _parts(column.unique().tolist()[:120], grain, numbered)
            if part and (inside := column.isin(labels)).mean() > 0.6:
                rows, heading = sheet.holding(sheet.cells[inside]), "year" if grain == "year" else "date"
                long = rows.melted(leading, stamps, has_value(rows.cells[stamps], layout.na), heading)
                return _crossed(
                    found, long, [heading, name], column[~inside & (column != "")].unique().tolist()
                )
    if layout.shape == "crossed":
        raise InputError(
            f"{sheet.name} has no years beside months or quarters, and no days beside hours. Drop --shape."
        )
    return None


def _may_be_crossed(found: Shaped, *shapes: str) -> bool:
    layout = found.layout
    allowed = (None, "crossed", *(() if found.for_model else shapes))
    return not (found.is_long or layout.target) and found.sheet.headed and layout.shape in allowed


def _crossed(found: Shaped, long: Sheet, time: list[str], unused: list[str]) -> Shaped:
    found.notes.append(
        "Rows and columns together give the time. For a series in each column, add --shape wide."
        + (f" Left out {listed(unused)}." if unused else "")
    )
    return found.made_long(long, {"time": time, "target": "y", "id": found.layout.id}, shape="crossed")


def _coarse_columns(found: Shaped) -> tuple[str, list[str]] | None:
    """The finest unit of the rows' time, and the columns that hold it."""
    cells = found.sheet.cells
    names = [column for name in found.layout.time for column in found.sheet.matches(name)]
    names = names or [
        name
        for name in dict.fromkeys(found.sheet.columns[:6] + found.sheet.columns[-3:])
        if kind_of(name) == "text"
    ]
    parts = {part_of(name): name for name in names}
    if dates := [name for name in names if column_kind(cells[name]) == "date"]:
        if are_years(filled(as_text(cells[dates[0]].head(40)).tolist())):
            return "year", dates[:1]
        monthly = as_text(cells[dates[0]].head(40)).str.fullmatch(r"\W*\w+\W+\w+\W*").all()
        return "month" if monthly else "day", dates[:1]
    for name in names[:1]:
        sample = plain_digits(as_text(cells[name].head(40)))
        if sample.str.fullmatch(rf"{YEAR}\d{{4}}").all():
            return "day", [name]
        if sample[sample != ""].str.fullmatch(YEAR).all():
            parts.setdefault("year", name)
    chain = [part for part in ("year", "month", "day") if part in parts]
    return (chain[-1], [parts[part] for part in chain]) if chain[:1] == ["year"] else None


def _parts(labels: list[str], grain: str, numbered: bool) -> tuple[str | None, list[str]]:
    """The part of a `grain` that most of these labels name, and the labels that do."""
    bare = {label: as_written(label) for label in labels}  # an hour may come twice
    months = month_numbers(labels) if grain == "year" and len(labels) < 40 else {}
    parts = dict.fromkeys(months, "month") | {
        label: "time" for label in bare if kind_of(bare[label]) == "clock"
    }
    for part in "quarter", "month", "hour":
        parts |= {label: part for label in labels if re.fullmatch(WRITTEN[part], bare[label].upper())}
    counts = Counter(part for part in parts.values() if _WITHIN[part] == grain)
    for part, count in counts.most_common(1):
        if count >= _FEWEST:
            return part, [label for label in labels if parts.get(label) == part]
    digits = [label for label in labels if label.isdecimal()]
    numbers = pd.Index(list(map(int, digits)))
    if numbered and len(digits) in NUMBERED[grain]:
        first = min(numbers[0], 1) if grain == "day" else 1
        if numbers.equals(pd.RangeIndex(first, first + len(digits))):
            return NUMBERED[grain][len(digits)], digits
    return None, []
