"""What a cell looks like. These guide inference; `numbers` and `times` do the parsing."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from smoothcast.data.text import as_text
from smoothcast.reading.months import MONTH_NAME, WORD, month_numbers
from smoothcast.reading.spellings import DASH, SPELLINGS

MISSING: tuple[str, ...] = ("", "na", "n/a", "#n/a", "nan", "null", "none", "nat", "<na>", "n/e")
MISSING += ("-", "--", "\N{EN DASH}", ".", "..", "...", "\N{HORIZONTAL ELLIPSIS}", "?", ":")
MISSING += ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")  # as a workbook's are
CURRENCY = "[$€£¥₹₩₽₺円元원]|R\\$|US\\$|USD|EUR|GBP|CHF|DKK|SEK|NOK|kr\\.?|zł"
UNIT = "W|Wh|VA|V|A|g|m|l|L|B|Hz|Pa|J|t|s"  # that take a prefix such as k
STATUS = r"[bcdefinprsuz]{1,3}|[EPRF]|\([A-Za-z]{1,2}\)|\[[A-Za-z]{1,2}\]|[*†]+"
DIGIT_DATE = r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?)?"
YEAR = r"(1[6-9]|2[01])\d\d"
SERIAL = r"4\d{4}"  # Excel's numbers for the days from 2009 to 2036
_GROUPED = "[0-9]{1,3}([., \u00a0\u202f][0-9]{3})+"
_SAMPLE = 60

_SUFFIX = (
    rf"\s?(%|{CURRENCY}|[KkM]|bn|°[CF]?|[kMG]Wh?|\*)|(?<=[.,]\d)\d*[BTepr]"
    rf"|\s([kMGm]?({UNIT})|B|Mio\.?|Mrd\.?|mph|km/h|m/s|ppm|pcs|units|m³|lbs?|{STATUS})"
)
_HOUR = r"\d\d?[AB]?[:h]\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?"
_FISCAL_YEAR = rf"(?:FY ?)?(?P<year>{YEAR}|(?:(?<=FY)|(?<=FY ))\d\d)"
_MARK = r"(?P<mark>F?[PQWM]|Per(?:iod)?|Week|Wk|Quarter)"
_NEXT = r"(?:[-/](?P<next>(?:\d\d)?\d\d)(?=\W*[A-Z]|$))?"
FISCAL_FORMS = (
    rf"(?i)(?=FY){_FISCAL_YEAR}{_NEXT}",
    rf"(?i){_FISCAL_YEAR}{_NEXT}(?:(?:[-/ ._]*Q(?P<quarter>[1-4]))?[-/ ._]*{_MARK} ?"
    r"|[-/ ._]+|(?=0\d\d$))(?P<number>\d{1,3})",
    rf"(?i)(?:{_MARK} ?)?(?P<number>\d{{1,3}})(?:[-/ ._]+|(?=FY)){_FISCAL_YEAR}{_NEXT}",
    rf"(?i)(?P<number>[1-4])(?P<mark>Q) ?(?=FY){_FISCAL_YEAR}{_NEXT}",
)
MONTH_FORMS = (
    rf"(?i){_FISCAL_YEAR}{_NEXT}[-/ ._]+(?P<number>{WORD})\.?",
    rf"(?i)(?P<number>{WORD})[-/ ._]+{_FISCAL_YEAR}{_NEXT}",
)
_FISCAL = re.compile(rf"(?i).*(FY|[PQW]).*|0(0[1-9]|1[0-6])\.{YEAR}|{YEAR}[./]?0(0[1-9]|1[0-6])")
KINDS = {
    "date": re.compile(
        r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d))([T\s,_].*|/\d{4}-.*)?|\d{8}T\d{4}.*"
        r"|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d{4}[- ]?[QWM]\d\d?(-\d)?"
        rf"|([a-z]+,? )?(\d\d?\.?[- /]?|\d{{4}}[- /])?({MONTH_NAME})\.?"
        r"[- /,]*\d[\d\W]*([ap]m ?)?([a-z]{3,4})?"
        rf"|(\d{{4}}|FY ?\d\d+)([-/]\d\d)?[- ]({MONTH_NAME})",
        re.IGNORECASE,
    ),
    "clock": re.compile(rf"{_HOUR}({DASH}{_HOUR})?( Uhr| DST)?|\d\d - \d\d", re.IGNORECASE),
    "number": re.compile(
        rf"[-+(<\u2212▲△]?({CURRENCY})?\s?[-+]?[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?({_SUFFIX})?[-)]?"
    ),
}
_FOREIGN_DATE = re.compile(
    rf"(?:{WORD}\.?,? )?\d\d?\.?[- /](?:de )?({WORD})\.?[- /](?:de )?\d\d(?:\d\d)?\b.*"
    rf"|({WORD})\.?(?:[- /](?:de )?\d{{4}}|-\d\d)(?: \w\.)?|\d{{4}}\.?[- ]({WORD})\.?(?: \d\d?\.?)?",
    re.IGNORECASE,
)


def kind_of(cell: str) -> str:
    """One of empty, date, clock, number and text."""
    cell = unicodedata.normalize("NFC", " ".join(cell.split()))
    if cell.lower() in MISSING:
        return "empty"
    if len(cell) > 64:
        return "text"
    if _FISCAL.fullmatch(cell) and any(re.fullmatch(form, cell) for form in FISCAL_FORMS):
        return "date"
    for kind, pattern in KINDS.items():
        if pattern.fullmatch(cell):
            return kind
    if not re.search(r"\d", cell):
        return "text"
    cell = cell.upper()
    for spelling, plain in SPELLINGS:
        cell = re.sub(spelling, plain, cell).strip()
    words = _FOREIGN_DATE.fullmatch(cell)
    is_date = KINDS["date"].fullmatch(cell) or (words and month_numbers(filter(None, words.groups())))
    return "date" if is_date else "text"


def is_missing(text: pd.Series, na: tuple[str, ...]) -> pd.Series:
    return text.str.lower().isin(MISSING) | text.isin(na)


def is_stamp(cell: str) -> bool:
    """A date, or digits that could spell a year or a date."""
    return kind_of(cell) == "date" or bool(re.fullmatch(rf"({YEAR}|{DIGIT_DATE})(\.0+)?", cell.strip()))


def stamped(names: Iterable[str]) -> list[str]:
    """The columns' names that are times. The World Bank writes a year as 2010 [YR2010]."""
    digits = rf"{YEAR}( \[YR\d+\]|[0-5]\d|[01]\d[0-3]\d)?|{SERIAL}"
    return [name for name in names if kind_of(name) == "date" or re.fullmatch(digits, name)]


