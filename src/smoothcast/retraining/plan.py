"""The first half of a cycle: what is new, whether it passes the gate, and whether to train challengers."""

from collections.abc import Sequence

from smoothcast.config.schema import Config
from smoothcast.data.covariates import has_future
from smoothcast.data.splits import Split, SplitSettings, default_stride, scored_cutoffs
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.fitting.backtest.candidates import with_candidates
from smoothcast.fitting.loop.prediction import can_forecast
from smoothcast.fitting.settings import ENSEMBLE
from smoothcast.models.local.custom import CodeChangedError
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed
from smoothcast.retraining.gate import Baseline, HeldError, history_objections
from smoothcast.retraining.incumbent import Incumbent, champion_of
from smoothcast.retraining.newest import newest_objections
from smoothcast.retraining.production import ProductionFolder
from smoothcast.retraining.records import Challenge, Plan
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import read_json, write_json
from smoothcast.tracking.registry import Version


def read_plan(run: Run) -> Plan:
    return Plan.parse(read_json(run.root / "plan.json"))


def plan(run: Run, config: Config, news: Sequence[str] = ()) -> Plan:
    """It follows the `parse` stage. `news` is of changes to the data outside this table."""
    table, production, breaks = read_parsed(run), ProductionFolder.of(config), list[str]()
    try:
        version = champion_of(config)
    except CodeChangedError as error:
        version, breaks = None, [str(error)]
    horizon = config.horizon or (version.model.horizon if version else None)
    incumbent = Incumbent.of(version, table, horizon, config.gap) if version and horizon else None
    last, doubts = production.baseline(), []
    breaks += _breaks(last, table, version)
    if last and incumbent and not breaks:
        doubts = newest_objections(last, table, incumbent.version.model)
    if (breaks or doubts) and not config.retrain.accept:
        raise HeldError.over(breaks + doubts)
    if horizon:
        _require_a_plan(production, table, horizon + config.gap, incumbent)
    notes = [*production.news(table, version.number if version else None), *news]
    notes += [f"Accepted (retrain.accept): {text}" for text in breaks + doubts]
    stalled = production.stalled(table, config.retrain.stalled_after)
    challenge = _challenge(incumbent, config) if notes and incumbent and not breaks else None
    if not notes:
        action, reason = "stop", "There is nothing new in the data."
    elif breaks:
        action, reason = "select", "What the champion learned from no longer holds, so one is chosen afresh."
    elif not version:
        action, reason = "select", "There was no champion yet."
    elif not incumbent:
        action = "select"
        reason = (
            "The champion was fitted for another horizon, gap, calendar or screening, or other covariates."
        )
    elif challenge:
        action, reason = "challenge", f"Comparing on the last {challenge.test:,} steps."
    else:
        action = "keep"
        reason = f"Waiting for {config.retrain.fewest_cutoffs} whole horizons to compare challengers on."
    planned = Plan(
        action=action, reason=reason, notes=notes, horizon=horizon, challenge=challenge, stalled=stalled
    )
    write_json(run.root / "plan.json", planned.model_dump())
    progress.note(*(table.notes if action == "keep" else ()), *notes, *filter(None, [stalled]), reason)
    return planned


def _breaks(last: Baseline | None, table: Table, version: Version | None) -> list[str]:
    """Objections to the history. Without the last cycle's data, the champion still knows its series."""
    if last:
        return history_objections(last, table)
    known = list(version.lineage["fitted_through"]) if version else []
    if known and not table.frame["unique_id"].isin(known).any():
        return [
            f"The champion forecasts {listed(known)}, and this data has none of them. Check retrain.name."
        ]
    return []


def _require_a_plan(
    production: ProductionFolder, table: Table, horizon: int, incumbent: Incumbent | None
) -> None:
    planned = can_forecast(incumbent.version.model, table) if incumbent else has_future(table, horizon)
    if not planned and (published := production.root / "forecast.csv").exists():
        raise InputError(
            f"The future covariates {listed(table.schema.future)} end with the target, so {published}"
            f" cannot be renewed. Add {horizon} rows after each series' last value, with those columns"
            " filled in."
        )


def _challenge(incumbent: Incumbent, config: Config) -> Challenge | None:
    """Only new data validates and tests, since old data would pick the model that suited the old regime."""
    panel, model, test = incumbent.panel, incumbent.version.model, incumbent.arrived // 2
    task = model.context.task
    split = Split.of(panel.lengths, task.horizon, SplitSettings(test=test, validation=0))
    stride = config.split.stride or default_stride(
        panel.lengths - split.validation, task.horizon, task.season
    )
    if (
        test < task.horizon
        or incumbent.unseen(scored_cutoffs(panel, split, task.horizon, stride)).sum()
        < config.retrain.fewest_cutoffs
    ):
        return None
    named = with_candidates(config, task, panel.lengths)
    models = named.selected + ([model.name] if model.name in (*config.model, ENSEMBLE) else [])
    return Challenge(
        models=models,
        costly=named.ensemble.costly,
        test=test,
        validation=incumbent.arrived - test,
        stride=stride,
    )
