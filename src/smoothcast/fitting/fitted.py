"""A fitted model with its calibration, on panels. `Forecaster` adds tables and storage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from smoothcast.data.encoding import Encoding
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.screening import Screening
from smoothcast.data.table import Schema
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.experience import Experience
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.calibration import Calibration
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.mean_bias import Demand
from smoothcast.forecasts.reconciliation import MOST_NODES, shrunk_correlation
from smoothcast.models.contract import FitRequest, Model
from smoothcast.models.ensemble.model import Ensemble, Member
from smoothcast.models.registry import Recipe
from smoothcast.runtime.settings import Settings


class Context(Settings):
    """The data that a model was fitted for."""

    columns: Schema
    encoding: Encoding
    task: Task
    allow_negative: bool = False
    unscreened: bool = False  # it was fitted on the readings as they were, and so is shown those again

    def screened(self, panel: Panel, settled: Ints) -> Screening:
        return Screening.of(panel, self.columns, settled, self.unscreened)

    def bounds(self, panel: Panel, cutoffs: Cutoffs) -> Bounds:
        return Bounds.of(panel, cutoffs, self.task, self.allow_negative, self.columns)

    def for_fit(self, request: FitRequest) -> FitRequest:
        """On the screened rows."""
        panel = self.screened(request.panel, request.panel.lengths).panel
        return request if panel is request.panel else replace(request, panel=panel, moments=None)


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

    def known(self, panel: Panel, timestamps: pd.Index) -> Ints:
        """[series] the steps that it has learned from; none of a new series."""
        return self.experience.known(panel, timestamps) if self.experience else 0 * panel.lengths

    def raw(self, panel: Panel, cutoffs: Cutoffs, settled: Ints | None = None) -> Forecast:
        """The model's own forecasts. `settled` [series] are the steps that it was fitted on, or by default
        those before the first cutoff."""
        if not len(cutoffs):
            return Forecast.empty(self.horizon)
        settled = cutoffs.first_known(len(panel)) if settled is None else settled
        screening, bounds = self.context.screened(panel, settled), self.context.bounds(panel, cutoffs)
        return self.mixed(self.member_forecasts(screening, cutoffs), panel, cutoffs, bounds)

    def member_forecasts(self, screening: Screening, cutoffs: Cutoffs) -> Callable[[int], Forecast]:
        """By position, each made once, from the screened rows up to its series' last cutoff."""
        shown, level = visible(screening.panel, cutoffs), screening.at(cutoffs)
        return cache(lambda member: self.members[member].model.forecast(shown, cutoffs).affine(*level))

    def mixed(
        self, forecast_of: Callable[[int], Forecast], panel: Panel, cutoffs: Cutoffs, bounds: Bounds
    ) -> Forecast:
        """Each member is bounded first, as it was in the backtest."""
        if not isinstance(self.model, Ensemble):
            return bounds.apply(forecast_of(0))
        return bounds.apply(self.model.mix(lambda member: bounds.apply(forecast_of(member)), panel, cutoffs))

    def calibrated(self, raw: Forecast, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        """By the calibration as it stands."""
        if self.calibration is None:
            return raw
        demand = Demand.of(panel, cutoffs) if self.calibration.bias else None
        return self.calibration.apply(panel.ids, cutoffs, raw, demand)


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
