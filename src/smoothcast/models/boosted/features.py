"""The table that trees read: a row for each cutoff and step ahead, in the units of its own recent history."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smoothcast.data.holidays import ON
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.running import Running, filled
from smoothcast.diagnostics.task import Task

CYCLES = (1, 2, 3, 4, 5, 6, 7, 8)  # earlier values at the target's phase


class Rows(NamedTuple):
    """The target of a row is `(y - level) / scale`."""

    features: Floats  # [row, feature]
    level: Floats  # [row]
    scale: Floats  # [row]


@dataclass(frozen=True)
class Features:
    panel: Panel
    task: Task
    periods: tuple[int, ...]
    ids: tuple[str, ...]  # that the trees know, in the order of their codes

    @property
    def width(self) -> int:
        """The steps that a level is the mean of."""
        season = self.task.season
        return season * -(-8 // season) if season <= 31 else 8

    @cached_property
    def _codes(self) -> Floats:
        places = self.panel.places_in(self.ids)
        return np.where(places < 0, np.nan, places)

    @cached_property
    def _y(self) -> Running:
        return Running(self.panel.y, self.panel)

    @cached_property
    def _changes(self) -> Running:
        rows, y = np.arange(len(self.panel.y)), self.panel.y
        before = self._y.mean(self.panel.row_series, rows, self.width)
        return Running(np.abs(y - before), self.panel)

    @cached_property
    def _zeros(self) -> Running:
        return Running(np.where(np.isnan(self.panel.y), np.nan, self.panel.y == 0), self.panel)

    @cached_property
    def _covariates(self) -> list[tuple[Floats, Running, bool]]:
        panel = self.panel
        tables = [
            (filled(part, panel.starts, np.nan), ahead)
            for part, ahead in ((panel.future, True), (panel.past, False))
        ]
        return [(x, Running(x, panel), ahead) for table, ahead in tables for x in table.T]

    def rows(self, cutoffs: Cutoffs, steps: Ints) -> Rows:
        """For each cutoff, at its own step ahead, counted from 1."""
        panel, series, width = self.panel, cutoffs.series, self.width
        now, start = panel.starts[series] + cutoffs.known, panel.starts[series]
        target, whole = now + steps - 1, len(panel.y)

        def at(values: Floats, rows: Ints) -> Floats:
            return np.where(rows >= start, values[np.maximum(rows, start)], np.nan)

        means = [
            self._y.mean(series, now, span)
            for span in (width, 4 * width, 16 * width, whole, 2, 4, max(width // 2, 3))
        ]
        level = _first_known(*means[:4])
        changes = [self._changes.mean(series, now, span) for span in (width, 8 * width, whole)]
        scale = 0.75 * _first_known(*changes[1:]) + 0.25 * _first_known(changes[2])
        scale = np.where(scale > 0, scale, 0.1 * np.abs(level))
        unit = np.where(scale > 0, scale, np.nan)
        moves = [*means[1:], *(at(panel.y, now - lag) for lag in (1, 2, 3))]
        columns = [steps, level / unit, *(change / unit for change in changes)]
        columns += [(value - level) / unit for value in moves]
        for period in self.periods:
            back = -(-steps // period) * period + period * (np.array(CYCLES)[:, None] - 1)
            same = np.array([at(panel.y, target - lag) for lag in back])
            rises = same[:4] - np.array([self._y.mean(series, now - lag, width) for lag in back[:4]])
            around = self._y.mean(series, np.minimum(target - back[0] + 1 + width // 2, now), width + 1)
            columns += [(value - level) / unit for value in (same[0], same[1], _mean(same[:4]), _mean(same))]
            columns += [value / unit for value in (rises[0], _mean(rises), around - (same[0] - rises[0]))]
            columns += [(at(panel.y, now - 1) - at(panel.y, now - 1 - period)) / unit]
        if self.task.sparse:
            columns += [self._zeros.mean(series, now, span) for span in (width, 4 * width, whole)]
        season = self.task.repeating_season
        for x, running, ahead in self._covariates:
            recent, usual = running.mean(series, now, width), running.mean(series, now, 16 * width)
            if not ahead:
                columns += [x[now - 1], x[now - 1] - recent, recent - usual]
                continue
            lead = np.where(steps < self.task.horizon, x[target + (steps < self.task.horizon)], np.nan)
            columns += [
                x[target],
                x[target] - recent,
                x[target] - usual,
                x[target - 1] - x[target],
                lead - x[target],
            ]
            columns += [x[target] - at(x, target + steps // -season * season), x[now - 1] - recent]
            columns += [running.mean(series, target + 1, width) - recent]
        columns += [*panel.time_features[target].T, *panel.static[series].T, self._codes[series]]
        if panel.holidays.shape[1]:
            on = np.bitwise_or.reduce(panel.holidays[target][:, ON], axis=1)
            columns += [*(panel.holidays[target] > 0).T, np.log2(on + 0.5)]
        if self.task.sparse:  # as a multiple of the usual demand, so that a zero stays one
            usual = _first_known(_mean(np.array(means[1:4]))).clip(min=0)
            columns, level, scale = [*columns, usual / unit], 0 * usual, usual
        return Rows(np.array(columns, np.float32).T, level, scale)


def _first_known(*options: Floats) -> Floats:
    """Elementwise, the first that is not NaN, or else zero."""
    return np.select([~np.isnan(option) for option in options], options, 0.0)


def _mean(values: Floats) -> Floats:
    counts = np.isfinite(values).sum(0)
    return np.nansum(values, 0) / np.where(counts > 0, counts, np.nan)
