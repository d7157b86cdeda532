"""The first half of a cycle: what is new, and whether to train challengers."""

from smoothcast.config.schema import Config
from smoothcast.data.covariates import has_future
from smoothcast.data.splits import Split, SplitSettings, default_stride, scored_cutoffs
from smoothcast.fitting.candidates import candidates
from smoothcast.fitting.settings import ENSEMBLE
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed
from smoothcast.retraining.incumbent import Incumbent
from smoothcast.retraining.production import ProductionFolder
from smoothcast.retraining.records import Challenge, Plan
from smoothcast.runtime import progress
from smoothcast.runtime.files import read_json, write_json
from smoothcast.tracking import registry


def read_plan(run: Run) -> Plan:
    return Plan.parse(read_json(run.root / "plan.json"))


def plan(run: Run, config: Config) -> Plan:
    """It follows the `parse` stage."""
    table, version = read_parsed(run), registry.fetch(config.tracking, config.retrain.name)
    production = ProductionFolder.of(config.retrain)
    notes = production.news(table, version.number if version else None)
    stalled = production.stalled(table, config.retrain.stalled_after)
    horizon = config.horizon or (version.model.horizon if version else None)
    incumbent = Incumbent.of(version, table, horizon) if version and horizon else None
    if horizon:
        has_future(table, horizon)  # refuses covariates that stop part of the way
    challenge = _challenge(incumbent, config) if notes and incumbent else None
    if not notes:
        action, reason = "stop", "There is nothing new in the data."
    elif not version:
        action, reason = "select", "There was no champion yet."
    elif not incumbent:
        action = "select"
        reason = "The horizon, calendar, series or covariates are not those that the champion was fitted for."
    elif challenge:
        action, reason = "challenge", f"Comparing on the last {challenge.test:,} steps."
    else:
        action = "keep"
        reason = f"Waiting for {config.retrain.fewest_cutoffs} whole horizons to compare challengers on."
    planned = Plan(
        action=action, reason=reason, notes=notes, horizon=horizon, challenge=challenge, stalled=stalled
    )
    write_json(run.root / "plan.json", planned.model_dump())
    for note in [*notes, *filter(None, [stalled]), reason]:
        progress.note(note)
    return planned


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
        or len(scored_cutoffs(panel, split, task.horizon, stride)) < config.retrain.fewest_cutoffs
    ):
        return None
    models = candidates(config, task, panel.lengths) + [model.name] * (
        model.name in (*config.model, ENSEMBLE)
    )
    return Challenge(models=models, test=test, validation=incumbent.arrived - test, stride=stride)
