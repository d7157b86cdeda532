"""The data that a forecaster was fitted for, and a batch of cutoffs as all its members see them."""

from dataclasses import dataclass
from functools import cached_property

from smoothcast.data.delivery import Delivery
from smoothcast.data.encoding import Encoding
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.screening import Screening
from smoothcast.data.table import Schema
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.doubts import Doubts
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.mean_bias import Demand
from smoothcast.runtime.settings import Settings


class Context(Settings):
    columns: Schema
    encoding: Encoding
    task: Task
    allow_negative: bool = False
    unscreened: bool = False  # it was fitted on the readings as they were, and so is shown those again
    delivery: Delivery = Delivery()
    hands_over: bool = True  # a young series is still forecast in part from those like it

    def screened(self, panel: Panel, fit_steps: Ints) -> Screening:
        return Screening.of(panel, self.columns, fit_steps, self.unscreened)

    def bounds(self, panel: Panel, cutoffs: Cutoffs) -> Bounds:
        return Bounds.of(panel, cutoffs, self.task, self.allow_negative, self.columns)


@dataclass(frozen=True)
class Batch:
    """Some cutoffs of a panel. What follows from the data alone is worked out once, for any forecaster."""

    context: Context
    panel: Panel
    cutoffs: Cutoffs
    fit_steps: Ints  # [series] the steps that the members were fitted on
    units: Floats | None = None  # [series] how many times larger each is than the members know it
    rationed: bool = False  # its forecasts only teach, so a costly member makes just a few

    @cached_property
    def screening(self) -> Screening:
        return self.context.screened(self.panel, self.fit_steps)

    @cached_property
    def bounds(self) -> Bounds:
        return self.context.bounds(self.panel, self.cutoffs)

    @cached_property
    def demand(self) -> Demand:
        return Demand.of(self.panel, self.cutoffs)

    @cached_property
    def doubts(self) -> Doubts:
        return Doubts.of(self.panel, self.cutoffs, self.screening, self.context.task)

    @cached_property
    def shown(self) -> tuple[Panel, Floats, Floats]:
        """What members read: the screened rows up to each series' last cutoff, in the units that they know.
        Then the [cutoff, 1] scale and shift that bring their forecasts to the series' present level."""
        lengths = self.panel.lengths.copy()
        lengths[self.cutoffs.series] = self.cutoffs.known
        panel, (scale, shift) = self.screening.panel.until(lengths), self.screening.at(self.cutoffs)
        if self.units is None:
            return panel, scale, shift
        return panel.in_units(self.units), scale * self.units[self.cutoffs.series, None], shift

    def published(self, calibrated: Forecast) -> Forecast:
        """Widened for what is in doubt, and held to the bounds."""
        return self.bounds.published(self.doubts.apply(calibrated))
