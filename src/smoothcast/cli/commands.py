"""What each command does. Results go to standard output; notes and progress to standard error."""

import json
import os
import re
import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from smoothcast.cli.arguments import PLANNING_FLAGS, layout_flags, query_flag
from smoothcast.data.layout import SCREENING, Layout
from smoothcast.runtime import progress
from smoothcast.runtime.claims import refuse_to_replace
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.program import STARTED
from smoothcast.runtime.settings import own_folder

if TYPE_CHECKING:
    from smoothcast.config.schema import Config
    from smoothcast.data.calendar import Calendar
    from smoothcast.data.table import Table
    from smoothcast.fitting.loop.tables import Forecaster
    from smoothcast.pipeline.run.folder import Run


def inspect(arguments: Namespace) -> None:
    from smoothcast.data.exclusions import usable
    from smoothcast.data.export import csv_text

    table = _read(arguments, Layout.parse(layout_flags(arguments)))
    if arguments.tidy:
        table = usable(table, from_opening=False)
        progress.note(*table.notes)
        sys.stdout.write(csv_text(table.tidy))
        return
    from smoothcast.cli.findings import findings, findings_text

    found = findings(table, arguments.horizon, arguments.season)
    print(json.dumps(found, indent=1) if arguments.json else progress.printable(findings_text(found)))


def compare(arguments: Namespace) -> None:
    from smoothcast.execution.ranks import leading
    from smoothcast.pipeline import graph
    from smoothcast.pipeline.budget import Budget
    from smoothcast.pipeline.run.folder import Run
    from smoothcast.pipeline.run.verdict import close

    config, run = _config(arguments), Run(Path(arguments.out))
    budget, command = Budget.of(arguments.time_limit, STARTED), shlex.join(["smoothcast", *arguments.typed])
    with leading(config.trainer) as leads:
        if leads and not (config.cluster and _on_a_cluster(run, config, command, budget.is_limited)):
            graph.compare(run, config, command, budget=budget)
            close(run)


def _on_a_cluster(run: "Run", config: "Config", command: str, hurried: bool) -> bool:
    """Says whether the data was of the kind that a cluster shares out."""
    from smoothcast.partitioned import compare as partitioned
    from smoothcast.partitioned.partitions import is_partitioned
    from smoothcast.pipeline.run.verdict import close

    if not is_partitioned(config):
        progress.note("The cluster is not used, since the data is not a folder of Parquet files.")
        return False
    partitioned.compare(run, config, command, hurried)
    close(partitioned.sample_of(run), run)
    return True


def retrain(arguments: Namespace) -> None:
    from smoothcast.execution.ranks import leading
    from smoothcast.pipeline.run.folder import Run
    from smoothcast.retraining import cycle

    config = _config(arguments)
    with leading(config.trainer) as leads:
        if leads:
            cycle.retrain(Run(Path(arguments.out)), config, shlex.join(["smoothcast", *arguments.typed]))


def rollback(arguments: Namespace) -> None:
    from smoothcast.config.composition import compose
    from smoothcast.tracking.registry import roll_back

    config = compose(arguments.words)
    number = roll_back(config.tracking, config.retrain.name)
    print(f"Version {number} of {config.retrain.name} is the champion. The next cycle publishes from it.")


def _config(arguments: Namespace) -> "Config":
    from smoothcast.config.composition import compose

    overrides = [
        word for word in arguments.words if re.match(r"\+*[\w.]+=", word) and not Path(word).exists()
    ]
    files = [word for word in arguments.words if word not in overrides]
    if len(files) > 1:
        raise InputError(
            f"Got both {files[0]!r} and {files[1]!r}."
            " Give one DATA, with a glob in quotes; write settings as key=value."
        )
    changes = {
        "horizon": arguments.horizon,
        "models": arguments.models,
        "split.test": arguments.test,
        "split.stride": arguments.stride,
        "diagnostics.seasons": arguments.season,
        "allow_negative": arguments.allow_negative,
        "quantiles": arguments.quantiles,
        "dataset.query": query_flag(arguments),
        **{name: getattr(arguments, name) for name in PLANNING_FLAGS},
    } | {f"dataset.layout.{name}": value for name, value in layout_flags(arguments).items()}
    if files:
        if any(word.startswith("dataset=") and word != "dataset=file" for word in overrides):
            raise InputError(f"Got both the file {files[0]!r} and a dataset=. Give one of them.")
        overrides.append("dataset=file")
        changes |= {
            "dataset.path": files[0],
            "dataset.name": "input" if files[0] == "-" else Path(files[0]).name,
        }
    return compose(overrides).changed(changes)


