"""Stamps in unusual spellings, rewritten in plain ones."""

from collections.abc import Callable

import pandas as pd

from smoothcast.reading.spellings import HOUR, SPELLINGS
from smoothcast.reading.times.zones import abbreviations
from smoothcast.runtime.errors import InputError

_SAMPLE = 200  # cells, in which a spelling must occur to be applied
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
    pattern = rf"^(.*\s{HOUR})-({HOUR})$"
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
