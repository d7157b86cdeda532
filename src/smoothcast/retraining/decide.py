"""The second half of a cycle: register the updated champion or a better one, and publish its forecast."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from smoothcast.config.schema import Config
from smoothcast.data.text import listed
from smoothcast.evaluation.champion import cutoff_losses, standard_error
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.origins import origins_of
from smoothcast.fitting.loop.outputs import Outputs
from smoothcast.fitting.loop.prediction import can_forecast, predict_table
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.update import with_updated_totals
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.fits import read_fit, read_problem
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed, read_prepared
from smoothcast.pipeline.run.results import current_commit
from smoothcast.pipeline.run.scores import read_challenger, read_choice, read_leaderboard
from smoothcast.pipeline.walk import Build
from smoothcast.retraining.gate import HeldError, ended, forecast_objections
from smoothcast.retraining.incumbent import Check, Incumbent, champion_of, last_timestamps
from smoothcast.retraining.outlets import send
from smoothcast.retraining.production import ProductionFolder, scores_of
from smoothcast.retraining.records import DECISION, Decision, Plan
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import read_json, write_json
from smoothcast.runtime.passwords import without_passwords
from smoothcast.tracking import registry
from smoothcast.tracking.live_scores import log_cycle

SURE = 1.645  # standard errors: one-sided, at 5%
# Forecasts the series outside the table, given the model and, if it is no new choice, the version in which it
# was chosen. It may hold the cycle. It gives notes, and a call that publishes, which takes that version.
Others = Callable[[Forecaster, int | None], tuple[list[str], Callable[[int], None]]]


def decide(run: Run, config: Config, plan: Plan, command: str, others: Others | None = None) -> Decision:
    """If the plan trains, this follows the `champion` stage."""
    table, settings, production = read_parsed(run), config.retrain, ProductionFolder.of(config)
    config = GRAPH.name_models(run, config) if plan.trains else config
    winner, reason, check, version = None, plan.reason, None, None
    if plan.action == "select":
        winner = read_choice(run).name
    else:
        version = champion_of(config)
        if not (
            version and plan.horizon and (incumbent := Incumbent.of(version, table, plan.horizon, config.gap))
        ):
            raise InputError("The champion changed during this cycle. Run it again.")
        check = incumbent.checked(config)
        model, number = check.model or version.model, version.number
        model = with_updated_totals(model, table) if check.model else model
        if plan.action == "challenge":
            winner, reason = _contest(run, config, incumbent)
    if plan.trains:
        shipping = config.changed({"champion.refit": bool(winner)})
        GRAPH.walk(Build(GRAPH, run, shipping, command, ship=winner), after="champion")
    if winner:
        model = Forecaster.load(run.root / "models" / winner)
        if version and version.model.gap:  # tonight's meter may be late
            model = replace(model, context=model.context.replace(delivery=version.model.context.delivery))
    # Before the alias moves, so that a model that cannot forecast is never registered.
    future = predict_table(model, table, model.horizon) if can_forecast(model, table) else None
    last, published, notes = production.baseline(), production.published(table), list(plan.notes)
    if check and check.model:
        notes += model.anomalies(table, since=version.model if version else None)[1]
    if future and last and len(gone := ended(future, last)):
        future = replace(future, left_out=tuple(gone))
        notes.append(f"{len(gone):,} series ended over a horizon ago, and are not published: {listed(gone)}.")
    frames = Outputs(model, table, future, config.quantiles, config.question).frames() if future else {}
    if (
        (forecast := frames.get("forecast")) is not None
        and last
        and (latest := production.latest()) is not None
    ):
        if (objections := forecast_objections(last, latest, forecast)) and not settings.accept:
            raise HeldError.over(objections)
        notes += [f"Accepted (retrain.accept): {text}" for text in objections]
    chosen_in = incumbent.chosen_in if not winner and incumbent else None
    more, publish_others = others(model, chosen_in) if others else ([], lambda version: None)
    notes, outcome = notes + more, "stays the champion"
    if winner:
        number = registry.promote(
            config.tracking, settings.name, model, _lineage(run, config, winner, reason)
        )
        outcome = "becomes the champion"
    elif check and check.model and incumbent:
        lineage = _updated_lineage(run, incumbent, check)
        outcome = f"is the champion, updated from version {number}"
        number = registry.promote(config.tracking, settings.name, model, lineage, incumbent.chosen_in)
    decision = Decision(
        notes=notes,
        published=scores_of(published),
        drift=check.drift if check else (),
        since_fit=check and check.since_fit,
        version=number,
        model=model.name,
        promoted=bool(winner),
        reason=reason,
    )
    production.publish(frames, decision, table, model.anomalies(table)[0])
    write_json(run.root / DECISION, decision.stored())
    progress.note(
        *notes[len(plan.notes) :],
        *decision.drift,
        f"Version {number} ({model.name}) {outcome}. {reason}",
        f"Published {production.root / 'forecast.csv'}."
        if future
        else "No forecast: there are no future covariates.",
    )
    if future and settings.publish:
        progress.note(f"Published to {send(settings, future, config.quantiles)}.")
    publish_others(chosen_in or number)
    production.remember(table, number)  # last, so that a cycle that is cut short runs again
    if config.tracking.enabled:
        arrived = (
            published[published["ds"] > last.values["ds"].max()] if last and len(published) else published
        )
        cycles = len(list(production.root.glob("decisions/*.json")))
        log_cycle(config.tracking, settings.name, cycles, scores_of(arrived) | {"version": number})
    return decision


def _contest(run: Run, config: Config, incumbent: Incumbent) -> tuple[str | None, str]:
    """The model to refit and promote, if any, and why. Both sides learn at the same origins of the test."""
    problem, best = read_problem(run), read_fit(run, read_challenger(run).name)
    holdouts, name, model = problem.holdouts, best.id.name, incumbent.version.model
    tested = holdouts.tested[incumbent.unseen(holdouts.test.cutoffs)]
    truth, theirs = holdouts.whole[tested], Calibrator(problem, config)(best).backtest[tested]
    if not (chosen := registry.fetch(config.tracking, config.retrain.name, str(incumbent.chosen_in))):
        raise InputError(f"Version {incumbent.chosen_in} was deleted during this cycle. Run it again.")
    origins = [
        origin._replace(rows=rows)
        for origin in origins_of(problem, config, model.spec)
        if len(rows := np.flatnonzero(np.isin(tested, origin.rows)))
    ]
    ours = incumbent.backtest(chosen.model, truth, origins)
    truth = replace(truth, y=np.where((ours.covered & theirs.covered)[:, None], truth.y, np.nan))
    held, rival = (cutoff_losses(truth, each, config.champion.metric) for each in (ours, theirs))
    gain, gap = (held - rival).sum(), 1 - rival.sum() / max(held.sum(), np.finfo(float).tiny)
    found = f"{name} had {abs(gap):.1%} {'less' if gap > 0 else 'more'} loss than the champion"
    found += f" over {len(held):,} new cutoffs"
    if gap > config.retrain.least_gain and gain > SURE * standard_error(truth, held - rival):
        return name, f"{found}, which is more than noise."
    if incumbent.arrived > config.retrain.stale_after * np.median(incumbent.fitted):
        again = model.name in config.selected and read_fit(run, model.name).outcome.status == "ok"
        return (
            model.name if again and gap <= 0 else name,
            f"The champion was stale, {incumbent.arrived:,} steps after it was chosen; {found}.",
        )
    return None, f"{found}, which is no real improvement."


def _lineage(run: Run, config: Config, name: str, reason: str) -> dict[str, Any]:
    tracked, data = run.stage("report") / "tracking.json", read_prepared(run)
    return {
        "model": name,
        "reason": reason,
        "data_hash": run.digest("download"),
        "commit": current_commit(),
        "comparison_run": read_json(tracked)["parent_run_id"] if tracked.exists() else None,
        "run_folder": str(run.root.resolve()),
        "backtest_mase": read_leaderboard(run).set_index("model").loc[name, "mase"],
        "fitted_through": last_timestamps(data.panel, data.timestamps),
        "config": without_passwords(config.model_dump(mode="json")),
    }


def _updated_lineage(run: Run, incumbent: Incumbent, check: Check) -> dict[str, Any]:
    """`fitted_through` stays where the model was chosen, since a challenge starts from there."""
    return incumbent.version.lineage | {
        "reason": f"Version {incumbent.version.number} has learned from the new rows.",
        "data_hash": run.digest("download"),
        "commit": current_commit(),
        "chosen_in": incumbent.chosen_in,
        "updated_through": last_timestamps(incumbent.panel, incumbent.timestamps),
        "since_fit": check.since_fit,
        "values_scored": int(check.sums["values"]),
        "score_sums": check.sums,
    }
