"""A run that can be watched. The work only writes files, which a recorder process takes to MLflow.

So a store that is slow or down holds up no fit, and a run that is killed still has someone to say so.
"""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import read_json, write_json
from smoothcast.runtime.passwords import without_passwords
from smoothcast.runtime.processes import is_alive
from smoothcast.runtime.progress import is_verbose
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.runs import status_after
from smoothcast.tracking.settings import TrackingSettings

RECORDER = "smoothcast.tracking.recorder"
OPENING, PROCESS, CLOSING = "opening.json", "recorder.json", "closing.json"  # the work's, with NAME.jsonl
RUNS, RESULT = "runs.json", "result.json"  # the recorder's
OWN = "_own"  # the journal of the session's own run, if that is one fit


@dataclass(frozen=True)
class Logged:
    """As `tracking.json` holds it."""

    uri: str
    experiment_id: str
    parent_run_id: str
    child_run_ids: dict[str, str]  # by model


@dataclass(frozen=True)
class Session:
    folder: Path

    @classmethod
    def begin(cls, home: Path, settings: TrackingSettings, entry: Entry, owner: int) -> Self:
        """It lasts until it is closed, or the process `owner` ends."""
        for stale in (each for each in cls._all(home) if not each.is_recorded):
            stale.remove()
        session = cls(home.resolve() / str(time.time_ns()))
        about = {"settings": settings.model_dump(), "entry": asdict(entry), "owner": owner, "at": time.time()}
        write_json(session.folder / OPENING, about)
        session._start_recorder()
        return session

    @classmethod
    def current(cls, home: Path) -> Self | None:
        """The latest that is still open, which any process with the same files may write to."""
        return next((each for each in cls._all(home)[-1:] if not (each.folder / CLOSING).exists()), None)

    @classmethod
    def _all(cls, home: Path) -> list[Self]:
        return [cls(path.parent.resolve()) for path in sorted(home.glob(f"*/{OPENING}"))]

    def read(self, name: str) -> Any:
        """None if it has not been written."""
        with suppress(FileNotFoundError):
            return read_json(self.folder / name)

    @property
    def has_owner(self) -> bool:
        return bool(opening := self.read(OPENING)) and is_alive(opening["owner"], opening["at"])

    @property
    def is_recorded(self) -> bool:
        return bool(process := self.read(PROCESS)) and is_alive(**process)

    def journal(self, name: str) -> Path:
        return self.folder / f"{name}.jsonl"

    def close(self, entry: Entry) -> Logged:
        """Have the whole of `entry` recorded, and wait for that."""
        write_json(self.folder / CLOSING, {"entry": asdict(entry)})
        try:
            for _ in range(2):
                if not self.is_recorded and not self.read(RESULT):
                    self._start_recorder()
                while self.is_recorded and not self.read(RESULT):
                    time.sleep(0.02)
            result = self.read(RESULT) or {"error": "The process that records the run in MLflow was killed."}
        finally:
            if self.read(RESULT) or not self.is_recorded:
                self.remove()
        if "error" in result:
            raise RunError(result["error"])
        return Logged(**result)

    def abandon(self, status: str, reason: str) -> None:
        """Have its open runs ended, unless it has been closed. Nobody waits for that."""
        if (self.folder / OPENING).exists() and not (self.folder / CLOSING).exists():
            with suppress(OSError):
                write_json(self.folder / CLOSING, {"status": status, "reason": reason})

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):
            self.folder.parent.rmdir()

    def _start_recorder(self) -> None:
        """In a session of its own, so that it outlives a kill of our process group."""
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", RECORDER, str(self.folder)],
            stdin=quiet,
            stdout=quiet,
            stderr=None if is_verbose() else quiet,
            start_new_session=True,
        )
        threading.Thread(target=process.wait, daemon=True).start()
        write_json(self.folder / PROCESS, {"pid": process.pid, "at": time.time()})


@contextmanager
def watched(home: Path, settings: TrackingSettings, entry: Entry) -> Iterator[Session | None]:
    """A session that ends with the block, if the block has not closed it."""
    if not settings.records_here:
        yield None
        return
    session = Session.begin(home, settings, entry, os.getpid())
    try:
        yield session
    except BaseException as error:
        session.abandon(status_after(error), without_passwords(str(error)) or "It was interrupted.")
        raise
    session.abandon("KILLED", "It ended before its results were recorded.")


def close(home: Path, settings: TrackingSettings, entry: Entry) -> Logged:
    """The open session, or else a new one."""
    session = Session.current(home)
    if not (session and session.has_owner):
        session = Session.begin(home, settings, Entry(entry.name), os.getpid())
    return session.close(entry)
