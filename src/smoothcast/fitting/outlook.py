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
from smoothcast.fitting.experience import Experience
from smoothcast.fitting.fitted import Fitted
from smoothcast.fitting.horizons import lengthened
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.doubts import Doubts, reaching
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import more_quantiles, step_frame, with_forecast, with_labels
from smoothcast.forecasts.reconciliation import reconciled
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

NOTICEABLE = 0.02  # of a series' greatest value
UNFAMILIAR = 0.15  # the chance of each extreme, where a covariate has left its range


@dataclass(frozen=True)
class Outlook:
    panel: Panel
    timestamps: pd.Index
    calendar: Calendar
    labels: pd.DataFrame  # [series] `unique_id` and what outputs carry beside it
    forecast: Forecast
    bounds: Bounds
    whole: bool  # its quantiles are sparse counts
    units: Floats  # [series] how many times larger each is than the model knows it
    screening: Screening
    totals: "Outlook | None" = None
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


def checked_horizon(model: Fitted, horizon: int | None, series: int) -> int:
    if horizon is None:
        return model.horizon
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or horizon < 1:
        raise InputError(f"The horizon cannot be {horizon!r}. Give a whole number above zero.")
    check_horizon(horizon, series)
    return int(horizon)


def outlook(model: Fitted, table: Table, horizon: int) -> Outlook:
    """If the model has totals, the series are reconciled with them."""
    longer = lengthened(model, horizon) if horizon > model.horizon else None
    if not has_future(table, horizon, model.context.encoding.marked):
        raise InputError(
            f"The model needs the future covariates {listed(table.schema.future)}. Add {horizon} rows after"
            " each series' last target value, with those columns filled in and the target empty."
        )
    own = _alone(model, longer, table, horizon)
    if not (model.sums and table.schema.layout.totals):
        return own
    hierarchy, parts = Hierarchy.of(table), Summands(model.context.encoding.given(own.panel), model.horizon)
    with progress.silenced():
        longer = longer and lengthened(model.sums.model, horizon)
        totals = _alone(
            model.sums.model, longer, parts.table(hierarchy, own.timestamps, table.schema), horizon
        )
    if (ended := parts.ended[own.panel.starts + own.panel.lengths - 1]).any():
        names = listed(own.labels["unique_id"][ended].tolist())
        progress.note(
            f"Warning: {ended.sum():,} series have long had no value, and count as zero (--totals): {names}."
        )
        own = replace(own, bounds=own.bounds.zero_for(ended))
    correlation = model.sums.correlation([*own.panel.ids, *hierarchy.names], len(own.panel))
    series, summed = reconciled(
        own.forecast, totals.forecast, hierarchy.sums, correlation, own.bounds, own.whole
    )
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


def _alone(model: Fitted, longer: Fitted | None, table: Table, horizon: int) -> Outlook:
    context, experience = model.context, model.experience or Experience()
    panel, timestamps = context.encoding.panel(table, max(horizon, model.horizon))
    known = model.known(panel, timestamps)
    settled = np.where(known > 0, known, panel.lengths)
    screening, ends = context.screened(panel, settled), panel.ends()
    scale, shift = screening.at(ends)
    shifted = ((scale != 1) | (shift != 0))[:, 0] | screening.has_shifted
    units = np.where(shifted, *(experience.units(panel, timestamps, by_range) for by_range in (False, True)))
    progress.note(*experience.notes(panel, timestamps, units, model.horizon))
    forecast = _calibrated(model, panel, screening, units)
    if longer:
        with progress.silenced():
            later = _calibrated(longer, panel, screening, units)
        pairs = (forecast.mean, later.mean), (forecast.quantiles, later.quantiles)
        mean, quantiles = (np.hstack([first, rest[:, model.horizon :]]) for first, rest in pairs)
        forecast = Forecast(mean, quantiles)
    context = context.replace(task=context.task.replace(horizon=horizon))
    forecast = Doubts.of(panel, ends, screening, context.task).apply(forecast[:, :horizon])
    forecast, bounds = _for_unfamiliar_plans(forecast, screening.panel, model), context.bounds(panel, ends)
    whole = bool(model.calibration and model.calibration.whole and (units == 1).all())
    return Outlook(
        panel,
        timestamps,
        table.schema.calendar,
        table.labels,
        bounds.published(forecast),
        bounds,
        whole,
        units,
        screening,
    )


def _calibrated(model: Fitted, panel: Panel, screening: Screening, units: Floats) -> Forecast:
    """Past the end of `panel`. The model sees each series divided by its unit."""
    ends, one, zero = panel.ends(), np.ones((1, 1)), np.zeros((1, 1))
    familiar = replace(
        screening, panel=screening.panel.in_units(units), shift=screening.shift / units[panel.row_series]
    )
    own, bounds = model.member_forecasts(familiar, ends), model.context.bounds(panel, ends)

    def forecast_of(member: int) -> Forecast:
        return own(member).affine(units[:, None], zero)

    raw = model.mixed(forecast_of, panel, ends, bounds)
    free = model.mixed(forecast_of, panel, ends, replace(bounds, low=-np.inf * one, high=np.inf * one))
    progress.note(*raw.notes(), *_floor_notes(free, panel, model))
    if not (model.calibration and model.calibration.ready):
        progress.note("The prediction intervals are not calibrated: that was off, or had too few errors.")
    forecast = model.calibrated(raw.affine(1 / units[:, None], zero), panel, ends)
    return bounds.apply(forecast.affine(units[:, None], zero))


def _floor_notes(free: Forecast, panel: Panel, model: Fitted) -> list[str]:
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


def _for_unfamiliar_plans(forecast: Forecast, panel: Panel, model: Fitted) -> Forecast:
    """Where a future covariate has left its range, no model knows its effect. The 80% interval then spans
    all that the series has done."""
    context, horizon = model.context, forecast.mean.shape[1]
    names, experience = context.encoding.names(context.columns.future), model.experience or Experience()
    outside = experience.unfamiliar(panel, horizon)[..., : len(names)]
    for column in np.flatnonzero(outside.any((0, 1))):
        series, step = np.argwhere(outside[..., column])[0]
        value, (least, most) = panel.future[panel.rows(series).stop + step, column], experience.ranges[column]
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
