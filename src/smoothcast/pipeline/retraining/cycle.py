"""The two halves of a cycle. `plan` follows the download. If it asks for challengers, the usual stages
train and backtest them, and `decide` ends the cycle."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast import progress
from smoothcast.data.encoding import has_future
from smoothcast.data.reading.formats import load
from smoothcast.data.splits import Split, SplitSettings, default_stride, scored_cutoffs
from smoothcast.errors import InputError
from smoothcast.evaluation.champion import cutoff_losses, standard_error
from smoothcast.evaluation.results import without_passwords
from smoothcast.files import read_json, write_json
from smoothcast.models.forecaster import Forecaster
from smoothcast.pipeline import compare as stages
from smoothcast.pipeline.backtest import read_choice, read_leaderboard
from smoothcast.pipeline.calibrate import Calibrator
from smoothcast.pipeline.candidates import candidates
from smoothcast.pipeline.config import ENSEMBLE, Config
from smoothcast.pipeline.download import downloaded
from smoothcast.pipeline.fits import read_fit, read_forecast
from smoothcast.pipeline.normalize import Prepared, read_downloaded, read_stamps
from smoothcast.pipeline.refit import refitted
from smoothcast.pipeline.results import current_commit
from smoothcast.pipeline.retraining.incumbent import Incumbent, last_stamps
from smoothcast.pipeline.retraining.shelf import Shelf
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.windows import Blocks
from smoothcast.tracking import registry

SURE = 1.645  # standard errors: one-sided, at 5%


def shelf_of(config: Config) -> Shelf:
    return Shelf(Path(config.retrain.folder, config.retrain.name))


def read_plan(run: Run) -> dict[str, Any]:
    """`action` is `stop`, `keep`, `challenge` or `found`. `changes` are settings for the challengers."""
    return read_json(run.root / "plan.json")


def retrain(run: Run, config: Config, command: str) -> None:
    """A whole cycle in this process."""
    with Run(shelf_of(config).root).claimed(), run.claimed():
        stages.download(run, config.dataset)
        if (planned := plan(run, config))["action"] in ("challenge", "found"):
            config = config.changed(planned["changes"])
            config = stages.score_downloaded(run, config)
        decide(run, config, command)


def plan(run: Run, config: Config) -> dict[str, Any]:
    table, version = read_downloaded(run, config), registry.fetch(config.tracking, config.retrain.name)
    notes = shelf_of(config).news(table, _header(run, config), version.number if version else None)
    horizon = config.horizon or config.dataset.horizon or (version.model.horizon if version else None)
    incumbent = Incumbent.of(version, table, horizon) if version and horizon else None
    found: dict[str, Any] = {"notes": notes, "changes": {"horizon": horizon}}
    if horizon:
        has_future(table, horizon)  # refuses covariates that stop part of the way
    if not notes:
        found |= {"action": "stop", "reason": "There is nothing new in the data."}
    elif incumbent is None:
        changed = (
            "The horizon, calendar, series or covariates are not those that the champion was fitted for."
        )
        found |= {"action": "found", "reason": changed if version else "There was no champion yet."}
    else:
        panel, task, later = incumbent.panel, incumbent.version.model.context.task, incumbent.arrived // 2
        split = Split.of(panel.lengths, task.horizon, SplitSettings(test=later, validation=0))
        stride = config.split.stride or default_stride(
            panel.lengths - split.validation, task.horizon, task.season
        )
        count, needed = len(scored_cutoffs(panel, split, task.horizon, stride)), config.retrain.fewest_cutoffs
        if later < task.horizon or count < needed:
            found |= {
                "action": "keep",
                "reason": f"Waiting for {needed} whole horizons to compare challengers on.",
            }
        else:
            name = incumbent.version.model.name
            models = candidates(config, task, panel.lengths)
            models += [name] * (name in (*config.model, ENSEMBLE))
            found["changes"] |= {"split.test": later, "split.stride": stride, "models": models}
            # Old data would pick the model that suited the old regime.
            found["changes"]["split.validation"] = incumbent.arrived - later
            found |= {"action": "challenge", "reason": f"Comparing on the last {later:,} steps."}
    write_json(run.root / "plan.json", found)
    for note in [*notes, found["reason"]]:
        progress.note(note)
    return found


def decide(run: Run, config: Config, command: str) -> None:
    """Move the alias if a challenger has earned it, and publish the next forecast."""
    planned, shelf, settings = read_plan(run), shelf_of(config), config.retrain
    if planned["action"] == "stop":
        return
    table, version = read_downloaded(run, config), registry.fetch(config.tracking, settings.name)
    decision: dict[str, Any] = {
        "notes": planned["notes"],
        "published": shelf.published_scores(table),
        "drift": [],
    }
    winner, reason = None, planned["reason"]
    if planned["action"] == "found":
        winner = read_choice(run).name
    else:
        assert version is not None
        if (incumbent := Incumbent.of(version, table, planned["changes"]["horizon"])) is None:
            raise InputError("The champion changed during this cycle. Run it again.")
        model, decision["since_fit"], decision["drift"] = incumbent.checked(settings)
        number = version.number
        if planned["action"] == "challenge":
            winner, reason = _contest(run, config, incumbent)
    if planned["action"] != "keep":
        from smoothcast.pipeline.report import report

        stages.paper(run, config)
        stages.forecast(run, config.changed({"champion.refit": bool(winner)}), winner)
        report(run, config, command)
    if winner:
        model = Forecaster.load(run.root / "models" / winner)
    forecast = (
        model.continue_table(table) if has_future(table, model.horizon) else None
    )  # before the alias moves
    if winner:
        number = registry.promote(
            config.tracking, settings.name, model, _lineage(run, config, winner, reason)
        )
    decision |= {"version": number, "model": model.name, "promoted": bool(winner), "reason": reason}
    shelf.publish(forecast, decision, table, _header(run, config))
    write_json(run.root / "decision.json", decision)
    outcome = f"Version {number} ({model.name}) {'becomes' if winner else 'stays'} the champion. {reason}"
    published = (
        f"Published {shelf.root / 'forecast.csv'}."
        if forecast is not None
        else "No forecast: there are no future covariates."
    )
    for note in [*decision["drift"], outcome, published]:
        progress.note(note)


def _contest(run: Run, config: Config, incumbent: Incumbent) -> tuple[str | None, str]:
    """The model to refit and promote, if any, and why. Neither side has trained on the test's cutoffs."""
    prepared, blocks, name = Prepared.load(run), Blocks.load(run), read_choice(run).name
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch:
        challenger = refitted(run, config, name, Path(scratch), with_test=False)
    calibrator = Calibrator(
        config.calibration, prepared.panel, read_stamps(run), blocks, config.allow_negative
    )
    theirs = calibrator(
        read_forecast(run, name, "validation"), challenger.raw(prepared.panel, blocks.test.cutoffs)
    ).test

    earlier = prepared.split.validation
    model = incumbent.follow(incumbent.version.model, incumbent.cutoffs_until(earlier), earlier)[2]
    ours = incumbent.follow(model, blocks.test.cutoffs, prepared.panel.lengths)[1]
    held, rival = (cutoff_losses(blocks.test, each, config.champion.metric) for each in (ours, theirs))
    gain, gap = (held - rival).sum(), 1 - rival.sum() / max(held.sum(), np.finfo(float).tiny)
    found = f"{name} had {abs(gap):.1%} {'less' if gap > 0 else 'more'} loss than the champion"
    found += f" over {len(held):,} new cutoffs"
    if gap > config.retrain.least_gain and gain > SURE * standard_error(blocks.test, held - rival):
        return name, f"{found}, which is more than noise."
    if incumbent.arrived > config.retrain.stale_after * np.median(incumbent.fitted):
        again = model.name in config.selected and read_fit(run, model.name).status == "ok"
        return (
            model.name if again and gap <= 0 else name,
            f"The champion was stale, {incumbent.arrived:,} steps after its fit; {found}.",
        )
    return None, f"{found}, which is no real improvement."


def _lineage(run: Run, config: Config, name: str, reason: str) -> dict[str, Any]:
    tracked = run.stage("report") / "tracking.json"
    return {
        "model": name,
        "reason": reason,
        "data_hash": run.digest("download"),
        "commit": current_commit(),
        "comparison_run": read_json(tracked)["parent_run_id"] if tracked.exists() else None,
        "run_folder": str(run.root.resolve()),
        "backtest_mase": read_leaderboard(run).set_index("model").loc[name, "mase"],
        "fitted_through": last_stamps(Prepared.load(run).panel, read_stamps(run)),
        "config": without_passwords(config.model_dump(mode="json")),
    }


def _header(run: Run, config: Config) -> list[str]:
    return list(map(str, load(downloaded(run)[0], config.dataset.layout, []).columns))
