"""Any model, on a series from which the seasons have been taken out using only the past."""

from dataclasses import replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.baselines.stl import default_window, seasonal_part
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.transforms.model import Transformed, Wrapped


class Deseasonalized(Transformed):
    """The decomposition is renewed once per shortest season, and projected over the rows that follow.

    The first two seasons have no past, so they are adjusted by their own decomposition. A cutoff among
    them must not see that, and is forecast from the unadjusted series.
    """

    def __init__(self, inner: Model, task: Task) -> None:
        self.inner, self.task = inner, task

    @classmethod
    def fit(cls, settings: Wrapped, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        adjusted, _ = adjust(request.panel, request.panel.ends(), task)
        short = (request.train < _warm_up(request.panel, task))[request.panel.row_series]
        panel = replace(adjusted, y=np.where(short, request.panel.y, adjusted.y))
        inner, info = settings.inner.fit(settings.inner_settings, _plain(task), replace(request, panel=panel))
        return cls(inner, task), info

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        parts, order = self._parts(panel, cutoffs)
        forecasts = [
            self.inner.forecast(source, chosen).affine(np.ones_like(seasonal), seasonal)
            for source, chosen, seasonal in parts
        ]
        return Forecast.concatenate(forecasts)[order]

    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        parts, order = self._parts(panel, cutoffs)
        paths = [self.inner.paths(source, at, count) + seasonal[:, None] for source, at, seasonal in parts]
        return np.concatenate(paths)[order]

    def inner_panel(self, panel: Panel, index: int) -> Panel:
        return adjust(panel, panel.ends()[index : index + 1], self.task)[0]

    def state(self) -> State:
        return self.inner.state()

    @classmethod
    def restore(cls, settings: Wrapped, task: Task, state: State) -> Self:
        return cls(settings.inner.restore(settings.inner_settings, _plain(task), state), task)

    def _parts(self, panel: Panel, cutoffs: Cutoffs) -> tuple[list[tuple[Panel, Cutoffs, Floats]], Ints]:
        """The late and the early cutoffs, each with its panel and projection, and the way back to order."""
        adjusted, seasonal = adjust(panel, cutoffs, self.task)
        early = cutoffs.known < _warm_up(panel, self.task)[cutoffs.series]
        parts = [(adjusted, cutoffs[~early], seasonal[~early]), (panel, cutoffs[early], seasonal[early])]
        return [part for part in parts if len(part[1])] or parts[:1], np.argsort(early.argsort(stable=True))


def adjust(panel: Panel, cutoffs: Cutoffs, task: Task) -> tuple[Panel, Floats]:
    """The panel less its seasons up to each series' last cutoff, and their [cutoff, step] projection."""
    y, projection = panel.y.copy(), np.zeros((len(cutoffs), task.horizon))
    if not task.seasons:
        return panel, projection
    window, warm_up = default_window(task.seasons), _warm_up(panel, task)
    for index, rows in cutoffs.by_series():
        history, adjusted, known = panel.history(index), y[panel.rows(index)], cutoffs.known[rows]
        for anchor in range(warm_up[index], known[-1] + 1, task.season):
            start = max(anchor - window, 0)
            seasonal = seasonal_part(history[start:anchor], task.seasons, task.season + task.horizon)
            first, stop = start if anchor == warm_up[index] else anchor, min(anchor + task.season, known[-1])
            adjusted[first:stop] -= seasonal[first - start : stop - start]
            served = slice(*np.searchsorted(known, [anchor, anchor + task.season]))
            projection[rows][served] = seasonal[known[served, None] - start + np.arange(task.horizon)]
    return replace(panel, y=y), projection


def _warm_up(panel: Panel, task: Task) -> Ints:
    """[series] the steps before the first decomposition: two seasons from the first observed value."""
    if not task.seasons:
        return np.zeros(len(panel), np.int64)
    first = [np.argmax(np.r_[~np.isnan(panel.history(index)), True]) for index in range(len(panel))]
    return np.array(first, np.int64) + 2 * task.season


def _plain(task: Task) -> Task:
    return task.replace(seasons=(), seasonal_differences=0)
