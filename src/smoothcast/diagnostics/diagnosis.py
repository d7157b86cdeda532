"""The diagnostics' choices and the evidence for them, as saved in diagnostics.json."""

from typing import Literal

from pydantic import FiniteFloat

from smoothcast.diagnostics.task import Task
from smoothcast.runtime.progress import WARNING
from smoothcast.runtime.settings import Settings

Verdict = Literal["stationary", "unit root", "constant", "too short"]


class UnitRootTest(Settings):
    statistic: FiniteFloat
    p_value: FiniteFloat  # KPSS's table only spans 0.01 to 0.1
    lags: int
    rho2: FiniteFloat | None = None  # CADF only: 1 when the covariates explain nothing


class Stationarity(Settings):
    """A test is None when the series is too short or too regular for it."""

    verdict: Verdict
    disagreement: bool = False  # the Dickey-Fuller test and KPSS point opposite ways
    adf: UnitRootTest | None = None
    kpss: UnitRootTest | None = None
    cadf: UnitRootTest | None = None
    coarse: UnitRootTest | None = None  # ADF on block means, where both other tests reject
    covariates: tuple[str, ...] = ()  # those in the CADF regression
    differenced_covariates: tuple[str, ...] = ()


class SeriesEvidence(Settings):
    id: str
    observations: int  # values tested
    levels: Stationarity  # the series as it is
    adjusted: Stationarity | None = None  # after allowing for the seasons, if there are any

    @property
    def verdict(self) -> Verdict:
        return (self.adjusted or self.levels).verdict


class SeasonEvidence(Settings):
    """The measures are None when no series varies over two full cycles."""

    period: int
    source: Literal["calendar", "data", "user"]
    kept: bool
    assumed: bool = False  # kept for the calendar's sake: the data neither shows it nor speaks against it
    strength: FiniteFloat | None = None  # share of variance, net of trend and shorter seasons
    p_value: FiniteFloat | None = None  # the median series'
    share: FiniteFloat | None = None  # of the series that show it


class Correlogram(Settings):
    """Of the differenced series, pooled over a panel. Entry i belongs to lag i + 1."""

    acf: tuple[FiniteFloat, ...] = ()
    pacf: tuple[FiniteFloat, ...] = ()
    band: FiniteFloat | None = None  # a lag counts when its |PACF| is above this
    memory: int = 0  # the last lag that counts


class Diagnosis(Settings):
    task: Task
    warnings: tuple[str, ...]
    total_series: int
    series: tuple[SeriesEvidence, ...]  # the sample
    seasons: tuple[SeasonEvidence, ...]
    correlogram: Correlogram
    level_power: FiniteFloat | None = None  # changes grow as this power of the level
    idle: tuple[str, ...] = ()  # the covariates that show no relation to the target
    copies: tuple[str, ...] = ()  # the future covariates that are nearly the target itself

    def summary(self) -> list[str]:
        """A few plain sentences on what was found and chosen."""
        task, memory = self.task, self.correlogram.memory
        lines = []
        if len(self.series) < self.total_series:
            lines.append(f"The diagnostics use {len(self.series)} of the {self.total_series} series.")
        lines += [self._seasons(), self._unit_roots()]
        if task.seasonal_differences:
            lines.append(f"The value {task.season} steps earlier predicts better than the recent level does.")
        if task.transform:
            lines.append("The variation grows with the level, so the models that allow it use logarithms.")
        if task.long_season:
            lines.append(
                f"The season of {task.long_season} steps repeats best, so models with one season take it."
            )
        if task.sparse:
            lines.append("Demand is sparse: many values are zero.")
        if self.idle:
            names = ", ".join(map(repr, self.idle[:8])) + (", ..." if len(self.idle) > 8 else "")
            lines.append(
                f"The tests find no relation between the target and {names},"
                " so networks and trees leave that out."
            )
        reach = f"The last significant lag is {memory}" if memory else "No lag is significant"
        lines.append(f"{reach}; the look-back is {task.lookback}.")
        if task.horizon > (furthest := max([memory + task.differences, *task.seasons])):
            lines.append(
                f"The horizon ({task.horizon}) is longer than the last significant lag or season"
                f" ({furthest}). Beyond that, the target's own past tells little more than its level, trend"
                " and seasons."
            )
        return lines

    def notes(self) -> list[str]:
        """All that it has to tell the user."""
        return [*self.summary(), *(WARNING + text for text in self.warnings), *self.leak_warnings()]

    def leak_warnings(self) -> list[str]:
        return [
            f"Warning: the future covariate {name!r} is nearly the target itself. Unless it is really known"
            " in advance, these scores are too good to be true: drop it from --future."
            for name in self.copies
        ]

    def _seasons(self) -> str:
        kept = [
            f"{season.period} steps"
            + (" (assumed from the calendar)" if season.assumed else "")
            + ("" if season.assumed or season.strength is None else f" (strength {season.strength:.2f})")
            for season in self.seasons
            if season.kept
        ]
        return f"Season{'s' if len(kept) > 1 else ''}: {', '.join(kept)}." if kept else "No season is used."

    def _unit_roots(self) -> str:
        verdicts = [series.verdict for series in self.series]
        rooted = sum(series.levels.verdict == "unit root" for series in self.series)
        if self.task.seasonal_differences and not self.task.differences and 2 * rooted > len(verdicts):
            subject = "The series has" if len(verdicts) == 1 else f"{rooted} of {len(verdicts)} series have"
            return f"{subject} a unit root, which the seasonal difference allows for."
        if len(verdicts) == 1:
            finding = {
                "stationary": "The series is stationary",
                "unit root": "The series has a unit root",
                "constant": "The series is constant",
                "too short": "The series is too short to test for a unit root",
            }[verdicts[0]]
        else:
            finding = f"A unit root shows in {verdicts.count('unit root')} of {len(verdicts)} series"
        allowance = " after allowing for the season" if self.task.seasons else ""
        return f"{finding}{allowance}; {'one' if self.task.differences else 'no'} first difference is taken."
