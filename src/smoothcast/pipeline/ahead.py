"""Training side by side under DVC, which runs its stages one after another, each in a new process.

The first `train` stage with work to do trains every model that has any. DVC deletes a stage's folder
before it runs the stage, so a copy of each waits elsewhere, and its own stage only moves it into place.
"""

import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from smoothcast.pipeline.code import hash_file
from smoothcast.pipeline.run.folder import PROBLEM, STAGE_FILE, Run, fit_stage, hash_of
from smoothcast.runtime.files import atomic_folder, sha256_of

if TYPE_CHECKING:
    from smoothcast.pipeline.walk import Build, Stage

AHEAD_VARIABLE = "SMOOTHCAST_TRAIN_AHEAD"  # `make run` sets it, since it asks for every stage
SPARE = ".ahead"


def train_ahead(stage: "Stage", build: "Build") -> None:
    run, graph = build.run, build.graph
    if not os.environ.get(AHEAD_VARIABLE) or graph.is_current(stage, build):
        return
    names = [name for name in build.config.trained if not graph.is_current(stage, replace(build, model=name))]
    forget_ahead(run)
    spares = _spares(run)
    graph.build_each(stage, build, [(name, 0) for name in names])
    for name in set(names) - {build.model}:
        with atomic_folder(spares / name) as draft:
            shutil.copytree(run.stage(fit_stage(name)), draft, dirs_exist_ok=True)


def take_ahead(run: Run, model: str) -> bool:
    """Move a model that was trained ahead into place, if there is one. It imports nothing slow."""
    if not (os.environ.get(AHEAD_VARIABLE) and model and (spare := _spares(run) / model).is_dir()):
        return False
    shutil.rmtree(run.stage(fit_stage(model)), ignore_errors=True)
    spare.rename(run.stage(fit_stage(model)))
    return True


def forget_ahead(run: Run) -> None:
    shutil.rmtree(run.stage(SPARE), ignore_errors=True)


def _spares(run: Run) -> Path:
    """Named after all that DVC watches for a `train` stage, so that any change leaves them unused."""
    watched = [run.root.parent / "params.yaml", hash_file(run, "train")]
    watched += [run.stage(name) / STAGE_FILE for name in PROBLEM]
    return run.stage(SPARE) / hash_of([file.exists() and sha256_of(file) for file in watched])
