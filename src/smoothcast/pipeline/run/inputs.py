"""What the data stages leave for the models."""

from pathlib import Path

import pandas as pd

from smoothcast.data.panel import PANEL_ARRAYS, Panel
from smoothcast.data.prepared import DataSummary, Prepared
from smoothcast.data.scaling import Moments
from smoothcast.data.splits import Split
from smoothcast.data.table import Table
from smoothcast.diagnostics.diagnosis import Diagnosis
from smoothcast.diagnostics.task import Tasks
from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.pipeline.run.folder import Run
from smoothcast.runtime.files import read_arrays, read_json, write_arrays, write_json


def downloaded(run: Run) -> list[Path]:
    """Empty if the data was a table in memory."""
    return [run.stage("download") / name for name in read_json(run.stage("download") / "files.json")]


def read_parsed(run: Run) -> Table:
    """A table from a file is not held, since it is large and seldom needed."""
    return run.held.get("parse") or Table.load(run.stage("parse"))


def write_prepared(folder: Path, data: Prepared) -> None:
    arrays = {name: getattr(data.panel, name) for name in PANEL_ARRAYS} | {"openings": data.openings}
    write_arrays(folder / "panel.safetensors", arrays | vars(data.split) | data.moments.arrays())
    pd.DataFrame({"ds": data.timestamps}).to_parquet(folder / "timestamps.parquet", index=False)
    write_json(folder / "summary.json", data.summary.model_dump(mode="json"))


def read_prepared(run: Run) -> Prepared:
    return run.result("normalize", lambda: _load_prepared(run))


def _load_prepared(run: Run) -> Prepared:
    summary, arrays = read_summary(run), read_arrays(run.stage("normalize") / "panel.safetensors")
    return Prepared(
        summary,
        Panel(summary.ids, **{name: arrays[name] for name in PANEL_ARRAYS}),
        pd.Index(pd.read_parquet(run.stage("normalize") / "timestamps.parquet")["ds"]),
        Split(arrays["train"], arrays["validation"]),
        Moments.from_arrays(arrays),
        arrays["openings"],
    )


def read_summary(run: Run) -> DataSummary:
    return DataSummary.parse(read_json(run.stage("normalize") / "summary.json"))


def read_diagnosis(run: Run) -> Diagnosis:
    return Diagnosis.parse(read_json(run.stage("stationarity") / "diagnostics.json"))


def read_tasks(run: Run) -> Tasks:
    return Tasks.parse(read_json(run.stage("stationarity") / "tasks.json"))


def write_holdouts(folder: Path, holdouts: Holdouts) -> None:
    write_arrays(folder / "holdouts.safetensors", holdouts.arrays())


def read_holdouts(run: Run) -> Holdouts:
    file = run.stage("windows") / "holdouts.safetensors"
    return run.result("windows", lambda: Holdouts.from_arrays(read_arrays(file)))


def read_reference(run: Run) -> pd.DataFrame | None:
    return pd.read_parquet(file) if (file := run.stage("parse") / "reference.parquet").exists() else None
