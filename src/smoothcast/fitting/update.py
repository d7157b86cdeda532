"""A model that goes on learning: it is scored on the new rows first, and then fitted to them."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import arrival_cutoffs
from smoothcast.data.table import Table
from smoothcast.data.timeline import Timeline, stamps
from smoothcast.evaluation.scores import Truth
from smoothcast.evaluation.weights import Tally
from smoothcast.fitting.experience import Experience, MemberFit, digest_of, seed_of
from smoothcast.fitting.fitted import Fitted
from smoothcast.fitting.weighing import Weighing, by_member
from smoothcast.forecasts.calibration import Errors
from smoothcast.forecasts.doubts import Doubts
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.mean_bias import Demand
from smoothcast.models.contract import FitRequest, Model, Start
from smoothcast.models.ensemble.model import Ensemble, EnsembleSettings, mixed
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError, UnsuitableError
from smoothcast.runtime.threads import cores

UNKNOWN_NOVELTY = 0.03  # the share of rows taken to be new to a model of format 1
F = TypeVar("F", bound=Fitted)


@dataclass(frozen=True)
class Update(Generic[F]):
    model: F
    truth: Truth  # the new values, and the calibrated forecasts that the earlier model made of them
    forecast: Forecast


def updated(model: F, panel: Panel, timestamps: pd.Index) -> Update[F]:
    """The task stays as it was diagnosed. With nothing new, the model stays too."""
    if not (experience := model.experience):
        progress.note(
            "This model does not record which rows it has seen, so its weights and calibration stay for now."
        )
        experience = Experience().after(panel, timestamps, model.context.task.season)
        experience = experience.replace(steps=int((1 - UNKNOWN_NOVELTY) * experience.steps), digest="")
    before = _checked(experience, panel, timestamps)
    met, task = before > 0, model.context.task
    cutoffs = arrival_cutoffs(
        panel, np.where(met, before, panel.lengths), task.horizon, task.season, experience.phase
    )
    familiar = panel.in_units(experience.units(panel, timestamps, by_range=False))
    fresh = cutoffs.known[:, None] + np.arange(task.horizon) >= before[cutoffs.series, None]
    y = np.where(fresh, familiar.truth(cutoffs, task.horizon), np.nan)
    truth = Truth(cutoffs, y, mean_change(familiar, before, task.season))
    if experience.digest == digest_of(panel):
        progress.note("The model has seen all of these rows, so it stays as it is.")
        return Update(model, truth[np.arange(0)], Forecast.empty(task.horizon))
    forecast, scored = replayed(model, familiar, timestamps, truth)
    steps = int(panel.lengths.sum())
    novelty = max(1 - experience.steps / steps, 1 - before.sum() / steps)
    scored = replace(scored, context=scored.context.replace(unscreened=False))
    fitted = _refitted(scored, experience, panel, float(novelty))
    return Update(
        replace(scored, model=fitted, experience=experience.after(panel, timestamps, task.season)),
        truth,
        forecast,
    )


def with_updated_totals(model: F, table: Table) -> F:
    """The correlation of their errors stays."""
    if not (model.sums and table.schema.layout.totals):
        return model
    panel, timestamps = model.context.encoding.panel(table, model.horizon)
    summed = Summands(model.context.encoding.given(panel), model.horizon).table(
        Hierarchy.of(table), timestamps, table.schema
    )
    with progress.silenced():
        earlier = model.sums.model
        later = updated(earlier, *earlier.context.encoding.panel(summed, model.horizon)).model
    return model if later is earlier else replace(model, sums=replace(model.sums, model=later))


def _checked(experience: Experience, panel: Panel, timestamps: pd.Index) -> Ints:
    """[series] the steps that the model has seen. A table that would make it forget is refused."""
    before, lasts = experience.known(panel, timestamps), panel.starts + panel.lengths - 1
    met = [index for index, name in enumerate(panel.ids) if name in experience.series]
    if met and not before.any():
        raise InputError(
            f"Series {panel.ids[met[0]]!r} starts at {timestamps[panel.starts[met[0]]]}, after all that"
            " the model has seen. Give the earlier rows too, since an update fits on them."
        )
    ends = stamps(timestamps)[lasts]
    if len(met) == len(panel) and all(ends[index] < experience.series[panel.ids[index]].end for index in met):
        raise InputError(
            f"Series {panel.ids[0]!r} ends at {timestamps[lasts[0]]}, and the model has seen later rows."
            " Give the newest data, or fit a new model on these rows."
        )
    return before


def replayed(model: F, panel: Panel, timestamps: pd.Index, truth: Truth) -> tuple[Forecast, F]:
    """Forecast as it would have at each cutoff, with weights and calibration learning as truths arrive."""
    cutoffs, context = truth.cutoffs, model.context
    if not len(cutoffs):
        return Forecast.empty(model.horizon), model
    times, bounds = (
        Timeline.of(panel, timestamps).around(cutoffs, model.horizon),
        context.bounds(panel, cutoffs),
    )
    met = _met(model, panel, cutoffs)
    shown, at = panel.select(met), replace(cutoffs, series=(np.cumsum(met) - 1)[cutoffs.series])
    screening = context.screened(shown, model.known(panel, timestamps)[met])
    own = model.member_forecasts(screening, at)

    def forecast_of(member: int) -> Forecast:
        return bounds.apply(own(member))

    if isinstance(ensemble := model.model, Ensemble):
        assert isinstance(model.recipe.settings, EnsembleSettings)
        metric, most = (model.experience or Experience()).metric, model.recipe.settings.most_members
        ids = tuple(dict.fromkeys([*ensemble.ids, *panel.ids]))
        places = panel.places_in(ids)
        weighing = Weighing.of(panel, truth, times, model.context.task.season, metric, most)
        weighing = replace(
            weighing, truth=replace(truth, cutoffs=replace(cutoffs, series=places[cutoffs.series]))
        )
        names = [member.recipe.name for member in ensemble.members]
        weights, tally = weighing.follow(_tally(ensemble, len(ids)), names, forecast_of)
        forecast, final = mixed(forecast_of, weights), by_member(weighing.weights(tally), names)
        model = replace(model, model=replace(ensemble, ids=ids, weights=final, tally=vars(tally)))
    else:
        forecast = forecast_of(0)
    forecast = bounds.apply(forecast)
    if model.calibration:
        demand = Demand.of(panel, cutoffs) if model.calibration.bias else None
        forecast, calibration = model.calibration.follow(
            Errors(panel.ids, cutoffs, forecast, truth.y, times, demand)
        )
        model = replace(model, calibration=calibration)
    return bounds.published(Doubts.of(shown, at, screening, context.task).apply(forecast)), model


def _met(model: Fitted, panel: Panel, cutoffs: Cutoffs) -> np.ndarray:
    """[series] all but the new ones that have no cutoff, since a closed system cannot take them."""
    kept = np.array([not model.experience or name in model.experience.series for name in panel.ids])
    kept[cutoffs.series] = True
    return kept


def _tally(ensemble: Ensemble, series: int) -> Tally:
    """With room for new series. An ensemble of format 1 starts from its shared weights."""
    if not ensemble.tally:
        return Tally.empty(np.array(list(ensemble.shares(ensemble.weights[-1]).values())), series)
    tally, added = Tally(**ensemble.tally), (0, series - len(ensemble.ids))
    return replace(
        tally, losses=np.pad(tally.losses, [added, (0, 0)]), horizons=np.pad(tally.horizons, added)
    )


def _refitted(model: Fitted, experience: Experience, panel: Panel, novelty: float) -> Model:
    ensemble = model.model if isinstance(model.model, Ensemble) else None
    members = model.members
    fits = experience.fits or [MemberFit(member.recipe.name, 0, {}) for member in members]
    request = FitRequest(panel, panel.lengths, panel.ends()[:0], 0, cores(), experience.training)
    request, again = model.context.for_fit(request), []
    for (recipe, task, earlier), fit in zip(members, fits, strict=True):
        start = Start(earlier.state(), novelty) if recipe.family.warm else None
        own = replace(
            request.again(request.panel, fit.chosen, start),
            seed=seed_of(experience.seed, fit.repeat),
            label=recipe.name,
        )
        kind, settings = recipe.build(task)
        try:
            again.append(kind.fit(settings, task, own)[0])
        except UnsuitableError as error:
            raise InputError(f"Cannot update {recipe.name}. {error} Give the whole history.") from None
    return ensemble.with_fits(again) if ensemble else again[0]
