"""A flow run's own DVC workspace, and the processes that run its stages."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml
from dvc.config import Config as DvcConfig

from flows import PROJECT, RUNS
from smoothcast.config.composition import composed_values
from smoothcast.config.params import read_params, write_params
from smoothcast.config.schema import Config
from smoothcast.data.remote import scheme_of
from smoothcast.data.sources import MIRROR_VARIABLE
from smoothcast.partitioned.partitions import is_partitioned
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.locks import release_abandoned
from smoothcast.pipeline.run.folder import STAGE_FILE, Run
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.passwords import without_passwords
from smoothcast.runtime.program import TIED

Log = Callable[[str], None]
PER_MODEL = next(stage for stage in GRAPH.stages if stage.per_model)
_stopping = threading.Event()
_running: set[subprocess.Popen[str]] = set()


class ProcessError(RunError):
    """A stage's process did not end well."""

    def __init__(self, message: str, code: int = 1) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Workspace:
    """Has its own parameters, lock file and outputs, and shares the project's code and DVC cache."""

    root: Path

    @classmethod
    def create(cls, name: str, overrides: Sequence[str], models: str = "all") -> Self:
        """Refuses bad settings before it writes anything. Creating it again keeps finished work."""
        values = composed_values(overrides)
        if path := values["dataset"].get("path"):
            values["dataset"]["path"] = _source_from_project(str(path))
        for name, place in Config.checked(values).attachments.items():
            (values["dataset"]["layout"] if name == "reference" else values)[name] = _source_from_project(
                place
            )
        config = Config.checked(values, "auto" if is_partitioned(Config.checked(values)) else models)
        values["models"] = config.model_dump(mode="json")["models"]
        for model in config.selected:
            config.spec(model)
        values["dataset"]["depends"] = _from_project(config.dataset.depends)

        root = RUNS / name
        (root / ".dvc").mkdir(parents=True, exist_ok=True)
        cache = DvcConfig(str(PROJECT / ".dvc"))["cache"].get("dir") or str(PROJECT / ".dvc" / "cache")
        with DvcConfig(str(root / ".dvc")).edit() as dvc:
            dvc["core"] = {"no_scm": True, "analytics": False, "check_update": False}
            dvc["core"]["site_cache_dir"] = str(root / ".dvc" / "tmp" / "site")
            dvc["cache"] = {"dir": os.path.relpath(cache)}  # stored from the workspace, so that both can move
        for file in ("dvc.yaml", ".dvcignore"):
            shutil.copyfile(PROJECT / file, root / file)
        if not (root / "src").is_symlink():
            (root / "src").symlink_to(os.path.relpath(PROJECT / "src", root.resolve()))
        write_params(root, values)
        return cls(root)

    @property
    def run(self) -> Run:
        return Run(self.root / "artifacts")

    @property
    def config(self) -> Config:
        return read_params(self.root)

    def prepare_data(self, log: Log) -> None:
        """`dvc repro`, up to what the models are given."""
        if not (self.run.stage("parse") / STAGE_FILE).exists():
            self.download(log)
        _dvc(["repro", *PER_MODEL.inputs], self.root, log)

    def change(self, changes: dict[str, Any]) -> None:
        """The data set's keys stay as they are written, so that DVC does not fetch it again."""
        dataset = yaml.safe_load((self.root / "params.yaml").read_text(encoding="utf-8"))["dataset"]
        write_params(self.root, self.config.changed(changes).model_dump(mode="json") | {"dataset": dataset})

    def download(self, log: Log) -> None:
        """Fetch and parse the source again. DVC's shared cache keeps it, under the hash in `dvc.lock`."""
        data = PROJECT / "data"
        if Path(self.config.dataset.depends) == data and not data.exists():
            _dvc(["pull", "data.dvc"], PROJECT, log)
        # Forced, because the shared run cache cannot know that a URL has new content.
        _dvc(["repro", "--force", "parse"], self.root, log)

    def run_stage(self, log: Log, *arguments: str, package: str = "pipeline") -> None:
        """In a process of its own, since Lightning and torch's thread count are global to one.

        It works in the project's folder, so every flow run logs to the same MLflow store.
        """
        _execute([f"smoothcast.{package}", *arguments, f"--workspace={self.root}"], PROJECT, log)


def _from_project(path: str) -> str:
    return str(PROJECT / Path(path).expanduser())


def _source_from_project(path: str) -> str:
    if relative := re.fullmatch(r"(sqlite[+\w]*:///)(?!/|file:)(.*)", path):
        return relative[1] + _from_project(relative[2])
    return path if scheme_of(path) else _from_project(path)


def _dvc(arguments: list[str], folder: Path, log: Log) -> None:
    release_abandoned(folder)
    _execute(["dvc", *arguments], folder, log)


def is_stopping() -> bool:
    return _stopping.is_set()


def stop_processes() -> None:
    """Those of other threads too, which a cancelled flow run would otherwise wait for before it exits."""
    _stopping.set()
    for process in list(_running):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)


def _execute(module: list[str], folder: Path, log: Log) -> None:
    """Run `python -m`, passing each line it prints to `log`. It ends when this process does, or leaves it."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    environment = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"}
    if mirror := environment.get(MIRROR_VARIABLE):
        environment[MIRROR_VARIABLE] = _from_project(mirror)
    last: deque[str] = deque(maxlen=5)
    with subprocess.Popen(
        [*TIED, sys.executable, "-m", *module],
        cwd=folder,
        env=environment,
        stdin=subprocess.PIPE,
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        _running.add(process)
        try:
            for line in filter(None, map(str.rstrip, process.stdout or ())):
                log(line := without_passwords(line))
                last.append(line)
            process.wait()
        finally:
            _running.discard(process)
    if code := process.returncode:
        ours = [line.removeprefix("Error: ") for line in last if line.startswith("Error: ")]
        ending = f"was killed by signal {-code}" if code < 0 else f"exited with {code}: {' '.join(last)}"
        raise ProcessError(ours[-1] if ours else f"The process {ending}", code)
