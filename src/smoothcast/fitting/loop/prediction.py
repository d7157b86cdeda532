"""What a fitted model expects past the end of a table, for its series and their totals."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from smoothcast.data.covariates import has_future
from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Panel
from smoothcast.data.prepared import check_likes
from smoothcast.data.screening.listing import anomalies
from smoothcast.data.splits import check_horizon
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.fitting.loop.context import Batch
from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.fitting.loop.horizons import lengthened
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.doubts import reaching
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.prediction import Prediction
from smoothcast.forecasts.reconciliation import reconciler
from smoothcast.planning.adjustments import with_adjustments
from smoothcast.planning.launches import with_launches
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

NOTICEABLE = 0.02  # of a series' greatest value
UNFAMILIAR = 0.15  # the chance of each extreme, where a covariate has left its range


def checked_horizon(model: PanelForecaster, horizon: int | None, series: int) -> int:
    if horizon is None:
        return model.horizon
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or horizon < 1:
        raise InputError(f"The horizon cannot be {horizon!r}. Give a whole number above zero.")
    check_horizon(horizon + model.gap, series)
    return int(horizon)


def can_forecast(model: PanelForecaster, table: Table) -> bool:
    """Whether any future covariates go on past the target."""
    table, skipped = model.context.delivery.settled(table)
    return has_future(table, skipped + model.horizon, model.context.encoding.marked)


def predict_table(model: PanelForecaster, table: Table, horizon: int) -> Prediction:
    """The `horizon` that follows any gap, with the new series and a planner's changes."""
    check_likes(table, model.context.columns.layout.like)
    settled, skipped = model.context.delivery.settled(table)
    progress.note(*settled.notes[len(table.notes) :])
    ahead = _reconciled(model, settled, skipped + horizon)
    new = anomalies(ahead.screening, ahead.timestamps, model.known(ahead.panel, ahead.timestamps))
    ahead = with_launches(ahead, settled, model.context.encoding, model.context.hands_over)
    totals = ahead.totals and replace(ahead.totals, skipped=skipped)
    return with_adjustments(replace(ahead, skipped=skipped, totals=totals, anomalies=new), table.adjustments)


def _reconciled(model: PanelForecaster, table: Table, horizon: int) -> Prediction:
    """With the totals, if the model has any."""
    longer = lengthened(model, horizon) if horizon > model.reach else None
    if not has_future(table, horizon, model.context.encoding.marked):
        raise InputError(
            f"The model needs the future covariates {listed(table.schema.future)}. Add {horizon} rows after"
            " each series' last target value, with those columns filled in and the target empty."
        )
    own = _alone(model, longer, table, horizon)
    if not (model.totals and table.schema.layout.totals):
        return own
    hierarchy, parts = Hierarchy.of(table), Summands(model.context.encoding.given(own.panel), model.reach)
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
    return replace(own, forecast=series, totals=totals, sums=hierarchy.sums)


def _alone(model: PanelForecaster, longer: PanelForecaster | None, table: Table, horizon: int) -> Prediction:
    """Before any reconciliation. The `longer` model gives the steps beyond the horizon that was fitted."""
    context, record = model.context, model.record
    panel, timestamps = context.encoding.panel(table, max(horizon, model.reach))
    known = model.known(panel, timestamps)
    batch = Batch(context, panel, panel.ends(), np.where(known > 0, known, panel.lengths))
    scale, shift = batch.screening.at(batch.cutoffs)
    shifted = ((scale != 1) | (shift != 0))[:, 0] | batch.screening.has_shifted
    units = np.where(shifted, *(record.units(panel, timestamps, by_range) for by_range in (False, True)))
    batch = batch if (units == 1).all() else replace(batch, units=units)
    forecast_of = model.member_forecasts(batch)
    free = model.weights.mix(batch, forecast_of)
    progress.note(
        *record.notes(panel, timestamps, units, model.reach),
        *free.notes(),
        *_floor_notes(free, panel, model),
    )
    if not (model.calibration and model.calibration.ready):
        progress.note("The prediction intervals are not calibrated: that was off, or had too few errors.")
    forecast = model.predict_batch(batch, forecast_of)
    mean, quantiles = forecast.mean[:, :horizon], forecast.quantiles[:, :horizon]
    if longer:
        later = longer.predict_batch(replace(batch, context=longer.context))
        mean = np.hstack([mean, later.mean[:, model.reach :]])
        quantiles = np.hstack([quantiles, later.quantiles[:, model.reach :]])
    bounds = batch.bounds
    if horizon != model.reach:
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
        (model.calibration and model.calibration.dependence) or Dependence.unknown(horizon),
        context.encoding.named_by_end,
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