def update(arguments: Namespace) -> None:
    from smoothcast.models.store import FILES, MANIFEST

    out = Path(arguments.out)
    if out.is_file() or (out / "run.json").exists():
        kind = "a file" if out.is_file() else "a run folder"
        raise InputError(f"--out {out} is {kind}. Name a new folder, or a model folder to replace.")
    refuse_to_replace(_data_files(arguments), {"--out": [out / name for name in FILES]})
    if (out / MANIFEST).exists():
        _load(str(out))  # someone else's model.json is refused, not replaced
    model, table = _model_and_table(arguments)
    trainer = {"accelerator": arguments.accelerator} if arguments.accelerator else {}
    trainer |= {} if arguments.devices is None else {"devices": arguments.devices, "nodes": 1}
    model.with_trainer(trainer).update_table(table).save(out)
    print(progress.printable(f"Saved the updated {model.name} in {out}."))


def _data_files(arguments: Namespace) -> list[Path]:
    """With the user's configuration, which may hold a model's code."""
    from smoothcast.data.sources import local_files

    return [*local_files(arguments.data), *(local_files(str(own)) if (own := own_folder()) else ())]


def _model_files(source: str) -> list[Path]:
    from smoothcast.data.sources import local_files
    from smoothcast.models.store import FILES

    if source.startswith("models:"):
        return local_files(os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlflow.db")
    folders = [Path(source), *Path(source).glob("models/*")]
    return [file for folder in folders for name in (*FILES, "run.json") if (file := folder / name).exists()]


def _load(source: str) -> "Forecaster":
    from smoothcast.api import load

    return load(source)


def _model_and_table(arguments: Namespace) -> tuple["Forecaster", "Table"]:
    """DATA is read as the model's own file was."""
    if arguments.season:
        raise InputError("A saved model keeps its seasons. Drop --season.")
    model = _load(arguments.model).with_screening(**{key: getattr(arguments, key) for key in SCREENING})
    if arguments.reference:
        raise InputError("--reference is scored in a backtest. Give it to `smoothcast compare`.")
    if arguments.totals and not model.totals:
        raise InputError("This model has no totals. Drop --totals, or give it to `smoothcast compare`.")
    columns = model.context.columns
    table = _read(arguments, columns.layout.replace(**layout_flags(arguments)), columns.calendar)
    progress.note(*table.notes)
    return model, table


def forecast(arguments: Namespace) -> None:
    from smoothcast.data.sources import local_files
    from smoothcast.fitting.loop.outputs import checked_format
    from smoothcast.forecasts.quantiles import added_levels
    from smoothcast.planning.attached import attached
    from smoothcast.planning.periods import Question

    levels, named = (
        added_levels(arguments.quantiles),
        {"--out": arguments.out, "--totals-out": arguments.totals_out},
    )
    outputs = {flag: [Path(name).resolve()] for flag, name in named.items() if name}
    if len(outputs) == 2 and outputs["--out"] == outputs["--totals-out"]:
        raise InputError(f"--totals-out would overwrite --out, {arguments.out}. Name another file.")
    files = {name: getattr(arguments, name) for name in ("adjustments", "what_if")}
    beside = [file for place in files.values() for file in local_files(place)]
    refuse_to_replace([*_data_files(arguments), *beside, *_model_files(arguments.model)], outputs)
    formats = [checked_format(Path(name)) for name in named.values() if name]
    question = Question.parse(
        {"over": arguments.over, "statistic": arguments.statistic or "sum", "above": arguments.above}
    )
    model, table = _model_and_table(arguments)
    found = model.outputs(table := attached(table, files), arguments.horizon, levels, question, arguments.gap)
    anomalies = model.anomalies(table)[0] if ".xlsx" in formats else found.ahead.anomalies
    contents = (
        {arguments.totals_out: found.content(Path(arguments.totals_out), anomalies, True)}
        if arguments.totals_out
        else {}
    )
    for name, content in (
        contents | {arguments.out: found.content(Path(arguments.out or ""), anomalies)}
    ).items():
        if name:
            with atomic_file(Path(name)) as draft:
                draft.write_bytes(content)
        else:
            sys.stdout.write(content.decode())


def serve(arguments: Namespace) -> None:
    from smoothcast.serving import app

    app.serve(arguments.model, arguments.host, arguments.port, arguments.max_mb * 1_000_000)


def models(arguments: Namespace) -> None:
    from smoothcast.config.composition import compose
    from smoothcast.models.ensemble import ABOUT

    config = compose()
    for name in config.selected:
        print(f"{name:17}{config.model[name].get('about', '') if name in config.model else ABOUT}")


def doctor(arguments: Namespace) -> None:
    from smoothcast.cli.doctor import examine
    from smoothcast.config.composition import compose

    examine(compose(arguments.words))


def _read(arguments: Namespace, layout: Layout, calendar: "Calendar | None" = None) -> "Table":
    from smoothcast.reading import read_source

    return read_source(arguments.data, query_flag(arguments), layout, calendar)
