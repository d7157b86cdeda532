"""A run folder, and stages that are built atomically and reused while their fingerprint holds."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from smoothcast.errors import InputError
from smoothcast.files import atomic_file, atomic_folder, read_json, sha256_of, write_json

PACKAGE = Path(__file__).parents[1]
RECORD = "stage.json"
LOCK = ".smoothcast"  # also marks the folder as a run's
OUTPUTS = (
    "stages",
    "models",
    "report.html",
    "leaderboard.csv",
    "backtest.parquet",
    "forecast.csv",
    "diagnostics.json",
    "metrics.json",
    "paper.csv",
    "run.json",
)

FITTING = ("pipeline/ranks.py", "data", "forecasts", "training", "models")
# The code that each stage depends on besides its own file. `dvc.yaml` lists the same.
CODE = {
    "download": ("data/sources.py", "data/synthetic.py"),
    "normalize": ("data",),
    "stationarity": ("diagnostics",),
    "windows": ("data",),
    "train": ("pipeline/tune.py", "pipeline/explain.py", *FITTING, "evaluation"),
    "ensemble": (*FITTING, "evaluation"),
    "backtest": ("pipeline/calibrate.py", "forecasts", "evaluation"),
    "paper": ("pipeline/calibrate.py", "evaluation"),
    "forecast": ("pipeline/refit.py", *FITTING),
}


def fit_stage(name: str, repeat: int = 0) -> str:
    """The stage that holds a model's fit. A repeat is the same model from another seed."""
    return name if name == "ensemble" else f"seeds/{name}.{repeat}" if repeat else f"train/{name}"


@dataclass(frozen=True)
class Run:
    root: Path

    def stage(self, name: str) -> Path:
        return self.root / "stages" / name

    def fitted(self, name: str, repeat: int = 0) -> Path:
        return self.stage(fit_stage(name, repeat))

    def digest(self, name: str) -> str:
        """A hash of what a stage wrote."""
        return _hash(read_json(self.stage(name) / RECORD)["files"])

    def build(
        self, name: str, write: Callable[[Path], None], settings: Any, inputs: Sequence[str] = ()
    ) -> bool:
        """Have `write` fill the stage's folder, unless it is up to date. Says whether it ran."""
        if self.is_current(name, settings, inputs):
            return False
        fingerprint = self.fingerprint(name, settings, inputs)
        with atomic_folder(self.stage(name)) as draft:
            write(draft)
            write_json(draft / RECORD, {"fingerprint": fingerprint, "files": _hashes(draft)})
        shutil.rmtree(self.stage(f".checkpoints/{name}"), ignore_errors=True)
        return True

    def leave_out(self, name: str) -> None:
        """DVC runs a stage that has nothing to do too, and wants its folder."""
        if not self.stage(name).exists():
            self.stage(name).mkdir(parents=True)
            (self.stage(name) / "not-selected").touch()

    def checkpoint(self, name: str, settings: Any, inputs: Sequence[str]) -> Path:
        """Where a stage may keep its progress until it is built. Other settings get another place."""
        return self.stage(f".checkpoints/{name}") / self.fingerprint(name, settings, inputs)

    def fingerprint(self, name: str, settings: Any, inputs: Sequence[str]) -> str:
        kind = name.split("/")[0].replace("seeds", "train")
        code = [_code_hash(part) for part in (f"pipeline/{kind}.py", *CODE[kind])]
        return _hash([settings, code, [self.digest(stage) for stage in inputs]])

    def is_current(self, name: str, settings: Any, inputs: Sequence[str]) -> bool:
        folder, fingerprint = self.stage(name), self.fingerprint(name, settings, inputs)
        try:
            record = read_json(folder / RECORD)
            return bool(record["fingerprint"] == fingerprint and record["files"] == _hashes(folder))
        except (OSError, ValueError, KeyError):
            return False

    def publish(self, stage: str, *names: str) -> None:
        """Show a stage's files at the top of the run folder. One that it did not write is withdrawn."""
        for name in names:
            source, target = self.stage(stage) / name, self.root / name
            if source.exists():
                with atomic_file(target) as draft:
                    shutil.copyfile(source, draft)
            else:
                target.unlink(missing_ok=True)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder for one run. A folder with someone else's files under our names is refused."""
        from filelock import FileLock, Timeout

        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"{self.root} is a file. Give --out a folder.")
        if not (self.root / LOCK).exists() and not (self.stage("download") / RECORD).exists():
            for name in OUTPUTS:
                if os.path.lexists(self.root / name):
                    raise InputError(
                        f"{self.root / name} is not from smoothcast. Move it, or choose another --out."
                    )
        (self.root / LOCK).mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.root / LOCK / "lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.root}. Wait for it, or choose another --out."
            ) from None
        with lock:
            drafts = [self.root.glob(f".{name}.*.partial") for name in OUTPUTS]  # of a run that was killed
            drafts += [
                self.root.glob(f"{folder}/.*.partial") for folder in ("stages", "stages/*", "models/*")
            ]
            for draft in [path for paths in drafts for path in paths]:
                shutil.rmtree(draft, ignore_errors=True) if draft.is_dir() else draft.unlink()
            yield


def _hashes(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / RECORD)
    return {path.relative_to(folder).as_posix(): sha256_of(path) for path in files}


def _hash(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=lambda settings: settings.model_dump(mode="json"))
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _code_hash(part: str) -> str:
    path = PACKAGE / part
    return _hash([sha256_of(file) for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])])
