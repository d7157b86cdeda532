"""Public holidays and exchanges' closures, by name, as bits of the steps that they touch."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoothcast.runtime.errors import InputError

Bits = NDArray[np.uint64]

# How a day can stand to a holiday. The first three are the holiday itself, by the day that it falls on.
KINDS = ("weekday", "saturday", "sunday", "eve", "morrow", "approach", "wake", "bridge")
ON, AROUND = slice(0, 3), slice(3, 7)
MOST_NAMES = 63  # the last bit stands for all other names
OTHER = "Other holidays"
_OFFSETS = {"eve": (-1,), "morrow": (1,), "approach": (-2, -3, -4), "wake": (2, 3, 4)}


def is_exchange(place: str) -> bool:
    import holidays

    return place.upper() in holidays.list_supported_financial()


@lru_cache(maxsize=32)
def holidays_of(place: str, first_year: int, last_year: int) -> tuple[tuple[int, str], ...]:
    """(day since 1970, name) for a country, a region such as AU-VIC, or an exchange such as NYSE.
    A day off in lieu has its holiday's name."""
    found = _library(place, range(max(first_year, 1), min(last_year, 9998) + 1))
    return tuple(
        (int(np.datetime64(date, "D").view(np.int64)), re.sub(r"^Monday following | *\(.*\)", "", name))
        for date in sorted(found)
        for name in found.get_list(date)
    )


def _library(place: str, years: range) -> Any:
    """In English where there is a translation, and never in the language of the machine."""
    import holidays

    code, _, region = place.upper().partition("-")
    make = holidays.financial_holidays if is_exchange(code) else holidays.country_holidays
    try:
        plain = make(code, subdiv=region or None)
    except NotImplementedError:
        raise InputError(
            f"--holidays {place!r} is not known. Give a country, a region or an exchange,"
            " such as DK, AU-VIC or NYSE."
        ) from None
    language = "en_US" if "en_US" in plain.supported_languages else plain.default_language
    return make(code, subdiv=region or None, years=years, language=language)


def holidays_around(place: str, days: NDArray[np.int64], years_ahead: int = 1) -> tuple[tuple[int, str], ...]:
    first, last = np.array([days.min(), days.max()]).view("M8[D]").astype("M8[Y]").view(np.int64) + 1970
    return holidays_of(place, int(first) - 1, int(last) + years_ahead)


def holiday_names(place: str, days: NDArray[np.int64]) -> tuple[str, ...]:
    """Those of these days' years and the next few, the most frequent first."""
    names, counts = np.unique([name for _, name in holidays_around(place, days, 5)], return_counts=True)
    return tuple(names[np.argsort(-counts, kind="stable")[:MOST_NAMES]].tolist())


def holiday_bits(place: str, names: tuple[str, ...], days: NDArray[np.int64], span: int) -> Bits:
    """[step, kind] a bit for each name, for steps that cover `span` days from each of `days`.
    Around a step of several days, the eve and the morrow are the steps before and after it."""
    first, bit = int(days.min()) - 400, {name: np.uint64(1 << place) for place, name in enumerate(names)}
    on = np.zeros(int(days.max()) + 400 - first, np.uint64)
    for day, name in holidays_around(place, days):
        if 0 <= day - first < len(on):
            on[day - first] |= bit.get(name, np.uint64(1 << MOST_NAMES))
    weekday = (np.arange(len(on)) + first + 3) % 7
    kinds = {"weekday": on * (weekday < 5), "saturday": on * (weekday == 5), "sunday": on * (weekday == 6)}
    if span == 1:
        for kind, offsets in _OFFSETS.items():
            kinds[kind] = np.bitwise_or.reduce([np.roll(on, offset) for offset in offsets]) * (on == 0)
        off = (on > 0) | (weekday >= 5)
        kinds["bridge"] = (np.roll(on, 1) | np.roll(on, -1)) * (~off & np.roll(off, 1) & np.roll(off, -1))
    else:
        kinds |= {"eve": np.roll(on, -span), "morrow": np.roll(on, span)}
    by_day = np.column_stack([kinds.get(kind, np.zeros_like(on)) for kind in KINDS])
    return np.bitwise_or.reduce(by_day[days[:, None] - first + np.arange(span)], axis=1)
