"""Fiscal labels, such as FY2015 Q1, 2020-P01 and 001.2020."""

import re
from calendar import month_name

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, WEEK, YEAR, Calendar
from smoothcast.data.fiscal import Fiscal
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Ints
from smoothcast.data.text import as_text
from smoothcast.reading.cells import FISCAL_FORMS, MONTH_FORMS, is_split_year
from smoothcast.reading.months import month_numbers
from smoothcast.reading.names import part_of
from smoothcast.reading.sheet import Sheet, distinct_rows
from smoothcast.runtime.errors import InputError

# ISO's, then weeks from Sunday, then the retail year from February, then any other.
WEEK_RULES = (
    *(Fiscal(), Fiscal(weekday=6), Fiscal(weekday=6, month=2)),
    *(Fiscal(weekday=day, lead=lead) for lead in (3, 6, 0) for day in range(7)),
)
_PERIOD = r"(?i)P\D*\d|^0\d\d\.|^\d{4}[./]?0\d\d$"


def with_fiscal_dates(
    sheet: Sheet, layout: Layout, saved: Calendar | None, notes: list[str]
) -> tuple[Sheet, Calendar | None]:
    """With dates in place of fiscal labels, and the calendar that those lie on."""
    names, known = list(layout.time), saved and saved.fiscal
    if layout.time_format or len(names) not in (1, 2) or sheet.cells[names[0]].dtype.kind == "M":
        return sheet, None
    if saved and not saved.stands_in:
        return sheet, None
    sample = _joined(sheet.cells[names].head(50))
    forms = (
        own
        for own in (*FISCAL_FORMS, *MONTH_FORMS)
        if np.mean([bool(re.fullmatch(own, text)) for text in sample]) > 0.5
    )
    if not (form := next(forms, None)):
        return sheet, None
    rows, firsts = distinct_rows(sheet.cells[names])
    texts = _joined(sheet.cells[names].iloc[firsts])
    matches = [re.fullmatch(form, text) for text in texts]
    found = [match for match in matches if match]
    year = np.array([int(own["year"]) + 2000 * (len(own["year"]) == 2) for own in found])
    written = [own.groupdict().get("number") or "1" for own in found]
    months = month_numbers(set(written)) if form in MONTH_FORMS else {}
    if form in MONTH_FORMS and len(months) < len(set(written)):
        return sheet, None
    number = np.array([months.get(own) or int(own) for own in written])
    marks = (found[-1][0] + " " + " ".join(names)).upper()
    said = re.search(r"\bFY|FISCAL|[\dQ]FY", marks) or (not months and re.search(_PERIOD, found[-1][0]))
    count = 12 if months else _periods_in_a_year(found[-1], names, number, year, saved)
    if count == 53:
        fitting = (own for own in WEEK_RULES if _has_these_weeks(own, year, number))
        rule = known or (next(fitting, None) if number.max() == 53 else Fiscal())
    elif count == 12 and len(found) == len(texts) and number.max() <= 12 and not saved:
        first = _first_month(year[rows], number[rows]) if said or len(texts) >= 12 else 1
        if said and months and not first:
            raise InputError(
                f"{sheet.name} does not show when its fiscal year begins. Sort its rows by time."
            )
        rule = Fiscal(month=first or 1)
    else:
        rule = Fiscal(weeks=(4,) * 13 if count == 13 else ())
    if not (saved or said or all(map(is_split_year, found)) or rule != Fiscal()):
        return sheet, None
    faults = [at for at, match in enumerate(matches) if texts[at] and not match]
    faults = (
        faults or np.flatnonzero([bool(own) for own in matches])[(number < 1) | (number > count)].tolist()
    )
    if faults or not rule:
        raise InputError(
            f"{sheet.quote(int(firsts[faults[0]]), *names)} is not one of a year's {count} periods. Mend it."
            if faults
            else f"{sheet.name} has a week 53 in more years than whole weeks allow. Give each week's date."
        )
    rule = known or rule.replace(label=_pattern(found))
    if count == 53:
        calendar = Calendar(kind="fixed", every=WEEK, fiscal=rule)
        days = rule.opening(year) + 7 * (number - 1)
    elif count == 13:
        calendar = Calendar(kind="fiscal", every=YEAR // 13, fiscal=rule)
        days = rule.first_day(year * 13 + number - 1)
    else:
        calendar = Calendar(kind="months", every=12 // count, fiscal=rule)
        year += (number < rule.month) - rule.years_early
        days = calendar.place((year - 1970) * count + number - 1, 0 * year) // DAY
    notes.append(
        f"The periods are fiscal, such as {found[-1][0]!r}, and the forecast has these labels."
        + f" Each year begins with {month_name[rule.month]}." * (count == 12 and rule.month > 1)
        + " The dates in `ds` only stand in for them."
    )
    dates = np.full(len(texts), "NaT", "M8[us]")
    dates[[bool(own) for own in matches]] = (days * DAY).view("M8[us]")
    return sheet.holding(sheet.cells.assign(**dict.fromkeys(names, dates[rows]))), calendar


def _joined(cells: pd.DataFrame) -> list[str]:
    return [
        " ".join(row).strip() for row in zip(*(as_text(cells[name]).tolist() for name in cells), strict=True)
    ]


def _periods_in_a_year(
    last: re.Match, names: list[str], number: Ints, year: Ints, saved: Calendar | None
) -> int:
    """53 for weeks. A year that another follows has shown its largest number."""
    if saved:
        return 53 if saved.kind == "fixed" else round(saved.year)
    if "number" not in last.groupdict():
        return 1
    mark, named = (last["mark"] or "").upper().removeprefix("F")[:1], set(map(part_of, names))
    if mark == "W" or "week" in named:
        return 53
    if mark == "Q" or "quarter" in named:
        return 4
    if mark == "M" or "month" in named:
        return 12
    if number.max() > 16 and not mark:
        return 53 if number.max() <= 53 else 12
    return 13 if number.max() == 13 else 4 if number.max() == 4 and np.ptp(year) > 1 else 12


def _first_month(year: Ints, month: Ints) -> int | None:
    """That with which most rows follow each other, as they stand and year by year. In a year from July,
    January comes after December."""
    rows = np.r_[np.arange(len(year)), np.argsort(year, kind="stable")]
    gaps = [np.abs(np.diff(12 * year[rows] + (month[rows] - first) % 12)) for first in range(1, 13)]
    best = int(np.argmax([np.count_nonzero(own == 1) for own in gaps]))
    by_year = gaps[best][len(year) :]
    return best + 1 if np.count_nonzero(by_year == 1) >= 0.8 * np.count_nonzero(by_year) else None


def _has_these_weeks(rule: Fiscal, year: Ints, number: Ints) -> bool:
    """Whether its long years are those with a week 53, of the years that are seen to end."""
    years, ended = np.unique(year), np.intersect1d(year[number == 52], year[number == 1] - 1)
    long, seen = rule.opening(years + 1) - rule.opening(years) > 364, np.isin(years, year[number == 53])
    is_iso = rule == Fiscal()  # where a missing week 53 is a gap
    return bool((long == seen)[seen | (np.isin(years, ended) & (not is_iso))].all())


def _pattern(found: list[re.Match]) -> str:
    """The last label, with places for its numbers."""
    last, text = found[-1], found[-1][0]
    places = {"year": "Y" * len(last["year"]), "next": "Z" * len(last["next"] or ""), "quarter": "Q"}
    places |= {"number": "N" * min(len(own.groupdict().get("number") or "1") for own in found)}
    places |= {"number": "MMM"} if last.re.pattern in MONTH_FORMS else {}
    for name in sorted((name for name in places if last.groupdict().get(name)), key=last.start, reverse=True):
        text = f"{text[: last.start(name)]}{{{places[name]}}}{text[last.end(name) :]}"
    return text
