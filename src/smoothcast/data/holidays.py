"""Public holidays and exchanges' closures, by name, as bits of the steps that they touch."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from smoothcast.runtime.errors import InputError

Bits = NDArray[np.uint64]
Days = NDArray[np.int64]  # since 1970

# How a day can stand to a holiday. The first three are the holiday itself, by the day that it falls on.
KINDS = ("weekday", "saturday", "sunday", "eve", "morrow", "approach", "wake", "bridge")
ON, AROUND = slice(0, 3), slice(3, 7)
NEAR = [0, 1, 2, 3, 4, 7]  # the holiday, the days beside it, and a bridge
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
        region = next((own for own in make(code).subdivisions if own.upper() == region), region)
        plain = make(code, subdiv=region or None)
    except NotImplementedError:
        raise InputError(
            f"--holidays {place!r} is not known. Give a country, a region or an exchange,"
            " such as DK, AU-VIC or NYSE."
        ) from None
    language = "en_US" if "en_US" in plain.supported_languages else plain.default_language
    return make(code, subdiv=region or None, years=years, language=language)


def place_notes(place: str) -> list[str]:
    """Refuses a place that is not known."""
    holidays_of(place, 2000, 2000)
    if place.upper() not in ("GB", "UK"):
        return []
    return [
        f"Warning: --holidays {place} has only the days that all four nations share, and so lacks Easter"
        " Monday and the summer bank holiday. Give GB-ENG, GB-WLS, GB-SCT or GB-NIR."
    ]


def holidays_around(place: str, days: Days, years_ahead: int = 1) -> tuple[tuple[int, str], ...]:
    first, last = np.array([days.min(), days.max()]).view("M8[D]").astype("M8[Y]").view(np.int64) + 1970
    return holidays_of(place, int(first) - 1, int(last) + years_ahead)


@dataclass(frozen=True)
class Holidays:
    """Those that a model knows, in the order of their bits. The library's names change between its versions,
    so a holiday is recognised by its dates."""

    place: str
    names: tuple[str, ...]
    dates: tuple[tuple[int, ...], ...]  # [name] in the years of the data and the next few

    @classmethod
    def of(cls, place: str, days: Days) -> Self:
        """The most frequent come first."""
        found = _by_name(holidays_around(place, days, 5))
        names = sorted(found, key=lambda name: (-len(found[name]), name))[:MOST_NAMES]
        return cls(place, tuple(names), tuple(tuple(sorted(found[name])) for name in names))

    def by_name(self, days: Days) -> dict[str, Days]:
        """The dates of each around `days`, and last those of all `OTHER` holidays."""
        own = {name: set(dates) for name, dates in zip(self.names, self.dates, strict=True)}
        stored = np.array([day for dates in self.dates for day in dates] or days)
        then, found = _by_name(holidays_around(self.place, stored)), {**own, OTHER: set[int]()}
        for name, dates in _by_name(holidays_around(self.place, days)).items():
            shares = {
                key: len(then.get(name, dates) & old) / len(then.get(name, dates) | old)
                for key, old in own.items()
            }
            best = max(shares, key=lambda key: (shares[key], key == name), default=OTHER)
            if not shares.get(best):  # as when a model has only its names
                undated = [key for key in own if not own[key]]
                best = name if name in own else [*get_close_matches(name, undated, 1, 0.8), OTHER][0]
            found[best] = found[best] | dates
        return {name: np.array(sorted(dates), np.int64) for name, dates in found.items()}


def _by_name(holidays: tuple[tuple[int, str], ...]) -> dict[str, set[int]]:
    found: dict[str, set[int]] = {}
    for day, name in holidays:
        found.setdefault(name, set()).add(day)
    return found


def holiday_bits(holidays: Holidays, days: Days, span: int) -> Bits:
    """[step, kind] a bit for each name, for steps that cover `span` days from each of `days`.

    Around a step of several days, the eve and the morrow are the steps before and after it."""
    first = int(days.min()) - 400
    on = np.zeros(int(days.max()) + 400 - first, np.uint64)
    for place, (name, dates) in enumerate(holidays.by_name(days).items()):
        inside = dates[(dates >= first) & (dates < first + len(on))]
        on[inside - first] |= np.uint64(1 << (MOST_NAMES if name == OTHER else place))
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
