"""The moments and periods that a user names: `--as-of TIME` and `--ignore FROM..TO`."""

import re

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.panel import Ints
from smoothcast.runtime.errors import InputError

_ISO = re.compile(r"\d{4}(Q[1-4]|-\d\d(-\d\d([T ]\d\d(:\d\d){0,2})?)?)?")


def extent_of(text: str, calendar: Calendar, flag: str) -> tuple[int, int]:
    """The first and the last tick of what a text names, which may be a whole day, month or year."""
    text = text.strip()
    try:
        if not calendar.dated:
            return int(text), int(text)
        if _ISO.fullmatch(text):
            period = pd.Period(text)
            ends = pd.DatetimeIndex([period.start_time, period.end_time.floor("us")])
        elif _ISO.match(text) and text[4:5] == "-":
            ends = pd.DatetimeIndex([pd.Timestamp(text)] * 2)
        else:
            raise ValueError(text)
    except (ValueError, OverflowError):
        form = "a time such as 2024-03-31 or 2024-03-31T14:00" if calendar.dated else "a step number"
        raise InputError(f"{flag} cannot read {text!r}. Give {form}.") from None
    if calendar.tz and not ends.tz:
        ends = ends.tz_localize(calendar.tz, np.array([True, False]), nonexistent="shift_forward")
    elif ends.tz and not calendar.tz:
        ends = ends.tz_localize(None)
    first, last = calendar.ticks(ends).tolist()
    return first, last


def period_of(text: str, calendar: Calendar) -> tuple[int, int]:
    """The first and the last tick of `FROM..TO`, or of one time alone."""
    start, dots, stop = text.partition("..")
    first, last = (
        extent_of(start, calendar, "--ignore")[0],
        extent_of(stop if dots else start, calendar, "--ignore")[1],
    )
    if last < first:
        raise InputError(f"--ignore {text} ends before it begins. Write the earlier time first.")
    return first, last


def as_typed(time: object) -> str:
    """A timestamp or a step number as these flags take it, with no space for a shell to split at."""
    if not isinstance(time, pd.Timestamp):
        return str(time)
    return time.tz_localize(None).isoformat().removesuffix("T00:00:00")


def last_steps(text: str, calendar: Calendar, phases: Ints) -> Ints:
    """[series] the number of each one's last step at or before `--as-of`."""
    tick = extent_of(text, calendar, "--as-of")[1]
    steps = calendar.locate(np.array([tick]))[0].repeat(len(phases))
    while (late := calendar.place(steps, phases) > tick).any():
        steps -= late
    return steps
