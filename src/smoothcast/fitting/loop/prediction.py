"""What a fitted model expects past the end of a table, for its series and their totals."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.covariates import has_future
from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Floats, Panel
from smoothcast.data.screening import Screening
from smoothcast.data.splits import check_horizon
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.fitting.loop.context import Batch
from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.fitting.loop.horizons import lengthened
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.doubts import reaching
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import more_quantiles, step_frame, with_forecast, with_labels
from smoothcast.forecasts.reconciliation import reconciler
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

NOTICEABLE = 0.02  # of a series' greatest value
UNFAMILIAR = 0.15  # the chance of each extreme, where a covariate has left its range


@dataclass(frozen=True)
class Prediction:
    panel: Panel
    timestamps: pd.Index
    calendar: Calendar
    labels: pd.DataFrame  # [series] `unique_id` and what outputs carry beside it
    forecast: Forecast
    bounds: Bounds
    whole: bool  # its quantiles are sparse counts
    units: Floats  # [series] how many times larger each is than the model knows it
    screening: Screening
    totals: "Prediction | None" = None
    left_out: tuple[str, ...] = ()  # series that `frame` does not show

    def steps(self) -> pd.DataFrame:
        steps = step_frame(self.panel, self.timestamps, self.panel.ends(), self.forecast.mean.shape[1])
        return with_labels(steps.drop(columns=["cutoff", "y"]), self.labels)

    def frame(self, levels: tuple[float, ...] = ()) -> pd.DataFrame:
        rows = with_forecast(
            self.steps(), self.forecast, more_quantiles(self.forecast, levels, self.bounds, self.whole)
        )
        return rows[~rows["unique_id"].isin(self.left_out)].reset_index(drop=True) if self.left_out else rows

    def totals_frame(self, levels: tuple[float, ...] = ()) -> pd.DataFrame:
        if not self.totals:
            raise InputError("This model has no totals. Use the champion of a comparison that had --totals.")
        return unnamed(self.totals.frame(levels))


def checked_horizon(model: PanelForecaster, horizon: int | None, series: int) -> int:
    if horizon is None:
        return model.horizon
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or horizon < 1:
        raise InputError(f"The horizon cannot be {horizon!r}. Give a whole number above zero.")
    check_horizon(horizon, series)
    return int(horizon)


def predict_table(model: PanelForecaster, table: Table, horizon: int) -> Prediction:
    """If the model has totals, the series are reconciled with them."""
    longer = lengthened(model, horizon) if horizon > model.horizon else None
    if not has_future(table, horizon, model.context.encoding.marked):
        raise InputError(
            f"The model needs the future covariates {listed(table.schema.future)}. Add {horizon} rows after"
            " each series' last target value, with those columns filled in and the target empty."
        )
    own = _alone(model, longer, table, horizon)
    if not (model.totals and table.schema.layout.totals):
        return own
    hierarchy, parts = Hierarchy.of(table), Summands(model.context.encoding.given(own.panel), model.horizon)
    with progress.silenced():
        longer = longer and lengthened(model.totals.model, horizon)
        totals = _alone(
            model.totals.model, longer, parts.table(hierarchy, own.timestamps, table.schema), horizon
        )
    if (ended := parts.ended[own.panel.starts + own.panel.lengths - 1]).any():
        names = listed(own.labels["unique_id"][ended].tolist())
        progress.note(
            f"Warning: {ended.sum():,} series have long had no value, and count as zero (--totals): {names}."
        )
        own = replace(own, bounds=own.bounds.zero_for(ended))
    correlation = model.totals.correlation([*own.panel.ids, *hierarchy.names], len(own.panel))
    reconciled = reconciler(own.forecast, totals.forecast, hierarchy.sums, correlation, own.bounds, own.whole)
    series, summed = reconciled(model.totals.strength)
    totals = replace(
        totals,
        labels=hierarchy.labels,
        forecast=summed,
        bounds=own.bounds.summed(hierarchy.sums),
        whole=False,
    )
    return replace(own, forecast=series, totals=totals)


def unnamed(totals: pd.DataFrame) -> pd.DataFrame:
    """Totals without our names for them. If the series have no other label, `unique_id` stays, empty."""
    labelled = totals.columns[1] not in ("cutoff", "ds")
    return totals.drop(columns="unique_id") if labelled else totals.assign(unique_id="")


def _alone(model: PanelForecaster, longer: PanelForecaster | None, table: Table, horizon: int) -> Prediction:
    """Before any reconciliation. The `longer` model gives the steps beyond the horizon that was fitted."""
    context, record = model.context, model.record
    panel, timestamps = context.encoding.panel(table, max(horizon, model.horizon))
    known = model.known(panel, timestamps)
    batch = Batch(context, panel, panel.ends(), np.where(known > 0, known, panel.lengths))
    scale, shift = batch.screening.at(batch.cutoffs)
    shifted = ((scale != 1) | (shift != 0))[:, 0] | batch.screening.has_shifted
    units = np.where(shifted, *(record.units(panel, timestamps, by_range) for by_range in (False, True)))
    batch = batch if (units == 1).all() else replace(batch, units=units)
    forecast_of = model.member_forecasts(batch)
    free = model.weights.mix(batch, forecast_of)
    progress.note(
        *record.notes(panel, timestamps, units, model.horizon),
        *free.notes(),
        *_floor_notes(free, panel, model),
    )
    if not (model.calibration and model.calibration.ready):
        progress.note("The prediction intervals are not calibrated: that was off, or had too few errors.")
    forecast = model.predict_batch(batch, forecast_of)
    mean, quantiles = forecast.mean[:, :horizon], forecast.quantiles[:, :horizon]
    if longer:
        later = longer.predict_batch(replace(batch, context=longer.context))
        mean = np.hstack([mean, later.mean[:, model.horizon :]])
        quantiles = np.hstack([quantiles, later.quantiles[:, model.horizon :]])
    bounds = batch.bounds
    if horizon != model.horizon:
        bounds = context.replace(task=context.task.replace(horizon=horizon)).bounds(panel, batch.cutoffs)
    forecast = bounds.published(
        _for_unfamiliar_plans(Forecast(mean, quantiles), batch.screening.panel, model)
    )
    whole = bool(model.calibration and model.calibration.whole and batch.units is None)
    return Prediction(
        panel,
        timestamps,
        table.schema.calendar,
        table.labels,
        forecast,
        bounds,
        whole,
        units,
        batch.screening,
    )


def _floor_notes(free: Forecast, panel: Panel, model: PanelForecaster) -> list[str]:
    """`free` has no bounds. A median that is just below zero where the series often is zero says nothing."""
    context, (least, most) = model.context, panel.extremes(panel.ends())
    moved = (least >= 0) & (free.median.min(1) < -NOTICEABLE * most)
    if context.allow_negative or context.columns.layout.floor is not None or not moved.any():
        return []
    return [
        f"Warning: the median of {listed([panel.ids[index] for index in np.flatnonzero(moved)])} would fall"
        " below zero, and is held there, since the series has never been negative. If it can be, add"
        " --allow-negative."
    ]


def _for_unfamiliar_plans(forecast: Forecast, panel: Panel, model: PanelForecaster) -> Forecast:
    """Where a future covariate has left its range, no model knows its effect. The 80% interval then spans
    all that the series has done."""
    context, horizon = model.context, forecast.mean.shape[1]
    names, record = context.encoding.names(context.columns.future), model.record
    outside = record.unfamiliar(panel, horizon)[..., : len(names)]
    for column in np.flatnonzero(outside.any((0, 1))):
        series, step = np.argwhere(outside[..., column])[0]
        value, (least, most) = panel.future[panel.rows(series).stop + step, column], record.ranges[column]
        progress.warn(
            f"the future covariate {names[column]!r} is {value:.6g} at step {step + 1} of"
            f" {panel.ids[series]!r}, but ran from {least:.6g} to {most:.6g} when the model was fitted."
            " Check its unit. The intervals are wider there."
        )
    if not (steps := outside.any(2)).any():
        return forecast
    quantiles = forecast.quantiles.copy()
    for extreme in panel.extremes(panel.ends()):
        quantiles[steps] = reaching(quantiles[steps], extreme[np.nonzero(steps)[0]], UNFAMILIAR)
    return replace(forecast, quantiles=quantiles)
