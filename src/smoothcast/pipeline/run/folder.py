"""A run folder, whose stages are written atomically and reused while their fingerprint holds."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from smoothcast.runtime.files import atomic_folder, copy_file, read_json, sha256_of, write_json

T = TypeVar("T")
PROBLEM = ("normalize", "stationarity", "windows")  # the stages that every model is given
STAGE_FILE = "stage.json"
TRACEBACK = "traceback.txt"  # a stage that leaves one has failed, and the next run tries it again
LEFT_OUT = "left-out.txt"  # what the time limit cut from a stage, which is also tried again


def fit_stage(name: str, repeat: int = 0) -> str:
    """The folder of a model's fit, under `stages/`. A repeat is the same model from another seed."""
    return name if name == "ensemble" else f"seeds/{name}.{repeat}" if repeat else f"train/{name}"


@dataclass(frozen=True)
class Run:
    root: Path
    held: dict[str, Any] = field(
        default_factory=dict, compare=False, repr=False
    )  # by stage, its result in memory

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process reads what it needs from the folder."""
        return Run, (self.root,)

    def result(self, stage: str, read: Callable[[], T]) -> T:
        """Read at most once, and not at all if this process has made it."""
        if stage not in self.held:
            self.held[stage] = read()
        return self.held[stage]

    def stage(self, name: str) -> Path:
        return self.root / "stages" / name

    def digest(self, name: str) -> str:
        """A hash of what a stage wrote."""
        return hash_of(read_json(self.stage(name) / STAGE_FILE)["files"])

    def build(self, name: str, fingerprint: str, write: Callable[[Path], None]) -> bool:
        """Have `write` fill the stage's folder, unless it is up to date. Says whether it ran."""
        if self.is_current(name, fingerprint):
            return False
        self.held.pop(name, None)
        with atomic_folder(self.stage(name)) as draft:
            write(draft)
            write_json(draft / STAGE_FILE, {"fingerprint": fingerprint, "files": _hashes(draft)})
        if not (self.stage(name) / LEFT_OUT).exists():
            shutil.rmtree(self.stage(f".checkpoints/{name}"), ignore_errors=True)
        return True

    def left_out(self, name: str) -> str:
        """What the time limit cut from a stage, if anything."""
        return file.read_text(encoding="utf-8") if (file := self.stage(name) / LEFT_OUT).exists() else ""

    def checkpoint(self, name: str, fingerprint: str) -> Path:
        """Where a stage may keep its progress until it is built. Other settings get another place."""
        return self.stage(f".checkpoints/{name}") / fingerprint

    def is_current(self, name: str, fingerprint: str) -> bool:
        try:
            stored = read_json(self.stage(name) / STAGE_FILE)
            files = stored["files"]
            return (
                stored["fingerprint"] == fingerprint
                and not {TRACEBACK, LEFT_OUT} & files.keys()
                and files == _hashes(self.stage(name))
            )
        except (OSError, ValueError, KeyError):
            return False

    def publish(self, stage: str, *names: str) -> None:
        """Show a stage's files at the top of the run folder. One that it did not write is withdrawn."""
        for name in names:
            source, target = self.stage(stage) / name, self.root / name
            if source.exists():
                copy_file(source, target)
            else:
                target.unlink(missing_ok=True)


def cut_short(folder: Path, what: str) -> None:
    (folder / LEFT_OUT).write_text(what, encoding="utf-8")


def _hashes(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / STAGE_FILE)
    return {path.relative_to(folder).as_posix(): sha256_of(path) for path in files}


def hash_of(content: Any) -> str:
    """Of JSON values and settings."""
    text = json.dumps(content, sort_keys=True, default=lambda settings: settings.model_dump(mode="json"))
    return hashlib.sha256(text.encode()).hexdigest()
