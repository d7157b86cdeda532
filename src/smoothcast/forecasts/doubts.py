"""Other worlds that a forecast must allow for, since no model's errors have shown them yet."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.screening import Screening
from smoothcast.data.screening.surprises import ZEROS
from smoothcast.data.zeros import dormant
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.bounds import PROOF
from smoothcast.forecasts.forecast import LEVELS, NORMAL_QUANTILES, Forecast

# The chance that a far reading starts a shift: at first, and just before that is confirmed.
FIRST_CHANCE, LAST_CHANCE = 0.06, 0.4
LEAST_CHANCE = 0.03  # that the outer quantile allows for, until a series has stopped
FEW = 4  # readings, whose own spread says little even if they differ
USUAL_CHANGE = 0.2  # of a series' size in one step, where the panel does not show it
SEASON_DRIFT = 10 / 365  # of a year, by which an item's season may start earlier or later


@dataclass(frozen=True)
class Revival:
    """A series that is at zero may sell again."""

    cutoff: int
    chance: float
    values: Floats  # [step, sample] what it sold before
    confirmed: bool = False  # its zeros are a new world, so the median stays there


@dataclass(frozen=True)
class Doubts:
    """All but `revivals` are [cutoff]. None of them moves the median, unless a revival is likelier than
    not, or a run of zeros is confirmed."""

    chances: Floats  # that the last reading, which was set aside, is the new level
    readings: Floats
    expected: Floats
    spreads: Floats  # [cutoff, step] the least sd of a series with too few readings to show its own
    revivals: list[Revival]

    @classmethod
    def of(cls, panel: Panel, cutoffs: Cutoffs, screening: Screening, task: Task) -> Self:
        rows, runs, pace = panel.starts[cutoffs.series] + cutoffs.known - 1, screening.runs, screening.pace
        rows = np.maximum.accumulate(np.where(np.isfinite(panel.y), np.arange(len(panel.y)), 0))[rows]
        chances, revivals = np.zeros(len(rows)), list[Revival]()
        if len(runs.onset):
            run = (np.searchsorted(runs.onset, rows, "right") - 1).clip(min=0)
            age, needed = (
                rows - runs.onset[run],
                np.where(panel.y[rows] == 0, pace.confirm_zeros, pace.confirm),
            )
            rising = FIRST_CHANCE + (LAST_CHANCE - FIRST_CHANCE) * (age / needed).clip(0, 1)
            chances = np.where((age >= 0) & (rows < runs.confirmed[run]), rising, 0.0)
            dead = (runs.kind[run] == ZEROS) & (runs.confirmed[run] <= rows) & (rows < runs.stop[run])
            for at in np.flatnonzero(dead).tolist():
                onset, start = runs.onset[run[at]], panel.starts[cutoffs.series[at]]
                before = panel.y[max(onset - pace.lasting, start) : onset]
                chance = LAST_CHANCE * (needed[at] / (age[at] + 1)) ** 2
                revivals.append(Revival(at, chance, np.tile(before, (task.horizon, 1)), True))
        if task.stops_after and pace.year:
            revivals += _seasons_to_come(panel, cutoffs, task, pace.year)
        spreads = _borrowed_spreads(panel, cutoffs, task.horizon)
        return cls(chances, panel.y[rows], screening.expected[rows], spreads, revivals)

    def apply(self, forecast: Forecast) -> Forecast:
        """Widen the quantiles to reach each other world, at the levels that its chance calls for."""
        if not (self.chances.any() or self.spreads.any() or self.revivals):
            return forecast
        mean, quantiles, median = forecast.mean.copy(), forecast.quantiles.copy(), forecast.median
        for at in np.flatnonzero(self.chances).tolist():
            reading, expected = self.readings[at], self.expected[at]
            other = (
                median[at] * reading / expected
                if 0 <= reading < expected
                else median[at] + reading - expected
            )
            quantiles[at] = reaching(quantiles[at], other, self.chances[at])
        few = self.spreads.any(1)
        borrowed = median[few, :, None] + self.spreads[few, :, None] * NORMAL_QUANTILES
        quantiles[few] = np.where(
            LEVELS < 0.5, np.minimum(quantiles[few], borrowed), np.maximum(quantiles[few], borrowed)
        )
        for revival in self.revivals:
            at, chance, values = (
                revival.cutoff,
                max(revival.chance, LEAST_CHANCE),
                np.nan_to_num(revival.values),
            )
            if revival.confirmed:
                quantiles[at] = np.where(LEVELS <= 0.5, quantiles[at].clip(max=0), quantiles[at])
            own = np.quantile(values, (1 - (1 - LEVELS) / chance).clip(min=0), axis=1).T
            quantiles[at] = np.maximum(quantiles[at], np.where(1 - chance < LEVELS, own, -np.inf))
            mean[at] = np.maximum(mean[at], revival.chance * values.mean(1))
        return replace(forecast, mean=mean, quantiles=quantiles)


def reaching(quantiles: Floats, other: Floats, chance: float) -> Floats:
    """[..., level] in which the tail of this `chance` reaches at least to the [...] `other` value."""
    quantiles = np.where(chance > LEVELS, np.minimum(quantiles, other[..., None]), quantiles)
    return np.where(1 - chance < LEVELS, np.maximum(quantiles, other[..., None]), quantiles)


def _seasons_to_come(panel: Panel, cutoffs: Cutoffs, task: Task, year: float) -> list[Revival]:
    """A dormant series may sell as it did a year before. Each return that it has made raises the chance."""
    returns, found, drift = dormant(panel, task.stops_after or 0, round(year)), [], round(SEASON_DRIFT * year)
    targets = panel.target_rows(cutoffs, task.horizon)
    back = np.round(np.ceil((np.arange(task.horizon) + 1 + drift) / year) * year).astype(np.int64)
    for at in np.flatnonzero(returns[targets[:, 0] - 1] >= 0).tolist():
        rows, count = (
            (targets[at] - back)[:, None] + np.arange(-drift, drift + 1),
            returns[targets[at, 0] - 1],
        )
        values = np.where(rows >= panel.starts[cutoffs.series[at]], panel.y[rows.clip(min=0)], 0)
        if np.nansum(values):
            found.append(Revival(at, (count + 1) / (count + 2.5), values))
        elif rows[0, drift] < panel.starts[cutoffs.series[at]]:  # it is too young to have a last year
            sold = panel.history(cutoffs.series[at])[: cutoffs.known[at]]
            latest = np.tile(sold[np.abs(sold) > 0][-drift - 1 :], (task.horizon, 1))
            found.append(Revival(at, 0.0, latest, confirmed=True))
    return found


def _borrowed_spreads(panel: Panel, cutoffs: Cutoffs, horizon: int) -> Floats:
    """[cutoff, step] for a series with a few readings, or several equal ones: the panel's relative changes up
    to that time, in the series' own size. It fades as the series' own readings come."""
    least, most = panel.extremes(cutoffs)
    counts = panel.counts(cutoffs)
    few = (counts <= FEW) | ((least == most) & (counts < PROOF))
    spreads = np.zeros((len(cutoffs), horizon))
    if not few.any():
        return spreads
    steps = np.arange(len(panel.y)) - panel.starts[panel.row_series]
    times, now = (
        steps + panel.firsts[panel.row_series],
        (panel.firsts[cutoffs.series] + cutoffs.known - 1)[few],
    )

    def pooled(values: Floats, prior: float) -> Floats:
        seen = np.isfinite(values)
        sums, sizes = (
            np.bincount(times[seen], own, times.max() + 1).cumsum() for own in (values[seen], None)
        )
        return (sums[now] + FEW * prior) / (sizes[now] + FEW)

    near, far = (pooled(_changes(panel.y, steps, lag), USUAL_CHANGE) for lag in (1, horizon))
    along = np.sqrt(np.linspace(0, 1, horizon))
    size = np.nan_to_num(np.maximum(np.abs(least), np.abs(most))[few])
    size = np.where(size > 0, size, np.expm1(pooled(np.log1p(np.abs(panel.y)), np.log(2))))
    change = near[:, None] + along * (far - near).clip(min=0)[:, None]
    spreads[few] = 1.25 * change * (size * (1 - (counts[few] - 1) / PROOF))[:, None]
    return spreads


def _changes(y: Floats, steps: Ints, lag: int) -> Floats:
    """[row] over `lag` steps, as a share of the two values' mean size, so none is above 2."""
    before = np.where(steps >= lag, np.roll(y, lag), np.nan)
    size = (np.abs(y) + np.abs(before)) / 2
    return np.abs(y - before) / np.where(size > 0, size, np.nan)
