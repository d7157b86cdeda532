"""The two halves of a cycle on a panel that is shared out by series.

A sample of the series, the same every night, goes through an ordinary cycle, which updates, challenges and
registers the champion. Around that, every partition passes the gate, learns its own series' weights and
calibration, and is forecast. Nothing is published until all have been.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.config.schema import Config
from smoothcast.data.export import csv_text
from smoothcast.execution.cluster import connected, on_workers
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.forecasts.prediction import Prediction, unnamed
from smoothcast.partitioned.compare import link_outputs
from smoothcast.partitioned.partitions import Partitions, for_the_sample, refuse_unsupported
from smoothcast.partitioned.sample import drawn
from smoothcast.partitioned.totals import forecast_totals
from smoothcast.partitioned.work import Asked
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed
from smoothcast.pipeline.walk import Build
from smoothcast.retraining import decide, plan
from smoothcast.retraining.gate import MATERIAL, HeldError
from smoothcast.retraining.incumbent import Incumbent, champion_of
from smoothcast.retraining.outlets import send_frames, with_cutoffs
from smoothcast.retraining.partition_work import Check, Finding, Night
from smoothcast.retraining.production import MOMENT, TABLES, ProductionFolder
from smoothcast.retraining.records import Plan
from smoothcast.runtime import progress
from smoothcast.runtime.files import atomic_file, atomic_folder, link_file, read_json, write_json
from smoothcast.runtime.threads import cores

SCRATCH, SHARING = ".shuffle", "sharing.json"
STORED, OUTPUTS = "partitions", ("forecast", "anomalies", "periods")  # folders in the production folder


@contextmanager
def _workers(run: Run, config: Config, last: bool) -> Iterator[Any]:
    """The temporary copy of the data goes after the `last` half, or any error."""
    try:
        with connected(config.cluster or "", config.workers or cores()) as client:
            yield client
    except BaseException:
        last = True
        raise
    finally:
        if last:
            shutil.rmtree(run.stage(SCRATCH), ignore_errors=True)


def plan_partitions(run: Run, config: Config) -> None:
    refuse_unsupported(config)
    run, production = Run(run.root.resolve()), ProductionFolder.of(config)
    stored, scratch = production.home.resolve() / STORED, run.stage(SCRATCH)
    sharing = read_json(stored / SHARING) if (stored / SHARING).exists() else {}
    with _workers(run, config, last=False) as client:
        partitions = Partitions.of(client, config, scratch, sharing.get("partitions"))
        own = _of_the_sample(config, partitions)
        table, _, last = drawn(partitions, own, sharing.get("last_hash"))
        partitions = partitions.ending_with(table, config.dataset.layout)
        GRAPH.walk(Build(GRAPH, run, own, table=table), until="parse")
        findings, champion = [], None
        if sharing:
            version = champion_of(own)
            if version and Incumbent.of(version, table, config.horizon or version.model.horizon, config.gap):
                version.model.save(champion := scratch / "champion")
            check = Check(partitions.reader, read_parsed(run).schema, stored, champion)
            findings = on_workers(client, check, partitions.shares, "checking")
        changed = sum(finding.changed for finding in findings)
        news = _passed(findings, config) + [f"{changed:,} partition(s) have changed."] * bool(changed)
        if plan.plan(run, own, news or ["The partitions are new."] * (not sharing)).action == "stop":
            shutil.rmtree(scratch)
        else:
            partitions.save()
            write_json(scratch / SHARING, {"partitions": len(partitions.shares), "last_hash": last})


def decide_partitions(run: Run, config: Config, planned: Plan, command: str) -> None:
    run, home = Run(run.root.resolve()), ProductionFolder.of(config).home.resolve()
    partitions = Partitions.load(scratch := run.stage(SCRATCH))
    own, draft = _of_the_sample(config, partitions), home / f".{STORED}.next"
    if planned.trains:
        own = GRAPH.walk(Build(GRAPH, run, own.changed(planned.changes)), "champion", after="parse")
    folders = [draft / str(number) for number in range(len(partitions.shares))]

    def forecast_all(model: Forecaster, chosen_in: int | None) -> tuple[list[str], Callable[[int], None]]:
        model.save(scratch / "next")
        # What the series have learned holds until another model is chosen, or rolled back to.
        goes_on = (
            chosen_in
            and (file := home / STORED / SHARING).exists()
            and read_json(file)["chosen_in"] == chosen_in
        )
        earlier = scratch / "champion" if goes_on else None
        asked = Asked(config.quantiles, config.question, config.dataset.layout)
        night = Night(partitions.reader, asked, home / STORED, draft, scratch / "next", earlier)
        notes = _passed(on_workers(client, night, partitions.shares, "partitions"), config)
        totals = forecast_totals(folders, model, own)
        return notes, lambda chosen_in: _publish(home, folders, totals, model, config, chosen_in)

    try:
        shutil.rmtree(draft, ignore_errors=True)
        link_file(scratch / SHARING, draft / SHARING)
        with _workers(run, config, last=True) as client:
            decide.decide(run, own.with_values({"retrain.publish": None}), planned, command, forecast_all)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _of_the_sample(config: Config, partitions: Partitions) -> Config:
    """A model whose forecasts are costly could not forecast so many series."""
    costly = {
        f"model.{name}.candidate": None for name in config.model if config.model[name]["kind"] == "chronos2"
    }
    return config.with_values(for_the_sample(config.dataset.layout, partitions.reader.shuffle.ids) | costly)


def _passed(findings: list[Finding], config: Config) -> list[str]:
    """Notes, unless the cycle is held. One partition's large series is a small part of the whole, so those
    that object must hold a material share of the volume."""
    objecting = sorted((own for own in findings if own.objections), key=lambda own: -own.volume)
    if not objecting:
        return []
    text = (
        f"In {len(objecting):,} of {len(findings):,} partitions the gate objects, as in this one:"
        f" {objecting[0].objections[0]}"
    )
    if sum(own.volume for own in objecting) < MATERIAL * sum(own.volume for own in findings):
        return [f"{progress.WARNING}{text}"]
    if not config.retrain.accept:
        raise HeldError.over([text])
    return [f"Accepted (retrain.accept): {text}"]


def _publish(
    home: Path,
    folders: list[Path],
    totals: Prediction | None,
    model: Forecaster,
    config: Config,
    chosen_in: int,
) -> None:
    """The partitions' own folders are replaced last, so that a cycle that is cut short runs again."""
    draft, settings, calendar = folders[0].parent, config.retrain, model.context.columns.calendar
    if files := [file for folder in folders if (file := folder / "forecast.parquet").exists()]:
        link_outputs(folders, home, OUTPUTS)
        with atomic_folder(home / "forecasts" / datetime.now(UTC).strftime(MOMENT)) as kept:
            for file in (home / "forecast").iterdir():
                link_file(file, kept / file.name)
        for name in TABLES:  # a cycle without partitions may have left them
            if name == "totals.csv" and totals:
                with atomic_file(home / name) as written:
                    written.write_text(csv_text(unnamed(totals.frame(config.quantiles))), encoding="utf-8")
            else:
                (home / name).unlink(missing_ok=True)
        progress.note(f"Published {home / 'forecast'}.")
    for file in files if settings.publish else ():
        place = send_frames(
            settings, {"": with_cutoffs(pd.read_parquet(file), calendar)}, calendar, file.parent.name
        )
    if files and settings.publish:
        if totals:
            send_frames(
                settings, {"_totals": with_cutoffs(totals.frame(config.quantiles), calendar)}, calendar
            )
        progress.note(f"Published to {place}.")
    write_json(draft / SHARING, read_json(draft / SHARING) | {"chosen_in": chosen_in})
    with atomic_folder(home / STORED) as replacement:
        draft.replace(replacement)
