"""Labels of periods that are whole only with a neighbour, or with their column's name."""

import re
from dataclasses import replace

import pandas as pd

from smoothcast.data.text import as_text
from smoothcast.reading.cells import YEAR, are_years, kind_of
from smoothcast.reading.names import TIME_NAME, WEEK_NAME, part_of
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import column_names, filled, folded

_WEEK = r"(?P<week>0?[1-9]|[1-4]\d|5[0-3])"
_WEEK_FORMS = (rf"^(?P<year>{YEAR})(?:[-/.]|(?=\d\d$)){_WEEK}$", rf"^{_WEEK}[-/.](?P<year>{YEAR})$")


def under_their_years(found: Shaped) -> Shaped | None:
    """A row of years, each of which may be written only once, above a row of months or other periods."""
    sheet = found.sheet
    if are_years(filled(sheet.above[1:]) or [""]):
        years, periods, cells = sheet.above, sheet.header, sheet.cells
    elif not found.is_long and are_years(filled(sheet.header[1:]) or [""]):
        years, periods = sheet.header, (*sheet.below, sheet.cells.iloc[0].tolist())[0]
        cells = sheet.cells if sheet.below else sheet.cells.iloc[1:]
    else:
        return None
    names, year = sheet.columns, ""
    for at, period in enumerate(periods[: len(names)]):
        year = "".join(years[at : at + 1]).strip() or year
        if re.search("[A-Za-z]", period) and kind_of(f"{year or 2000} {period}") == "date":
            if not year:  # then the years do not open their periods
                return None
            names[at] = f"{year} {period.strip()}"
    if len(set(names) - set(sheet.columns)) < 3:
        return None
    found.notes.append("Each column's period is joined from two rows.")
    cells = cells.set_axis(column_names(names), axis=1)
    return replace(found, sheet=replace(sheet, cells=cells, header=names, above=(), below=()))


def below_their_years(found: Shaped) -> Shaped | None:
    """Months or quarters in one column, with the year only on the first of them or on a row of its own."""
    for name in found.time_candidates(1):
        head = [str(cell).strip() for cell in found.sheet.cells[name].head(20)]
        if not (re.match(rf"{YEAR}\b", head[0]) and any(cell[:1].isalpha() for cell in head)):
            continue
        text = as_text(found.sheet.cells[name])
        whole = text.mask(
            text.str.match(r"[A-Za-z]"), text.str.extract(rf"^({YEAR})\b")[0].ffill() + " " + text
        )
        if all(kind_of(label) == "date" for label in whole[whole != text].unique()):
            found.notes.append(f"A period in {name!r} without a year has that of the row above.")
            return found.holding(found.sheet.cells.assign(**{name: whole}))
    return None


def with_numbered_weeks(found: Shaped) -> Shaped | None:
    """202301 and 01.2023 are weeks if their column is called so, or if a time has more than twelve a year."""
    for name in found.time_candidates(6):
        called, column = WEEK_NAME.fullmatch(folded(name)), found.sheet.cells[name]
        if found.layout.time_format or not (called or found.layout.time or TIME_NAME.fullmatch(folded(name))):
            continue
        for form in (form for form in _WEEK_FORMS if re.match(form, str(column.iloc[0]).strip())):
            codes, labels = column.factorize(use_na_sentinel=False)
            parts = (labels := as_text(pd.Series(labels))).str.extract(form)
            many = set(map(str, range(13, 18))) <= set(parts["week"]) and not are_years(labels)
            if parts["week"][labels != ""].notna().all() and (called or many):
                found.notes.append(f"Read {name!r} as a year and its week.")
                weeks = (parts["year"] + "-W" + parts["week"].str.zfill(2)).fillna("").array[codes]
                return found.holding(found.sheet.cells.assign(**{name: weeks}))
    return None


def with_numbered_quarters(found: Shaped) -> Shaped | None:
    """20231, 2023-1 and 2023.1, in a column that is called after quarters."""
    for name in [name for name in found.time_candidates(6) if part_of(name) == "quarter"]:
        text = as_text(found.sheet.cells[name])
        if text.str.fullmatch(rf"({YEAR}[-/.]?0?[1-4])?").all() and not found.layout.time_format:
            quarters = (text.str[:4] + "Q" + text.str[-1]).fillna("")
            return found.holding(found.sheet.cells.assign(**{name: quarters}))
    return None
