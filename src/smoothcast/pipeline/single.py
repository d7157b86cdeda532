"""One stage on its own, as DVC and the flows run it."""

from pathlib import Path

from smoothcast.config.params import read_params
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.verdict import close
from smoothcast.pipeline.run.watching import watch_while
from smoothcast.pipeline.walk import Build
from smoothcast.runtime.errors import InputError


def run_stage(name: str, model: str, workspace: Path, command: str, threads: int, owner: int | None) -> None:
    """Without a `model`, `train` trains all that are selected. `owner` is the process that goes on to the
    report."""
    stage, run = GRAPH[name], Run(workspace / "artifacts")
    build = GRAPH.ready(stage, Build(GRAPH, run, read_params(workspace), command, model=model))
    if owner:
        watch_while(owner, run, build.config, command)
    if stage.per_model and not model:
        GRAPH.build_all(stage, build)
        return
    if model and model not in build.config.model:
        raise InputError(f"Name the model to train, one of {', '.join(build.config.model)}.")
    last = stage is GRAPH.stages[-1]
    for earlier in GRAPH.stages if last else ():  # DVC may have restored one without running it
        run.publish(earlier.name, *earlier.optional)
    GRAPH.build(stage, build, threads)
    if last:
        close(run)
