"""Stage: the cutoffs that every model shares, as an index into the panel, and the scales of the scores."""

from pathlib import Path

from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.pipeline.run.inputs import read_prepared, read_tasks, write_holdouts
from smoothcast.pipeline.walk import Build


def write(build: Build, folder: Path) -> None:
    data, task = read_prepared(build.run), read_tasks(build.run).test
    build.config.question.check(data.summary.columns.calendar, task.horizon - data.summary.delivery.gap)
    holdouts = build.run.held["windows"] = Holdouts.of(data, task, build.config.split)
    write_holdouts(folder, holdouts)
