"""Stage: encode the table as a panel, split its time, and take moments from the training rows."""

from pathlib import Path

from smoothcast.data.prepared import prepare
from smoothcast.pipeline.run.inputs import read_parsed, read_summary, write_prepared
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress


def write(build: Build, folder: Path) -> None:
    table, config = read_parsed(build.run), build.config
    data = build.run.held["normalize"] = prepare(
        table, config.horizon, config.split, config.diagnostics.effects, config.gap
    )
    write_prepared(folder, data)


def finish(build: Build, ran: bool) -> None:
    progress.note(*read_summary(build.run).notes)
