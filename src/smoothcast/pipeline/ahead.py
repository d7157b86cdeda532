"""Training side by side under DVC, which runs its stages one after another, each in a new process.

The first `train` stage with work to do trains every model that has any. DVC deletes a stage's folder
before it runs the stage, so a copy of each waits elsewhere, and its own stage then finds it up to date.
"""

import os
import shutil
from dataclasses import replace

from smoothcast.pipeline.run.folder import Run, fit_stage
from smoothcast.pipeline.walk import Build, Stage

AHEAD_VARIABLE = "SMOOTHCAST_TRAIN_AHEAD"  # `make run` sets it, since it asks for every stage
SPARE = ".ahead"


def train_ahead(stage: Stage, build: Build) -> None:
    run, graph = build.run, build.graph
    if not os.environ.get(AHEAD_VARIABLE) or graph.is_current(stage, build):
        return
    if (spare := run.stage(f"{SPARE}/{build.model}")).exists():
        shutil.rmtree(run.stage(fit_stage(build.model)), ignore_errors=True)
        spare.rename(run.stage(fit_stage(build.model)))
        return
    names = [name for name in build.config.trained if not graph.is_current(stage, replace(build, model=name))]
    forget_ahead(run)
    graph.build_each(stage, build, [(name, 0) for name in names])
    for name in set(names) - {build.model}:
        shutil.copytree(run.stage(fit_stage(name)), run.stage(f"{SPARE}/{name}"))


def forget_ahead(run: Run) -> None:
    shutil.rmtree(run.stage(SPARE), ignore_errors=True)
