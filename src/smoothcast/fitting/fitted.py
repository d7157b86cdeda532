"""A fitted model with its calibration, on panels. `Forecaster` adds tables and storage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smoothcast.data.encoding import Encoding
from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.data.table import Schema
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.experience import Experience
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.calibration import Calibration
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.reconciliation import MOST_NODES, shrunk_correlation
from smoothcast.models.contract import Model
from smoothcast.models.ensemble.model import Ensemble, Member
from smoothcast.models.registry import Recipe
from smoothcast.runtime import progress
from smoothcast.runtime.settings import Settings


class Context(Settings):
    """The data that a model was fitted for."""

    columns: Schema
    encoding: Encoding
    task: Task
    allow_negative: bool = False


@dataclass(frozen=True, repr=False)
class Fitted:
    recipe: Recipe
    context: Context
    model: Model
    calibration: Calibration | None = None
    experience: Experience | None = None  # a model of format 1 has none
    sums: "Sums | None" = None

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def horizon(self) -> int:
        return self.context.task.horizon

    @property
    def members(self) -> list[Member]:
        """An ensemble's, or the model itself."""
        if isinstance(self.model, Ensemble):
            return self.model.members
        return [Member(self.recipe, self.context.task, self.model)]

    def calibrated(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        forecast = self.raw(panel, cutoffs)
        for note in forecast.notes():
            progress.note(note)
        if self.calibration is None or not self.calibration.ready:
            progress.note("The prediction intervals are not calibrated: that was off, or had too few errors.")
        if self.calibration is None:
            return forecast
        return self.bounds(panel, cutoffs).apply(self.calibration.apply(panel.ids, cutoffs, forecast))

    def raw(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        """The model's own forecasts."""
        if not len(cutoffs):
            return Forecast.empty(self.horizon)
        return self.bounds(panel, cutoffs).apply(self.model.forecast(visible(panel, cutoffs), cutoffs))

    def bounds(self, panel: Panel, cutoffs: Cutoffs) -> Bounds:
        return Bounds.of(panel, cutoffs, self.context.task, self.context.allow_negative)


@dataclass(frozen=True)
class Sums:
    """What it takes to forecast a panel's totals, and to reconcile them with its series."""

    model: Fitted
    nodes: tuple[str, ...]  # the series, then the totals; none if they are too many for a correlation
    series: int  # among them
    errors: Floats  # [sample, node] of the backtest, in spreads
    independent: int  # different steps among the samples

    def correlation(self, nodes: Sequence[str], series: int) -> Floats | None:
        """Between these series and totals. One that is new has none with the others."""
        if not self.nodes or len(nodes) > MOST_NODES:
            return None
        places = {(at < self.series, name): at for at, name in enumerate(self.nodes)}
        columns = [places.get((at < series, name), -1) for at, name in enumerate(nodes)]
        errors = np.pad(self.errors.astype(float), [(0, 0), (0, 1)])[:, columns]
        return shrunk_correlation(errors, self.independent)


def visible(panel: Panel, cutoffs: Cutoffs) -> Panel:
    """A model is shown nothing after each series' last cutoff."""
    lengths = panel.lengths.copy()
    lengths[cutoffs.series] = cutoffs.known
    return panel.until(lengths)
