"""One stage in a process of its own, from `params.yaml` to `artifacts/`. DVC and the flows run this."""

import argparse
from pathlib import Path

from smoothcast.config.composition import composed_values
from smoothcast.config.params import read_params, write_params
from smoothcast.pipeline.ahead import forget_ahead, train_ahead
from smoothcast.pipeline.dvc import dvc_yaml
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run, fit_stage
from smoothcast.pipeline.run.verdict import close
from smoothcast.pipeline.run.watching import watch_under_dvc
from smoothcast.pipeline.walk import Build, Stage
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.program import as_program
from smoothcast.runtime.threads import cores


def run_stage(stage: Stage, build: Build, threads: int) -> None:
    build, last = GRAPH.ready(stage, build), stage is GRAPH.stages[-1]
    if stage.per_model and build.model not in build.config.model:
        raise InputError(f"Name the model to train, one of {', '.join(build.config.model)}.")
    if stage.per_model and build.model not in build.config.selected:
        build.run.leave_out(fit_stage(build.model))
        return
    if stage.per_model:
        watch_under_dvc(build.run, build.config, build.command)
        train_ahead(stage, build)
    for earlier in GRAPH.stages if last else ():  # DVC may have restored one without running it
        build.run.publish(earlier.name, *earlier.optional)
    GRAPH.build(stage, build, threads)
    if last:
        forget_ahead(build.run)
        close(build.run)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m smoothcast.pipeline", description=__doc__)
    names = [*(stage.name for stage in GRAPH.stages), "params"]
    parser.add_argument("stage", choices=names, help="params writes params.yaml and dvc.yaml")
    parser.add_argument("model", nargs="?", default="", help="the model to train")
    parser.add_argument("--workspace", type=Path, default=Path(), help="holds params.yaml and artifacts/")
    parser.add_argument("--threads", type=int, default=cores())
    parser.add_argument("--command", default="dvc repro", help="what the report says made it")
    given = parser.parse_args()
    with as_program():
        if given.stage == "params":
            write_params(given.workspace, composed_values())
            with atomic_file(given.workspace / "dvc.yaml") as draft:
                draft.write_text(dvc_yaml(GRAPH), encoding="utf-8")
        else:
            run, config = Run(given.workspace / "artifacts"), read_params(given.workspace)
            run_stage(
                GRAPH[given.stage], Build(GRAPH, run, config, given.command, model=given.model), given.threads
            )


if __name__ == "__main__":
    main()
