"""Time zones: placing wall-clock timestamps in one, and finding the one behind a column of offsets."""

import zoneinfo
from collections.abc import Callable

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, HOUR, MINUTE, SECOND, microseconds
from smoothcast.runtime.errors import InputError, suggest

_COMMON = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
)
_ABBREVIATED = (
    *(f"Europe/{city}" for city in ("Lisbon", "Moscow")),
    *(f"America/{city}" for city in ("Halifax", "Anchorage")),
    *(f"Australia/{city}" for city in ("Adelaide", "Perth")),
    *(f"Asia/{city}" for city in ("Tokyo", "Seoul", "Hong_Kong")),
    *("Pacific/Auckland", "Pacific/Honolulu", "Africa/Johannesburg"),
)
FARTHEST_EAST = 11 * HOUR  # the earliest time in UTC at which the next day begins, in New Zealand


def checked_zone(tz: str) -> str:
    try:
        pd.Timestamp(0, tz=tz)
    except (KeyError, ValueError, OSError, TypeError):
        hint = suggest(tz, sorted(zoneinfo.available_timezones()))
        raise InputError(f"--tz {tz!r} is not a time zone. {hint}") from None
    return tz


def zone_of_offsets(utc: pd.DatetimeIndex, offsets: np.ndarray, notes: list[str]) -> str:
    """A zone that gives every one of these offsets, in microseconds."""
    if np.ptp(offsets) == 0:
        return f"UTC{offset_text(offsets[0])}" if offsets[0] else "UTC"

    def fits(zone: str, rows: slice) -> bool:
        local = microseconds(utc[rows].tz_convert(zone).tz_localize(None))
        return bool((local - microseconds(utc[rows]) == offsets[rows]).all())

    for zone in (*_COMMON, *sorted(zoneinfo.available_timezones())):
        if fits(zone, slice(None, None, len(utc) // 20 + 1)) and fits(zone, slice(None)):
            notes.append(f"The offsets from UTC change as in {zone}, so that is the zone (--tz).")
            return zone
    notes.append("The offsets from UTC fit no one zone, so times are in UTC (--tz).")
    return "UTC"


def zone_of_midnights(stamps: pd.DatetimeIndex, place: str, notes: list[str]) -> str:
    """For stamps in UTC. A database returns a local date as its midnight, which east of Greenwich falls on
    the day before. Times that move with a zone's clocks give it away; a time that never moves may be
    either."""
    utc = stamps.unique()
    clocks = np.unique(microseconds(utc) % DAY)
    if len(utc) < 3 or len(clocks) > 2 or (clocks % (15 * MINUTE)).any() or clocks.max() < FARTHEST_EAST:
        return "UTC"
    for zone in (*_COMMON, *_ABBREVIATED, *sorted(zoneinfo.available_timezones())):
        if not (microseconds(utc.tz_convert(zone).tz_localize(None)) % DAY).any():
            if len(clocks) == 1:
                raise InputError(
                    f"{place} and all the other stamps are midnight of the next day in {zone}. If they are"
                    " local dates, name their zone with --tz. If not, give --tz UTC."
                )
            notes.append(f"All stamps are midnight in {zone}, so they keep their dates there (--tz).")
            return zone
    return "UTC"


def offset_text(offset: float) -> str:
    """Microseconds as +01:00."""
    hours, minutes = divmod(int(abs(offset)) // MINUTE, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def abbreviations(zone: str | None) -> dict[str, str]:
    """The offset that each stands for. The user's `zone` settles one with several meanings, such as IST."""
    found = {"MEZ": "+01:00", "MESZ": "+02:00", "WEZ": "+00:00"}
    for name in (*_ABBREVIATED, *reversed(_COMMON), *filter(None, [zone])):
        for moment in (pd.Timestamp(2020, month, 15, tz=name) for month in (1, 7)):
            found[moment.tzname()] = offset_text(moment.utcoffset().total_seconds() * SECOND)
    return found


def localised(
    wall: pd.DatetimeIndex,
    series: np.ndarray,
    tz: str,
    place: Callable[[int], str],
    empty: Callable[[np.ndarray], np.ndarray] | None = None,
) -> pd.DatetimeIndex:
    """In the hour that comes twice, a series' first reading of each timestamp is in summer time.
    In the hour that is skipped, a row that is `empty` gets NaT."""
    ticks, summer = microseconds(wall), np.ones(len(wall), bool)
    order = slice(None, None, -1 if np.sign(np.diff(ticks)).sum() < 0 else 1)  # newest first, or oldest
    odd = np.flatnonzero(wall.tz_localize(tz, ambiguous="NaT", nonexistent="shift_forward").isna())[order]
    summer[odd] = ~pd.MultiIndex.from_arrays([series[odd], ticks[odd]]).duplicated()
    timestamps = wall.tz_localize(tz, summer, nonexistent="NaT" if (ticks % DAY).any() else "shift_forward")
    skipped = np.flatnonzero(timestamps.isna())
    placeholders = skipped[empty(skipped)] if empty and len(skipped) else skipped[:0]
    timestamps = _as_ends(wall, timestamps, series, placeholders, order)
    if len(faults := np.setdiff1d(np.flatnonzero(timestamps.isna()), placeholders)):
        standard = min(pd.Timestamp(wall[faults[0]].year, month, 15, tz=tz).utcoffset() for month in (1, 7))
        raise InputError(
            f"{place(int(faults[0]))} does not exist in {tz}, where the clocks went forward. If these stamps "
            f"ignore summer time, set --tz UTC{offset_text(standard.total_seconds() * SECOND)}."
        )
    return timestamps


def _as_ends(
    wall: pd.DatetimeIndex, timestamps: pd.DatetimeIndex, series: np.ndarray, spared: np.ndarray, order: slice
) -> pd.DatetimeIndex:
    """An hour-ending stamp at a change of the clocks is still on the old clock. So in spring it does not
    exist, and in autumn it comes twice. It moves to the moment of the change, if no other row is there."""
    instant, tz = pd.Timedelta(1, "us"), timestamps.tz
    ends = (wall - instant).tz_localize(tz, np.ones(len(wall), bool), nonexistent="NaT") + instant
    rows = np.setdiff1d(np.flatnonzero(ends.notna() & (ends != timestamps)), spared)[order]
    if not len(rows):
        return timestamps
    keys = pd.MultiIndex.from_arrays([series[rows], ends.asi8[rows]])
    near = np.flatnonzero(np.isin(timestamps.asi8, ends.asi8[rows]))
    free = ~keys.isin(pd.MultiIndex.from_arrays([series[near], timestamps.asi8[near]])) & ~keys.duplicated()
    moved = np.zeros(len(wall), bool)
    moved[rows] = free & (timestamps[rows].isna() | keys.duplicated(keep=False))
    return timestamps.where(~moved, ends)
