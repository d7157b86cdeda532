"""What a fitted model expects past the end of a table, for its series and their totals."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from smoothcast.data.covariates import has_future
from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Floats, Panel
from smoothcast.data.splits import check_horizon
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.fitting.fitted import Fitted
from smoothcast.fitting.horizons import lengthened
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import more_quantiles, step_frame, with_forecast, with_labels
from smoothcast.forecasts.reconciliation import reconciled
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError


@dataclass(frozen=True)
class Outlook:
    panel: Panel
    timestamps: pd.Index
    labels: pd.DataFrame  # [series] `unique_id` and what outputs carry beside it
    forecast: Forecast
    bounds: Bounds
    whole: bool  # its quantiles are counts
    units: Floats  # [series] how many times larger each is than the model knows it
    totals: "Outlook | None" = None

    def steps(self) -> pd.DataFrame:
        steps = step_frame(self.panel, self.timestamps, self.panel.ends(), self.forecast.mean.shape[1])
        return with_labels(steps.drop(columns=["cutoff", "y"]), self.labels)

    def frame(self, levels: tuple[float, ...] = ()) -> pd.DataFrame:
        return with_forecast(
            self.steps(), self.forecast, more_quantiles(self.forecast, levels, self.bounds, self.whole)
        )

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
    hierarchy, parts = Hierarchy.of(table), Summands(own.panel, model.horizon)
    with progress.silenced():
        longer = longer and lengthened(model.sums.model, horizon)
        totals = _alone(
            model.sums.model, longer, parts.table(hierarchy, own.timestamps, table.schema), horizon
        )
    if (ended := parts.ended[own.panel.starts + own.panel.lengths - 1]).any():
        names = listed(own.labels["unique_id"][ended].tolist())
        progress.note(
            f"{ended.sum():,} series have long had no value, and count as zero (--totals): {names}."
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
    panel, timestamps = model.context.encoding.panel(table, max(horizon, model.horizon))
    units = model.experience.units(panel, timestamps) if model.experience else np.ones(len(panel))
    ends = panel.ends()
    if model.experience:
        for note in model.experience.notes(panel, timestamps, units, model.horizon):
            progress.note(note)
    forecast = model.calibrated(panel.in_units(units), ends)
    if longer:
        with progress.silenced():
            later = longer.calibrated(panel.in_units(units), ends)
        pairs = (forecast.mean, later.mean), (forecast.quantiles, later.quantiles)
        mean, quantiles = (np.hstack([first, rest[:, model.horizon :]]) for first, rest in pairs)
        forecast = Forecast(mean, quantiles)
    forecast = forecast[:, :horizon].affine(units[:, None], np.zeros((1, 1)))
    context = model.context
    bounds = Bounds.of(panel, ends, context.task.replace(horizon=horizon), context.allow_negative)
    whole = bool(model.calibration and model.calibration.whole and (units == 1).all())
    return Outlook(panel, timestamps, table.labels, bounds.apply(forecast), bounds, whole, units)
