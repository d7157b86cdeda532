"""Stage: read the downloaded files, or take a table that is in memory, as one tidy table."""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.data.sources import Dataset
from smoothcast.data.table import BESIDE, Table
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import downloaded
from smoothcast.pipeline.walk import Build
from smoothcast.planning.attached import attached, no_reference
from smoothcast.reading import read_table
from smoothcast.reading.frames import kept_rows
from smoothcast.runtime.errors import InputError


def identity(build: Build, declared: dict[str, Any]) -> Any:
    dataset, table = build.config.dataset, build.table
    if table is None:
        return [dataset.layout, dataset.rows]
    frames = (getattr(table, name) for name in ("frame", *BESIDE))
    rows = b"".join(
        pd.util.hash_pandas_object(own, index=False).to_numpy().tobytes() for own in frames if len(own)
    )
    return [hashlib.sha256(rows).hexdigest(), table.schema, table.notes, dataset.rows]


def write(build: Build, folder: Path) -> None:
    dataset = build.config.dataset
    table = kept_rows(build.table or _read(build.run, dataset), dataset.rows)
    files = {file.parent.name: file for file in build.run.stage("download").glob("attached/*/*")}
    if table.schema.layout.reference:  # a column comes before a file of its name
        files.pop("reference", None)
    elif not build.table and dataset.layout.reference and "reference" not in files:
        raise no_reference(dataset.layout.reference, table)
    table = attached(table, files)
    table.save(folder)
    if build.table:
        build.run.held["parse"] = table


def _read(run: Run, dataset: Dataset) -> Table:
    paths = downloaded(run)
    try:
        return read_table(
            paths, dataset.layout, folder=None if dataset.path == "-" else run.stage("download") / "files"
        )
    except InputError as error:  # name the user's file, not our copy of it
        own = "standard input" if dataset.path == "-" else dataset.path
        raise InputError(str(error).replace(str(paths[0]), own or paths[0].name)) from None
