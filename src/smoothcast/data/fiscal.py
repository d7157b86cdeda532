"""Fiscal years of 52 or 53 whole weeks, and the labels by which a company knows its periods."""

import re
from calendar import month_abbr

import numpy as np
import pandas as pd

from smoothcast.data.panel import Ints
from smoothcast.runtime.settings import Settings

PATTERNS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4)  # the weeks in each period
LABEL = "fiscal_period"  # the column of a forecast that holds the labels


class Fiscal(Settings):
    """A year begins on the first `weekday` from `lead` days before the first of its `month`. The defaults are
    ISO's. Days count from 1970, and periods from the first of the year 0."""

    weekday: int = 0  # Monday being 0
    month: int = 1
    lead: int = 3
    weeks: tuple[int, ...] = ()  # in each period, of which the last takes any week 53
    by_end: bool = False  # a period's timestamp is its last day
    label: str = ""  # such as FY{YYYY} P{NN}

    @property
    def years_early(self) -> int:
        """A year of months from July or later is named for its end, unless it is written as 2020/21."""
        return int(self.month > 6 and "{ZZ" not in self.label)

    def opening(self, year: Ints) -> Ints:
        """The first day of each."""
        month = (year - 1970) * 12 + self.month - 1
        earliest = month.astype("M8[M]").astype("M8[D]").view(np.int64) - self.lead
        return earliest + (self.weekday - 3 - earliest) % 7

    def week_of(self, day: Ints) -> tuple[Ints, Ints]:
        """The year that holds each day, and its week in that year, from 0."""
        year = day.astype("M8[D]").astype("M8[Y]").view(np.int64) + 1970
        year = year - 1 + (self.opening(year) <= day) + (self.opening(year + 1) <= day)
        return year, (day - self.opening(year)) // 7

    def period_of(self, day: Ints) -> Ints:
        year, week = self.week_of(day)
        return year * len(self.weeks) + np.searchsorted(np.cumsum(self.weeks[:-1]), week, "right")

    def first_day(self, period: Ints) -> Ints:
        year, number = np.divmod(period, len(self.weeks))
        return self.opening(year) + 7 * np.cumsum([0, *self.weeks])[number]

    def day_of(self, period: Ints) -> Ints:
        """That names each."""
        return self.first_day(period + self.by_end) - self.by_end

    def labelled(self, year: int, number: int) -> str:
        in_a_quarter = 13 if "W" in self.label.upper() else 3
        parts: dict[str, int | str] = {
            "YYYY": year,
            "YY": year % 100,
            "ZZZZ": year + 1,
            "ZZ": (year + 1) % 100,
        }
        parts |= {"Q": min((number - 1) // in_a_quarter, 3) + 1, "MMM": month_abbr[min(number, 12)]}
        return re.sub(r"\{(\w+)\}", lambda at: f"{parts.get(at[1], number):0{len(at[1])}}", self.label)

    def labels(self, ds: pd.Index, months: int) -> pd.Index:
        """[row] `months` are those of a step, if it counts any. The first number is then January's."""
        rows, distinct = pd.DatetimeIndex(ds).tz_localize(None).factorize()
        days = distinct.to_numpy("M8[D]").view(np.int64)
        if months:
            year = distinct.year.to_numpy() - (distinct.month < self.month) + self.years_early
            number = (distinct.month.to_numpy() - 1) // months
        else:
            year, number = (
                np.divmod(self.period_of(days), len(self.weeks)) if self.weeks else self.week_of(days)
            )
        return pd.Index(list(map(self.labelled, year.tolist(), (number + 1).tolist())), dtype="str")[rows]
