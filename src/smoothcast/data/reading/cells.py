"""What a cell looks like. These guide inference; `numbers` and `dates` do the parsing."""

import re

MISSING: tuple[str, ...] = (
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nat",
    "<na>",
    "-",
    "--",
    ".",
    "..",
    "?",
)
MISSING += ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")  # as a workbook's are
MONTH_NAME = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
CURRENCY = "[$€£¥₹₩₽₺]|R\\$|US\\$|USD|EUR|GBP|CHF|DKK|SEK|NOK|kr\\.?|zł"

_NUMBER = re.compile(
    rf"[-+(\u2212]?({CURRENCY})?\s?[-+]?[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?\s?(%|{CURRENCY})?\)?"
)
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d))([T\s,_].*)?|\d{8}T\d{4}.*"
    r"|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d{4}[- ]?[QWM]\d\d?(-\d)?|Q\d[- /]?\d{4}"
    rf"|([a-z]+,? )?(\d\d?\.?[- /]?|\d{{4}}[- /])?({MONTH_NAME})[a-z]*\.?([- /,]*\d[\d\W]*([ap]m|gmt|utc)?)"
    rf"|\d{{4}}[- ]({MONTH_NAME})[a-z]*",
    re.IGNORECASE,
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)(?=,? )")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?", re.IGNORECASE)


def kind_of(cell: str) -> str:
    """One of empty, date, clock, number and text."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return "empty"
    if len(cell) > 64:
        return "text"
    cell = _ORDINAL.sub("", cell)
    for kind, pattern in (("date", _DATE), ("clock", _CLOCK), ("number", _NUMBER)):
        if pattern.fullmatch(cell):
            return kind
    return "text"
