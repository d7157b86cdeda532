"""A fitted model with its calibration, on panels. `Forecaster` adds tables and storage."""

from dataclasses import dataclass

from smoothcast.data.encoding import Encoding
from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.data.table import Schema
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.experience import Experience
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.calibration import Calibration
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Model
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

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def horizon(self) -> int:
        return self.context.task.horizon

    def calibrated(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        forecast = self.raw(panel, cutoffs)
        if self.calibration is None or not self.calibration.ready:
            progress.note("The bands are the model's own: calibration was off, or had too few errors.")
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


def visible(panel: Panel, cutoffs: Cutoffs) -> Panel:
    """A model is shown nothing after each series' last cutoff."""
    lengths = panel.lengths.copy()
    lengths[cutoffs.series] = cutoffs.known
    return panel.until(lengths)
