"""Stamps in unusual spellings, rewritten in plain ones. A new spelling is one entry in `SPELLINGS`."""

from collections.abc import Callable

import pandas as pd

from smoothcast.reading.cells import DASH
from smoothcast.reading.times.zones import abbreviations
from smoothcast.runtime.errors import InputError

_DAY = r"\d+[-/.]\w+[-/.]\d+"
_HOUR = r"\d\d?[:.]\d\d(?:[:.]\d\d)?(?:\s*[AP]M)?"
_LONG_DASH = "\N{EN DASH}"
_SAMPLE = 200

# Pattern and replacement, in order, on text in capitals. One applies if it matches in a sample of the column.
SPELLINGS = (
    (r"^(\d{4}) ?[年년] ?第?([1-4])季度$", r"\1Q\2"),
    (r"^(\d{4}) ?[年년]度?$", r"\1-01"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]份?$", r"\1-\2"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?(\(.\))?", r"\1-\2-\3 "),
    (r"(\d) ?[時时시点]$", r"\1:00"),
    (r"(\d) ?[時时시点] ?(\d\d) ?[分분]$", r"\1:\2"),
    (rf"^({_DAY}.*?){DASH}{_DAY}.*?(\s*\([A-Z/]+\))?$", r"\1"),  # an interval is named by its start
    (rf"^(.*\s{_HOUR})(?:\s+-\s*|-\s+|\s*(?:{_LONG_DASH}|TO|BIS)\s*){_HOUR}", r"\1"),
    (rf"^({_DAY}\s+\d\d) - \d\d$", r"\1:00"),
    (r"\s*(UHR|KLO|KL\.)\s*", " "),
    (rf"^({_DAY}\.?[T\s,_]+\d\d?)[.H-]([0-5]\d)[.-]([0-5]\d)", r"\1:\2:\3"),
    (rf"^({_DAY}\.?[T\s,_]+\d\d?)[.H]([0-5]\d)", r"\1:\2"),
    (r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(\d\d)(Z?)$", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(Z?)$", r"\1-\2-\3 \4:\5\6"),
    (r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)$", r"\1-\2-\3 \4:00"),
    (r"^(\d{4}-\d\d-\d\d)[T ](\d\d)$", r"\1 \2:00"),
    (r"^([A-Z]{3} [A-Z]{3} +\d\d?) (\d\d:.*) (\d{4})$", r"\1 \3 \2"),  # as Unix writes it
)
_TWICE = r"(\s\d\d?)[AB](:\d\d)|(:\d\d)\s*(?:DST|\*)$"  # marks on the hour that comes twice


def respelt(text: pd.Series, zone: str | None, place: Callable[[int], str]) -> pd.Series:
    text = (
        text.str.upper()
        .str.replace("[\u00a0\u202f]", " ", regex=True)
        .str.replace(_TWICE, r"\1\2\3", regex=True)
    )
    text = _without_ends(text)
    for pattern, plain in SPELLINGS:
        if text.iloc[:: len(text) // _SAMPLE + 1].str.count(pattern).any():
            text = text.str.replace(pattern, plain, regex=True).str.strip()
    return _with_offsets(text, zone, place)


def _without_ends(text: pd.Series) -> pd.Series:
    """In 00:00-01:00 the second part is an offset from UTC, unless it moves with the first."""
    pattern = rf"^(.*\s{_HOUR})-({_HOUR})$"
    ends = text.head(_SAMPLE).str.extract(pattern)[1]
    return text.str.replace(pattern, r"\1", regex=True) if ends.nunique() > 2 else text


def _with_offsets(text: pd.Series, zone: str | None, place: Callable[[int], str]) -> pd.Series:
    """In place of a zone's abbreviation."""
    pattern = r"^(.*:\d\d(?:[.,]\d+)?(?:\s*[AP]M)?)\s+\(?([A-Z]{3,5})\)?$"
    named = text.str.fullmatch(pattern)
    if not named.any():
        return text
    names = text.str.replace(pattern, r"\2", regex=True)
    offsets = names.map(abbreviations(zone) | {"UTC": "Z"}).astype("str")
    if (unknown := named & offsets.isna()).any():
        raise InputError(
            f"{place(int(unknown.argmax()))} names a zone that is unknown or has several meanings. "
            "Set --tz to the place that uses it, such as Asia/Kolkata for IST."
        )
    return text.mask(named, text.str.replace(pattern, r"\1", regex=True) + offsets)
