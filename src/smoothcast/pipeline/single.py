"""One stage on its own, as DVC and the flows run it."""

from pathlib import Path

from smoothcast.config.params import read_params
from smoothcast.pipeline.ahead import forget_ahead, train_ahead
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run, fit_stage
from smoothcast.pipeline.run.verdict import close
from smoothcast.pipeline.run.watching import watch_under_dvc
from smoothcast.pipeline.walk import Build
from smoothcast.runtime.errors import InputError


def run_stage(name: str, model: str, workspace: Path, command: str, threads: int) -> None:
    stage, run = GRAPH[name], Run(workspace / "artifacts")
    build = GRAPH.ready(stage, Build(GRAPH, run, read_params(workspace), command, model=model))
    if stage.per_model:
        if model not in build.config.model:
            raise InputError(f"Name the model to train, one of {', '.join(build.config.model)}.")
        if model not in build.config.selected:
            run.leave_out(fit_stage(model))
            return
        watch_under_dvc(run, build.config, command)
        train_ahead(stage, build)
    last = stage is GRAPH.stages[-1]
    for earlier in GRAPH.stages if last else ():  # DVC may have restored one without running it
        run.publish(earlier.name, *earlier.optional)
    GRAPH.build(stage, build, threads)
    if last:
        forget_ahead(run)
        close(run)
