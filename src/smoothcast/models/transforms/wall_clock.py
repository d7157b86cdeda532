"""Any model, on a grid that follows the wall clock, so that its seasons keep to local time.

A horizon that crosses the change in spring reaches further by the clock, so the model forecasts
`Task.clock_change` steps more than it is asked for.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.wall_clock import WallGrid
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.transforms.model import Transformed, Wrapped


class OnWallClock(Transformed):
    def __init__(self, inner: Model, task: Task) -> None:
        self.inner, self.task = inner, task

    @classmethod
    def fit(cls, settings: Wrapped, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        grid = WallGrid.of(request.panel, task.clock_change)
        train = grid.known(Cutoffs(np.arange(len(request.panel)), request.train))
        local = replace(
            request, panel=grid.panel, train=train, validation=grid.cutoffs(request.validation)[0]
        )
        inner, info = settings.inner.fit(settings.inner_settings, _longer(task), local)
        return cls(inner, task), info

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        local, at, rows, steps = self._local(panel, cutoffs)
        parts, by_step = self.inner.forecast(local, at).arrays(), (rows[:, None], steps)
        return Forecast.from_arrays(
            {name: own[by_step if own.ndim > 1 else rows] for name, own in parts.items()}
        )

    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        local, at, rows, steps = self._local(panel, cutoffs)
        return np.take_along_axis(self.inner.paths(local, at, count)[rows], steps[:, None], 2)

    def inner_panel(self, panel: Panel, index: int) -> Panel:
        return WallGrid.of(panel, self.task.clock_change).panel

    def _local(self, panel: Panel, cutoffs: Cutoffs) -> tuple[Panel, Cutoffs, Ints, Ints]:
        """The panel and the cutoffs on the grid, each [cutoff]'s place among those, and each
        [cutoff, step]'s step ahead by the clock."""
        grid, horizon = WallGrid.of(panel, self.task.clock_change), self.task.horizon
        steps = grid.steps[panel.target_rows(cutoffs, horizon)] - grid.known(cutoffs)[:, None]
        return grid.panel, *grid.cutoffs(cutoffs), steps.clip(0, horizon + self.task.clock_change - 1)

    def state(self) -> State:
        return self.inner.state()

    @classmethod
    def restore(cls, settings: Wrapped, task: Task, state: State) -> Self:
        return cls(settings.inner.restore(settings.inner_settings, _longer(task), state), task)


def _longer(task: Task) -> Task:
    return task.replace(horizon=task.horizon + task.clock_change, clock_change=0)
