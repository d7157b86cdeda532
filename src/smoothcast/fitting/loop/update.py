"""One turn of the loop in production: observe the new rows, and then refit."""

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
import pandas as pd

from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Ints, Panel
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import arrival_cutoffs
from smoothcast.data.table import Table
from smoothcast.data.timeline import Timeline, stamps
from smoothcast.evaluation.scores import Truth
from smoothcast.fitting.loop.context import Batch
from smoothcast.fitting.loop.forecaster import F, Observed, PanelForecaster
from smoothcast.fitting.loop.record import TrainingRecord, digest_of
from smoothcast.fitting.loop.refits import Policy
from smoothcast.forecasts.forecast import Forecast
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError, UnsuitableError


@dataclass(frozen=True)
class Update(Generic[F]):
    model: F
    truth: Truth  # the new values, and the forecasts that the earlier model would have published of them
    forecast: Forecast


def updated(model: F, panel: Panel, timestamps: pd.Index) -> Update[F]:
    """The task stays as it was diagnosed. With nothing new, the model stays too."""
    record, task = model.record, model.context.task
    before = _checked(record, panel, timestamps)
    if record.digest == digest_of(panel):
        progress.note("The model has seen all of these rows, so it stays as it is.")
        return Update(
            model, _arrivals(model, panel, timestamps, before)[1][np.arange(0)], Forecast.empty(task.horizon)
        )
    update = taught(model, panel, timestamps)
    afresh = frozenset(model.weights.names if record.refit.every else ())
    policy = Policy(afresh=afresh, novelty=float(1 - before.sum() / panel.lengths.sum()))
    try:
        model = update.model.refit(panel, policy)
    except UnsuitableError as error:
        raise InputError(f"Cannot update {model.name}. {error} Give the whole history.") from None
    return replace(update, model=replace(model, record=record.after(panel, timestamps, task.season)))


def taught(model: F, panel: Panel, timestamps: pd.Index) -> Update[F]:
    """With the weights and the calibration that the new rows give. Its members and its record stay."""
    familiar, truth = _arrivals(model, panel, timestamps, model.known(panel, timestamps))
    observed = replayed(model, familiar, timestamps, truth)
    truth = replace(truth, y=np.where(observed.raw.covered[:, None], truth.y, np.nan))
    return Update(observed.forecaster, truth, observed.published)


def _arrivals(
    model: PanelForecaster, panel: Panel, timestamps: pd.Index, before: Ints
) -> tuple[Panel, Truth]:
    """The panel in the units that the model knows, and its values after each [series]' steps `before`."""
    record, task = model.record, model.context.task
    cutoffs = arrival_cutoffs(
        panel, np.where(before > 0, before, panel.lengths), task.horizon, task.season, record.phase
    )
    familiar = panel.in_units(record.units(panel, timestamps, by_range=False))
    fresh = cutoffs.known[:, None] + np.arange(task.horizon) >= before[cutoffs.series, None]
    y = model.context.delivery.delivered(np.where(fresh, familiar.truth(cutoffs, task.horizon), np.nan))
    return familiar, Truth(cutoffs, y, mean_change(familiar, before, task.season))


def replayed(model: F, panel: Panel, timestamps: pd.Index, truth: Truth) -> Observed[F]:
    """Observe the `truth`. New series that have no cutoff are left out, since a closed system cannot take
    them."""
    cutoffs, known = truth.cutoffs, model.known(panel, timestamps)
    met = (known > 0) | np.isin(np.arange(len(panel)), cutoffs.series) | (not len(cutoffs))
    among_met = replace(cutoffs, series=(np.cumsum(met) - 1)[cutoffs.series])
    times = Timeline.of(panel, timestamps).around(cutoffs, model.reach)
    return model.observe(
        Batch(model.context, panel.select(met), among_met, known[met], rationed=True), truth.y, times
    )


def with_updated_totals(model: F, table: Table) -> F:
    """The correlation of their errors and the strength of reconciliation stay."""
    if not (model.totals and table.schema.layout.totals):
        return model
    panel, timestamps = model.context.encoding.panel(table, model.reach)
    parts, earlier = Summands(model.context.encoding.given(panel), model.reach), model.totals.model
    summed = parts.table(Hierarchy.of(table), timestamps, table.schema)
    with progress.silenced():
        later = updated(earlier, *earlier.context.encoding.panel(summed, model.reach)).model
    return model if later is earlier else replace(model, totals=replace(model.totals, model=later))


def _checked(record: TrainingRecord, panel: Panel, timestamps: pd.Index) -> Ints:
    """[series] the steps that the model has seen. A table that would make it forget is refused."""
    before, lasts = record.known(panel, timestamps), panel.starts + panel.lengths - 1
    met = [index for index, name in enumerate(panel.ids) if name in record.series]
    if met and not before.any():
        raise InputError(
            f"Series {panel.ids[met[0]]!r} starts at {timestamps[panel.starts[met[0]]]}, after all that"
            " the model has seen. Give the earlier rows too, since an update fits on them."
        )
    ends = stamps(timestamps)[lasts]
    if len(met) == len(panel) and all(ends[index] < record.series[panel.ids[index]].end for index in met):
        raise InputError(
            f"Series {panel.ids[0]!r} ends at {timestamps[lasts[0]]}, and the model has seen later rows."
            " Give the newest data, or fit a new model on these rows."
        )
    return before
