"""The forecaster on panels. Every model is one, and a single model is an ensemble of one.

A comparison, a fit, an update, a partition, the totals and a challenge all call its three operations, and
differ only in their cutoffs. `tables.Forecaster` adds the methods that users call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Generic, Self, TypeVar

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.fitting.loop.context import Batch, Context
from smoothcast.fitting.loop.members import Member
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.fitting.loop.refits import Policy, refitted
from smoothcast.fitting.loop.weights import ForecastOf, Weights
from smoothcast.forecasts.calibration import Calibration, Errors
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.reconciliation import MOST_NODES, shrunk_correlation
from smoothcast.models.contract import Model
from smoothcast.models.registry import ModelSpec

F = TypeVar("F", bound="PanelForecaster")


@dataclass(frozen=True, repr=False)
class PanelForecaster:
    spec: ModelSpec
    context: Context
    members: tuple[Member, ...]
    weights: Weights
    record: TrainingRecord
    calibration: Calibration | None = None
    totals: "TotalsModel | None" = None

    @classmethod
    def alone(cls, context: Context, member: Member, record: TrainingRecord | None = None) -> Self:
        weights = Weights.start([member.spec.name], np.ones(1))
        return cls(member.spec, context, (member,), weights, record or TrainingRecord())

    def predict_batch(self, batch: Batch, forecast_of: ForecastOf | None = None) -> Forecast:
        """Members forecast, unless they have already. Then mix, calibrate and bound."""
        forecast = self.mix(batch, forecast_of)
        if calibration := self.calibration:
            demand = batch.demand if calibration.bias else None
            calibration = replace(calibration, whole=calibration.whole and batch.units is None)
            forecast = calibration.apply(batch.panel.ids, batch.cutoffs, forecast, demand)
        return batch.published(forecast)

    def observe(
        self, batch: Batch, y: Floats, times: Ints, forecast_of: ForecastOf | None = None
    ) -> "Observed[Self]":
        """Go through the cutoffs in time order, and move the weights and the calibration as each of the
        [cutoff, step] values `y` arrives. `times` is [cutoff, 1 + step], of the cutoffs and their targets."""
        if not len(batch.cutoffs):
            return Observed(self, batch, Forecast.empty(self.reach), Forecast.empty(self.reach))
        mix, weights = self.weights.observe(batch, self._bounded(batch, forecast_of), y, times)
        raw = calibrated = batch.bounds.apply(mix)
        y = np.where(mix.covered[:, None], y, np.nan)
        if calibration := self.calibration:
            demand = batch.demand if calibration.bias else None
            errors = Errors(batch.panel.ids, batch.cutoffs, raw, y, times, demand)
            calibrated, calibration = calibration.follow(errors)
        return Observed(replace(self, weights=weights, calibration=calibration), batch, raw, calibrated)

    def refit(self, panel: Panel, policy: Policy) -> Self:
        """Fit every member again on `panel`, or on its latest rows if the record has a window."""
        panel = panel.latest(self.record.refit.window) if self.record.refit.window else panel
        context = self.context.replace(unscreened=False, hands_over=True)
        members = refitted(self.members, context, self.record, panel, policy)
        task = members[0].task if len(members) == 1 else policy.task or context.task
        record = self.record.replace(steps=int(panel.lengths.sum()))
        return replace(self, context=context.replace(task=task), members=members, record=record)

    def member_forecasts(self, batch: Batch) -> ForecastOf:
        """Each is made once, when it is first asked for."""
        return cache(lambda member: self.members[member].forecast(batch))

    def mix(self, batch: Batch, forecast_of: ForecastOf | None = None) -> Forecast:
        """The forecast before calibration."""
        return batch.bounds.apply(self.weights.mix(batch, self._bounded(batch, forecast_of)))

    def raw(self, panel: Panel, cutoffs: Cutoffs, fit_steps: Ints | None = None) -> Forecast:
        """As `mix`. By default the members are taken to have been fitted up to the first cutoffs."""
        if not len(cutoffs):
            return Forecast.empty(self.reach)
        fit_steps = cutoffs.first_known(len(panel)) if fit_steps is None else fit_steps
        return self.mix(Batch(self.context, panel, cutoffs, fit_steps))

    def _bounded(self, batch: Batch, forecast_of: ForecastOf | None) -> ForecastOf:
        own = forecast_of or self.member_forecasts(batch)
        return lambda member: batch.bounds.apply(own(member))

    def known(self, panel: Panel, timestamps: pd.Index) -> Ints:
        """[series] the steps that it has learned from; none of a new series."""
        return self.record.known(panel, timestamps)

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def reach(self) -> int:
        """The steps that its members forecast: the gap, and then the horizon."""
        return self.context.task.horizon

    @property
    def gap(self) -> int:
        return self.context.delivery.gap

    @property
    def horizon(self) -> int:
        return self.reach - self.gap

    @property
    def packages(self) -> list[str]:
        """That its members' forecasts need, and those of its totals."""
        own = {name for member in self.members for name in member.spec.packages}
        return sorted(own.union(self.totals.model.packages if self.totals else ()))

    @property
    def model(self) -> Model:
        """Of a forecaster with one member."""
        (member,) = self.members
        return member.model


@dataclass(frozen=True)
class Observed(Generic[F]):
    """A forecaster after some errors, and the forecasts that it made on the way."""

    forecaster: F
    batch: Batch
    raw: Forecast
    calibrated: Forecast

    @property
    def published(self) -> Forecast:
        if not len(self.batch.cutoffs):
            return self.calibrated
        return replace(self.batch.published(self.calibrated), stand_in=self.raw.stand_in)


@dataclass(frozen=True)
class TotalsModel:
    """What it takes to forecast a panel's totals, and to reconcile them with its series."""

    model: PanelForecaster
    nodes: tuple[str, ...]  # the series, then the totals; none if they are too many for a correlation
    series: int  # among them
    errors: Floats  # [sample, node] of the backtest, in spreads
    independent: int  # different steps among the samples
    strength: float  # how far the series move towards their reconciled means, from 0 to 1

    def correlation(self, nodes: Sequence[str], series: int) -> Floats | None:
        """Between these series and totals. One that is new has none with the others."""
        if not self.nodes or len(nodes) > MOST_NODES:
            return None
        places = {(at < self.series, name): at for at, name in enumerate(self.nodes)}
        columns = [places.get((at < series, name), -1) for at, name in enumerate(nodes)]
        errors = np.pad(self.errors.astype(float), [(0, 0), (0, 1)])[:, columns]
        return shrunk_correlation(errors, self.independent)
