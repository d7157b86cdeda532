"""What follows the digits in a column: multipliers, a unit, or status letters."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.reading.cells import STATUS, UNIT

SUFFIXED = r"^([-+]?[.,]?[0-9][0-9.,' ]*?)( *[^-+0-9.,' ][^0-9]{0,11}[23]?)$"
_POWERS = {"k": 3, "K": 3, "Tsd": 3, "M": 6, "m": 6, "mn": 6, "Mio": 6, "B": 9, "bn": 9, "Mrd": 9, "T": 12}
_PREFIXES = {"m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}


class Meaning(NamedTuple):
    powers: dict[str, int]  # of ten, for each suffix as it is written
    note: str


def _unit(suffixes: list[str], share: float) -> Meaning | None:
    """One word after most values. 5K and 5M are multiples, but 5 K and 5m are not."""
    word = suffixes[0].strip()
    multiple = word.rstrip(".") in _POWERS and (len(word) > 1 or (suffixes[0] == word and word != "m"))
    if len({suffix.strip() for suffix in suffixes}) > 1 or share < 0.9 or multiple:
        return None
    return Meaning(dict.fromkeys(suffixes, 0), f"Dropped the unit {word!r}")


def _multipliers(suffixes: list[str], share: float) -> Meaning | None:
    powers = {suffix: _POWERS.get(suffix.strip(" .")) for suffix in suffixes}
    if None in powers.values():
        return None
    meant = ", ".join(f"{suffix.strip()} as {10**power:,}" for suffix, power in powers.items() if power)
    return Meaning({suffix: power or 0 for suffix, power in powers.items()}, f"Read {meant}")


def _prefixed_unit(suffixes: list[str], share: float) -> Meaning | None:
    found = [re.fullmatch(rf"([mkMGT]?)({UNIT})", suffix.strip()) for suffix in suffixes]
    units = {match and match[2] for match in found}
    if len(units) > 1 or None in units or share < 0.9:
        return None
    powers = {suffix: _PREFIXES[match[1]] for suffix, match in zip(suffixes, found, strict=True) if match}
    return Meaning(powers, f"Converted all values to {units.pop()}")


def _status(suffixes: list[str], share: float) -> Meaning | None:
    if not all(re.fullmatch(STATUS, suffix.strip()) and suffix != "b" for suffix in suffixes):
        return None
    letters = ", ".join(sorted({repr(suffix.strip()) for suffix in suffixes}))
    return Meaning(dict.fromkeys(suffixes, 0), f"Dropped the status marks {letters}")


# In order. Each is given a column's distinct suffixes and the share of its values that have one.
MEANINGS: tuple[Callable[[list[str], float], Meaning | None], ...] = (
    _unit,
    _prefixed_unit,
    _multipliers,
    _status,
)


def without_suffixes(text: pd.Series) -> tuple[pd.Series, np.ndarray, str | None]:
    """One column's digits, [cell] the power of ten to apply, and a note. Suffixes of no one meaning stay."""
    text = text.str.replace("[\u00a0\u202f]", " ", regex=True).str.replace("\u2019", "'")
    suffixed = text.str.fullmatch(SUFFIXED)
    suffixes = text[suffixed].str.replace(SUFFIXED, r"\2", regex=True)
    distinct, share = suffixes.unique().tolist(), suffixed.sum() / max((text.dropna() != "0").sum(), 1)
    powers = np.zeros(len(text), np.int64)
    for recognise in MEANINGS if distinct else ():
        if meaning := recognise(distinct, share):
            powers[suffixed] = suffixes.map(meaning.powers)
            return text.str.replace(SUFFIXED, r"\1", regex=True).str.strip(), powers, meaning.note
    return text, powers, None
