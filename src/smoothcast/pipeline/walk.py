"""What a stage is, and how a graph of them is built. `graph.py` declares the stages.

A stage's file, `stages/NAME.py`, has `write(build, folder)`, which fills its folder. It may also have
`identity(build, declared)`, which gives what to fingerprint in place of its declared settings, and
`finish(build, ran)`, which follows `write` and also a reuse.
"""

import uuid
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from smoothcast.data.sources import local_files
from smoothcast.execution.workers import Crash, keeping_workers, side_by_side
from smoothcast.pipeline.budget import Budget
from smoothcast.pipeline.code import stage_module
from smoothcast.pipeline.run.folder import STAGE_FILE, Run, fit_stage, hash_of
from smoothcast.runtime.claims import claimed, refuse_to_replace
from smoothcast.runtime.imports import code_digest

if TYPE_CHECKING:
    from smoothcast.config.schema import Config
    from smoothcast.data.table import Table


@dataclass(frozen=True)
class Stage:
    name: str
    inputs: tuple[str, ...] = ()  # the stages whose files it reads
    settings: tuple[str, ...] = ()  # the dotted keys that it reads
    publishes: tuple[str, ...] = ()  # files that are copied to the top of the run folder,
    optional: tuple[str, ...] = ()  # those that it does not always write,
    places: tuple[str, ...] = ()  # and what its own `finish` puts there
    per_model: bool = False  # built for each model, side by side; it also has `write_crash` and `compiles`
    always: bool = False  # never reused

    @property
    def module(self) -> str:
        return stage_module(self.name)


@dataclass(frozen=True)
class Build:
    """What a stage's functions are given."""

    graph: "Graph"
    run: Run
    config: "Config"
    command: str = ""  # what the report says made it
    table: "Table | None" = None  # data in memory, in place of `config.dataset`
    ship: str | None = None  # a model to ship in place of the champion
    budget: Budget = field(default_factory=Budget)
    model: str = ""  # of a stage that is built for each
    repeat: int = 0
    threads: int = 1
    checkpoint: Path | None = None  # where `write` may keep its progress


@dataclass(frozen=True)
class Graph:
    stages: tuple[Stage, ...]  # each after its inputs
    name_models: Callable[[Run, "Config"], "Config"]  # replaces `models=auto`, once the data stages have run

    def __getitem__(self, name: str) -> Stage:
        return {stage.name: stage for stage in self.stages}[name]

    def route(self, until: str | None = None, after: str | None = None) -> list[Stage]:
        """A stage and those that it needs, or else all, in order. Those that `after` needs are left out."""
        needed = {until} if until else {stage.name for stage in self.stages}
        for stage in reversed(self.stages):
            needed.update(stage.inputs if stage.name in needed else ())
        done = self.route(after) if after else []
        return [stage for stage in self.stages if stage.name in needed and stage not in done]

    def claimed(self, run: Run, config: "Config", *more: str) -> AbstractContextManager[None]:
        names = [name for stage in self.stages for name in (*stage.publishes, *stage.optional, *stage.places)]
        refuse_to_replace(
            [
                file
                for place in (config.dataset.path, *config.attachments.values())
                for file in local_files(place)
            ],
            {"--out": [run.root / name for name in ("stages", *names, *more)]},
        )
        return claimed(run.root, ["stages", *names, *more], f"stages/{self.stages[0].name}/{STAGE_FILE}")

    def walk(self, build: Build, until: str | None = None, after: str | None = None) -> "Config":
        """Build a route in this process and its workers. Gives the configuration with its models named."""
        route = self.route(until, after)
        for name in build.config.selected if any(stage.per_model for stage in route) else ():
            build.config.spec(name)  # refuse a bad setting before any work
        with keeping_workers():
            for stage in route:
                build = self.ready(stage, build)
                if stage.per_model:
                    self.build_all(stage, build)
                else:
                    self.build(stage, build)
        return build.config

    def ready(self, stage: Stage, build: Build) -> Build:
        """With the models named, if the stage asks which they are."""
        asks = "models" in stage.settings
        return replace(build, config=self.name_models(build.run, build.config)) if asks else build

    def build(self, stage: Stage, build: Build, threads: int = 1) -> None:
        code, name, fingerprint = (
            import_module(stage.module),
            _folder(stage, build),
            self.fingerprint(stage, build),
        )
        build = replace(build, threads=threads, checkpoint=build.run.checkpoint(name, fingerprint))
        ran = build.run.build(name, fingerprint, partial(code.write, build))
        build.run.publish(name, *stage.publishes, *stage.optional)
        if hasattr(code, "finish"):
            code.finish(build, ran)

    def build_all(self, stage: Stage, build: Build) -> None:
        for names in build.config.waves:
            self.build_each(stage, build, [(name, 0) for name in names])

    def build_each(self, stage: Stage, build: Build, fits: Sequence[tuple[str, int]]) -> None:
        """For (model, repeat) pairs, the dearest last."""
        each = [replace(build, table=None, model=name, repeat=repeat) for name, repeat in fits]
        learned = [one for one in each if not build.config.spec(one.model).baseline]
        code = import_module(stage.module)
        slow = sum(1 + code.compiles(one) for one in learned if not self.is_current(stage, one))
        processes = build.config.processes(slow)
        if build.budget.is_limited:  # one process starts from the first, and several from the last
            each.sort(key=lambda one: build.config.spec(one.model).family.cost)
            each = each[:: 1 if processes == 1 else -1]
        build.budget.begin()
        results = side_by_side([partial(self.build, stage, one) for one in each], processes)
        for one, result in zip(each, results, strict=True):
            if isinstance(result, Crash):
                self.record_crash(stage, one, result.reason)

    def record_crash(self, stage: Stage, build: Build, reason: str) -> None:
        """Leave what a model's process could not, so that the report says why the model is missing."""
        code = import_module(stage.module)
        code.finish(
            build, build.run.build(_folder(stage, build), "", partial(code.write_crash, build, reason))
        )

    def is_current(self, stage: Stage, build: Build) -> bool:
        return build.run.is_current(_folder(stage, build), self.fingerprint(stage, build))

    def fingerprint(self, stage: Stage, build: Build) -> str:
        """Of the stage's settings, of all the code that it imports, and of its inputs' files."""
        if stage.always:
            return uuid.uuid4().hex
        code, settings = import_module(stage.module), {key: build.config.at(key) for key in stage.settings}
        inputs = [
            build.run.digest(folder)
            for name in stage.inputs
            for folder in (map(fit_stage, build.config.trained) if self[name].per_model else [name])
        ]
        identity = code.identity(build, settings) if hasattr(code, "identity") else settings
        return hash_of([identity, code_digest(stage.module), inputs])


def _folder(stage: Stage, build: Build) -> str:
    return fit_stage(build.model, build.repeat) if stage.per_model else stage.name
