"""Time zones: placing wall-clock timestamps in one, and finding the one behind a column of offsets."""

import zoneinfo
from collections.abc import Callable

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, MINUTE, microseconds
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
        hours, minutes = divmod(int(abs(offsets[0])) // MINUTE, 60)
        return f"UTC{'-' if offsets[0] < 0 else '+'}{hours:02}:{minutes:02}" if offsets[0] else "UTC"

    def fits(zone: str, rows: slice) -> bool:
        local = microseconds(utc[rows].tz_convert(zone).tz_localize(None))
        return bool((local - microseconds(utc[rows]) == offsets[rows]).all())

    for zone in (*_COMMON, *sorted(zoneinfo.available_timezones())):
        if fits(zone, slice(None, None, len(utc) // 20 + 1)) and fits(zone, slice(None)):
            notes.append(f"The offsets from UTC change as in {zone}, so that is the zone (--tz).")
            return zone
    notes.append("The offsets from UTC fit no one zone, so times are in UTC (--tz).")
    return "UTC"


def localised(
    wall: pd.DatetimeIndex, series: np.ndarray, tz: str, place: Callable[[int], str]
) -> pd.DatetimeIndex:
    """In the hour that comes twice, a series' first reading of each timestamp is in summer time."""
    ticks, summer = microseconds(wall), np.ones(len(wall), bool)
    odd = np.flatnonzero(wall.tz_localize(tz, ambiguous="NaT", nonexistent="shift_forward").isna())
    if len(odd):
        if np.sign(np.diff(ticks)).sum() < 0:
            odd = odd[::-1]  # newest first
        summer[odd] = ~pd.DataFrame({"series": series[odd], "tick": ticks[odd]}).duplicated()
    timestamps = wall.tz_localize(tz, summer, nonexistent="NaT" if (ticks % DAY).any() else "shift_forward")
    if timestamps.hasnans:
        row = int(timestamps.isna().argmax())
        raise InputError(
            f"{place(row)}: {wall[row]} does not exist in {tz}, where the clocks went forward. "
            "If these stamps ignore summer time, give a fixed offset, such as --tz UTC+01:00."
        )
    return timestamps
