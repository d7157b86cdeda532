"""Calendars: which timestamps exist, what follows each, and what a model may know about them."""

import re
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoothcast.data.fiscal import Fiscal
from smoothcast.data.holidays import holidays_around
from smoothcast.data.panel import Ints
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.settings import Settings

# Durations and stamps count microseconds, which reach far beyond the years 1 to 9999.
SECOND = 1_000_000
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
WEEK, YEAR = 7 * DAY, 31_556_952 * SECOND
EVERY_DAY, WORKDAYS = tuple(range(7)), tuple(range(5))

LASTING_DAYS, LASTING_STEPS = 21, 6
_DURATIONS = {
    WEEK: "week w",
    DAY: "day d daily",
    HOUR: "hour h hr",
    MINUTE: "minute min t",
    SECOND: "second s sec",
    1000: "millisecond ms",
    1: "microsecond us",
}
_MONTHS = {12: "year y a ys as ye annual", 3: "quarter q qs qe", 1: "month m me"}
_HALF_MONTHS = {"sms": (1, 15), "semimonthly": (1, 15), "sme": (15, 31), "sm": (15, 31)}
_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Calendar(Settings):
    """A regular sequence of timestamps. Each series brings its own phase, so Saturday stays Saturday.

    `steps` are plain integers, `fixed` steps have one duration, `months` count whole months,
    `half_months` fall on two days of each, and `sessions` have the same times of day on each open day.
    `fiscal` periods last whole weeks, as in a 4-4-5 calendar.
    """

    kind: Literal["steps", "fixed", "months", "half_months", "sessions", "fiscal"] = "steps"
    every: int = 1  # integers, microseconds or months, by kind
    day: int = 1  # months: the day of the month, where 31 is the last
    second_day: int = 15  # half months: the other day
    weekdays: tuple[int, ...] = EVERY_DAY  # sessions: the open days, Monday being 0
    slots: tuple[int, ...] = (0,)  # sessions: the times of day
    closed: tuple[str, ...] = ()  # sessions: other dates without a session
    tz: str | None = None
    wall: bool = True  # steps follow the local clock, not elapsed time
    nominal: str | None = None  # steps: a declared frequency, which gives the seasons
    holidays: str | None = None
    fiscal: Fiscal | None = None  # the years of fiscal periods, and of any kind, the user's labels

    @classmethod
    def of(cls, freq: str) -> Self:
        """The calendar of a frequency such as 15min, h, B, W-SAT, ME or quarterly."""
        text = re.sub(r"(?i)half[-_ ]?hour", "30min", freq.strip())
        match = re.fullmatch(r"([1-9]\d{0,5})?[ _]?([A-Za-z]+)(-[A-Za-z]{3})?", text)
        if match:
            count, unit = int(match[1] or 1), "m" if match[2] == "MS" else match[2].lower()
            spellings = {unit, unit.removesuffix("ly")} | ({unit[:-1]} if unit[3:].endswith("s") else set())
            if unit == "b" and count == 1:
                return cls(kind="sessions", every=DAY, weekdays=WORKDAYS)
            if unit in _HALF_MONTHS and count == 1:
                return cls(kind="half_months", day=_HALF_MONTHS[unit][0], second_day=_HALF_MONTHS[unit][1])
            for size, names in _DURATIONS.items():
                if spellings & set(names.split()):
                    return cls(kind="fixed", every=count * size, wall=count * size % DAY == 0)
            for size, names in _MONTHS.items():
                if spellings & set(names.split()):
                    return cls(kind="months", every=count * size, day=31 if unit[1:] == "e" else 1)
        raise InputError(f"--freq {freq!r} is not a frequency. Try 15min, h, D, B, W, MS, ME, QS or YS.")

    @property
    def dated(self) -> bool:
        return self.kind != "steps"

    @property
    def stands_in(self) -> bool:
        """Whether its dates are not real, since the user gave only labels."""
        return bool(self.fiscal and self.fiscal.label)

    def labels(self, ds: pd.Index) -> pd.Index:
        """[row] as the user writes them, if the dates only stand in."""
        assert self.fiscal
        return self.fiscal.labels(ds, self.every * (self.kind == "months"))

    def ticks(self, ds: pd.Index) -> Ints:
        """Timestamps as integers on the clock that this calendar steps by."""
        if not self.dated:
            return np.asarray(ds, dtype=np.int64)
        return self.local(ds) if self.wall else microseconds(ds)

    def timestamps(self, ticks: Ints) -> pd.Index:
        """The inverse of `ticks`."""
        if not self.dated:
            return pd.Index(ticks)
        naive = pd.DatetimeIndex(ticks.view("M8[us]"))
        if self.tz is None:
            return naive
        if self.wall:
            return naive.tz_localize(self.tz, np.ones(len(naive), bool), nonexistent="shift_forward")
        return naive.tz_localize("UTC").tz_convert(self.tz)

    def locate(self, ticks: Ints) -> tuple[Ints, Ints]:
        """Each tick's step number, and its phase: what `place` needs to give the tick back."""
        if self.kind == "fiscal" and self.fiscal:
            return self.fiscal.period_of(ticks // DAY), ticks % DAY
        if self.kind == "months":
            position, month = np.divmod(months_of(ticks), self.every)
            return position, month * DAY + ticks % DAY
        if self.kind == "half_months":
            first, none = 2 * months_of(ticks), np.zeros_like(ticks)
            passed = [self.place(first + half, none) <= ticks for half in (0, 1)]
            return first - 1 + passed[0] + passed[1], ticks % DAY
        if self.kind == "sessions":
            day, clock = np.divmod(ticks, DAY)
            days = np.busday_count(self._first_day(), day.view("M8[D]"), busdaycal=self._open_days())
            slot = np.searchsorted(self.slots, clock, side="right") - 1
            return days * len(self.slots) + slot, np.zeros_like(ticks)
        return np.divmod(ticks, self.every)

    def place(self, position: Ints, phase: Ints) -> Ints:
        """The ticks of these step numbers."""
        if self.kind == "fiscal" and self.fiscal:
            return self.fiscal.day_of(position) * DAY + phase
        if self.kind == "months":
            return _day_in(position * self.every + phase // DAY, self.day) + phase % DAY
        if self.kind == "half_months":
            return _day_in(position // 2, np.where(position % 2, self.second_day, self.day)) + phase
        if self.kind == "sessions":
            days, slot = np.divmod(position, len(self.slots))
            day = np.busday_offset(self._first_day(), days, roll="forward", busdaycal=self._open_days())
            return day.view(np.int64) * DAY + np.array(self.slots)[slot]
        return position * self.every + phase

    def following(self, last: pd.Index, steps: int) -> pd.Index:
        """[series * step] the timestamps after each series' last one."""
        position, phase = self.locate(self.ticks(last))
        ahead = position[:, None] + np.arange(1, steps + 1)
        return self.timestamps(self.place(ahead.ravel(), phase.repeat(steps)))

    @property
    def seasons(self) -> tuple[int, ...]:
        """Candidate periods in steps, shortest first."""
        periods: list[float]
        if self.kind == "steps":
            return self.of(self.nominal).seasons if self.nominal else ()
        if self.kind == "months":
            periods = [12 / self.every]
        elif self.kind == "fiscal":
            periods = [round(self.year)]
        elif self.kind == "half_months":
            periods = [2, 24]
        elif self.kind == "sessions":
            periods = [len(self.slots), len(self.slots) * len(self.weekdays)]
        elif self.every >= DAY:
            periods = [WEEK / self.every, YEAR // self.every]
        else:
            cycles = (DAY, WEEK) if self.every > MINUTE else (HOUR, DAY)
            periods = [cycle / self.every for cycle in (cycles if self.every > SECOND else (MINUTE, HOUR))]
        return tuple(sorted({int(period) for period in periods if period > 1 and period % 1 == 0}))

    @property
    def periods(self) -> tuple[float, ...]:
        """As `seasons`, but a year is its exact length, which trading days have too."""
        if self.kind == "steps":
            return self.of(self.nominal).periods if self.nominal else ()
        if self.kind in ("months", "fiscal") or self.every < DAY:
            return tuple(map(float, self.seasons))
        year = YEAR / self.every * (len(self.weekdays) / 7 if self.kind == "sessions" else 1)
        return (
            *(float(season) for season in self.seasons if season < year - 1),
            *([year] if year >= 2 else []),
        )

    @property
    def cycle(self) -> int:
        """The steps in a day if they are shorter than one, or else in the shortest season."""
        if self.kind == "fixed" and self.every < DAY:
            return 1 if DAY % self.every else DAY // self.every
        return (*self.seasons, 1)[0]

    def phases(self, ds: pd.Index) -> Ints:
        """[row] each step's place in the `cycle`, by the wall clock."""
        return self.locate(self.local(ds) if self.dated else self.ticks(ds))[0] % self.cycle

    @property
    def feature_names(self) -> tuple[str, ...]:
        if not self.dated or self.duration >= YEAR:
            return ()
        names = ["day_sin", "day_cos"] if self.duration < DAY else []
        if self.duration < WEEK:
            names += ["week_sin", "week_cos"]
            names += [name for day, name in ((5, "saturday"), (6, "sunday")) if day in self.weekdays]
        names += ["year_sin", "year_cos"]
        return (*names, "holiday") if self.holidays and self.duration <= WEEK else tuple(names)

    def features(self, ds: pd.Index) -> NDArray[np.float32]:
        """[row, feature] in [-1, 1], in local time, in the order of `feature_names`."""
        if not self.feature_names:
            return np.zeros((len(ds), 0), np.float32)
        rows, local = pd.factorize(self.local(ds))
        day = local // DAY
        year = months_of(local) % 12 / 12 if self.kind == "months" else local % YEAR / YEAR
        columns = {"saturday": weekday_of(day) == 5, "sunday": weekday_of(day) == 6}
        for cycle, turns in (("day", local % DAY / DAY), ("week", weekday_of(day) / 7), ("year", year)):
            angle = 2 * np.pi * turns
            columns |= {f"{cycle}_sin": np.sin(angle), f"{cycle}_cos": np.cos(angle)}
        if self.holidays and "holiday" in self.feature_names:
            covered = day[:, None] + np.arange(max(1, self.duration // DAY))  # [timestamp, day of its step]
            dates = [date for date, _ in holidays_around(self.holidays, day)]
            columns["holiday"] = np.isin(covered, dates).any(axis=1)
        return np.stack([columns[name] for name in self.feature_names], axis=1).astype(np.float32)[rows]

    def days_of(self, ds: pd.Index, named_by_end: bool) -> tuple[Ints, Ints]:
        """[row] the first day that each step covers, and the day after its last. Months say themselves
        whether they are named by their end."""
        local = self.local(ds)
        if self.kind == "fiscal" and self.fiscal:
            period = self.fiscal.period_of(local // DAY)
            return self.fiscal.first_day(period), self.fiscal.first_day(period + 1)
        if self.kind == "months":
            month = months_of(local)
            by_end = self.day == 31 or (month % self.every == self.every - 1).all()
            month = month - by_end * (self.every - 1)
            return _day_in(month, 1) // DAY, _day_in(month + self.every, 1) // DAY
        day, span = local // DAY, max(1, self.duration // DAY)
        if self.kind == "half_months":
            position = self.locate(local)[0]
            by_end = int(self.second_day == 31)
            first, stop = (self.place(position + k - by_end, 0 * local) // DAY + by_end for k in (0, 1))
            return first, stop
        first = day - named_by_end * (span - 1)
        return first, first + span

    def clock(self, ds: pd.Index) -> NDArray[np.int16]:
        """[row] the steps by which the wall clock is ahead of where it stands at its earliest."""
        if not (self.tz and self.dated) or self.wall:
            return np.zeros(len(ds), np.int16)
        offsets = self.local(ds) - microseconds(ds)
        steps, rest = np.divmod(offsets - offsets.min(), self.every)
        return (steps * (not rest.any())).astype(np.int16)

    def clock_change(self, last: pd.Timestamp) -> int:
        """The steps by which the clocks move in the two years around `last`; none if the grid follows
        them."""
        if not (self.tz and self.dated):
            return 0
        return int(self.clock(pd.date_range(last - pd.Timedelta(days=365), periods=25, freq="30D")).max())

    @property
    def year(self) -> float:
        """In steps; none if it is undated."""
        if self.kind == "sessions":
            return YEAR / WEEK * len(self.weekdays) * len(self.slots)
        return YEAR / self.duration if self.dated else 0.0

    @property
    def lasting(self) -> int:
        """The steps from which a stop or an unusual stretch is more than a pause."""
        return max(self.steps_in(LASTING_DAYS), LASTING_STEPS)

    def steps_in(self, days: int) -> int:
        """About how many steps that many days have; none if it is undated."""
        if self.kind == "sessions":
            return days * len(self.weekdays) * len(self.slots) // 7
        return days * DAY // self.duration if self.dated else 0

    def describe(self) -> str:
        if self.kind == "steps":
            return f"undated steps ({self.of(self.nominal).describe()})" if self.nominal else "undated steps"
        if self.kind == "fiscal" and self.fiscal:
            weeks = "-".join(map(str, self.fiscal.weeks[: 3 if len(self.fiscal.weeks) == 12 else 1]))
            return f"fiscal periods of {weeks} weeks"
        if self.kind == "half_months":
            second = "the last" if self.second_day == 31 else self.second_day
            return f"twice a month, on day {self.day} and {second}" + (f", in {self.tz}" if self.tz else "")
        units = _MONTHS if self.kind == "months" else _DURATIONS
        size = next(size for size in units if self.every % size == 0)
        count, unit = self.every // size, units[size].split()[0]
        text = f"every {unit}" if count == 1 else f"every {count} {unit}s"
        if self.kind == "months":
            text += {1: "", 31: ", at month end"}.get(self.day, f", on day {self.day}")
        if self.kind == "sessions":
            days = ", ".join(_DAY_NAMES[day] for day in self.weekdays)
            days = {WORKDAYS: "Mon to Fri", EVERY_DAY: "all week"}.get(self.weekdays, days)
            opens, closes = (
                f"{self.slots[end] // HOUR:02}:{self.slots[end] // MINUTE % 60:02}" for end in (0, -1)
            )
            intraday = len(self.slots) > 1
            text = f"{text} from {opens} to {closes} ({days})" if intraday else f"trading days ({days})"
        return f"{text}, in {self.tz}" if self.tz else text

    @property
    def duration(self) -> int:
        """Of a step, on average."""
        return self.every * {"months": YEAR // 12, "half_months": YEAR // 24}.get(self.kind, 1)

    def local(self, ds: pd.Index) -> Ints:
        """Timestamps as integers on the wall clock."""
        timestamps = pd.DatetimeIndex(ds)
        return microseconds(timestamps.tz_convert(self.tz).tz_localize(None) if timestamps.tz else timestamps)

    def _open_days(self) -> np.busdaycalendar:
        return np.busdaycalendar([day in self.weekdays for day in EVERY_DAY], np.array(self.closed, "M8[D]"))

    @staticmethod
    def _first_day() -> np.datetime64:
        """Open days are counted from before any data, as numpy counts backwards differently."""
        return np.datetime64("0001-01-01")


def microseconds(ds: pd.Index) -> Ints:
    """Since 1970, in UTC if the timestamps have a zone."""
    return pd.DatetimeIndex(ds).as_unit("us").asi8


def months_of(ticks: Ints) -> Ints:
    return ticks.view("M8[us]").astype("M8[M]").view(np.int64)


def _day_in(month: Ints, day: Ints | int) -> Ints:
    """The tick of that day, or of the month's last if it has fewer."""
    first, after = (each.view("M8[M]").astype("M8[D]").view(np.int64) for each in (month, month + 1))
    return np.minimum(first + day - 1, after - 1) * DAY


def weekday_of(day: Ints) -> Ints:
    return (day + 3) % 7  # 1970 began on a Thursday