def are_years(cells: Iterable[str]) -> bool:
    """Such as 2020, FY20 and 2020/21."""
    found = [re.fullmatch(rf"(?i){_FISCAL_YEAR}{_NEXT}", cell.strip()) for cell in cells]
    return all(own and (not own["next"] or is_split_year(own)) for own in found)


def is_split_year(label: re.Match) -> bool:
    """Whether a fiscal label names a year and the one after it, as 2020/21 does."""
    return bool(label["next"]) and int(label["next"]) % 100 == (int(label["year"]) + 1) % 100


def narrowed(text: pd.Series) -> pd.Series:
    """With ordinary digits for full-width ones and other scripts', and accents joined to their letters."""
    if text.str.contains(r"[^\P{Nd}0-9]").any():
        text = text.str.replace(r"\d", lambda digit: str(int(digit[0])), regex=True)
    return text.str.normalize("NFKC") if text.str.contains("[\u0300-\u036f\uff01-\uff5e]").any() else text


def plain_digits(text: pd.Series) -> pd.Series:
    """Years, dates and counts that a spreadsheet has formatted as numbers: 2020.0, 202,001 or 2.02001E+05."""
    text = narrowed(text)
    if not len(text) or not re.fullmatch(r"[\d.,\seE+]+", text.iloc[0]):
        return text
    if text.str.fullmatch(rf"{YEAR}\. ?(0[1-9]|1[0-2]?)").all() and text.str.contains(r"\. ?0").any():
        return text.str.replace("[. ]", "", regex=True).str.ljust(6, "0")  # months, of which .1 is October
    if text.str.fullmatch(rf"(0?[1-9]|1[0-2])\.{YEAR}").all() and not text.str.match(r"1\.").all():
        return text.str[-4:] + text.str[:-5].str.zfill(2)  # but 1.1950, 1.2034, ... is an exchange rate
    grouped = text.str.replace("[^0-9]", "", regex=True) if text.str.fullmatch(_GROUPED).all() else None
    if grouped is not None and grouped.str.fullmatch(f"{YEAR}|{DIGIT_DATE}").all():
        return grouped
    if text.str.fullmatch(r"[0-9]+([.,]0+)?|[0-9](\.[0-9]+)?[eE]\+?[0-9]+").all():
        return (
            as_text(pd.to_numeric(text.str.replace(",", "."))) if text.str.contains("[.,eE]").any() else text
        )
    return text


def column_kind(column: pd.Series, na: tuple[str, ...] = ()) -> str:
    """What most of a sample of the column looks like: see `kind_of`."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return "date"
    if column.dtype.kind in "fiu":
        return "number"
    for sample in (column.iloc[:: len(column) // _SAMPLE + 1], column):
        cells = [cell for cell in as_text(sample).unique()[:_SAMPLE] if cell not in na]
        if kinds := Counter(kind for kind in map(kind_of, cells) if kind != "empty"):
            dotted = any(re.fullmatch(r"\d\d?\.00\.\d\d", cell) for cell in cells)  # no month is 00
            return "clock" if dotted else kinds.most_common(1)[0][0]
    return "empty"
