"""`python -m smoothcast.tracking.recorder FOLDER`: follow a session's journals, and log them to MLflow."""

import os
import sys
import threading
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from smoothcast.runtime import journal, program
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import write_json
from smoothcast.runtime.passwords import without_passwords
from smoothcast.tracking.entries import Entry, finite, key_of
from smoothcast.tracking.runs import HEARTBEAT, close_abandoned, fill_run, milliseconds, open_run
from smoothcast.tracking.session import CLOSING, OPENING, OWN, RESULT, RUNS, Logged, Session
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import ENVIRONMENT, Store, opened

# Seconds: between looks at the journals, after the store has failed, and between heartbeats.
LOOK, BACK_OFF, BEAT = 1.0, 10.0, 60.0


@dataclass
class Followed:
    """One journal, and the run that shows it."""

    run: str
    read: int = 0  # bytes that have been logged
    offset: int = 0  # steps of its earlier fits, so that a curve runs on through refits
    step: int = 0  # the latest of this fit
    ended: float | None = None


@dataclass
class Recorder:
    session: Session
    parent: str = ""
    followed: dict[str, Followed] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """It goes on from where a recorder that was killed had come to."""
        self.opening, self.beat = self.session.read(OPENING), time.time()
        self.settings = TrackingSettings.parse(self.opening["settings"])
        # On a thread, so that a run which ends on bad input does not wait for it.
        self.importing = threading.Thread(target=import_module, args=["mlflow"], daemon=True)
        if earlier := self.session.read(RUNS):
            self.parent = earlier["parent"]
            self.followed = {name: Followed(**each) for name, each in earlier["followed"].items()}

    def run(self) -> None:
        due = 0.0
        self.importing.start()
        while not (closing := self.session.read(CLOSING)) and self.session.has_owner:
            if time.monotonic() >= due:
                due = time.monotonic() + LOOK
                try:
                    if self._unread() or (self.parent and time.time() > self.beat + BEAT):
                        with self._opened() as store:
                            self._follow(store)
                except RunError:
                    due = time.monotonic() + BACK_OFF
            time.sleep(0.02)
        if closing and "entry" in closing:
            write_json(self.session.folder / RESULT, self._result(Entry.of(closing["entry"])))
            return
        with suppress(RunError):
            if self.parent or self._unread():
                self._abandon(
                    **closing or {"status": "KILLED", "reason": "Its process ended before its report."}
                )
        self.session.remove()

    def _opened(self) -> AbstractContextManager[Store]:
        self.importing.join()
        return opened(self.settings)

    def _unread(self) -> list[Path]:
        files = sorted(self.session.folder.glob("*.jsonl"))
        return [
            file for file in files if file.stat().st_size > self.followed.get(file.stem, Followed("")).read
        ]

    def _follow(self, store: Store) -> None:
        if not self.parent:
            close_abandoned(store)
            self.parent = open_run(store, Entry.of(self.opening["entry"]), started=self.opening["at"])
        for file in self._unread():
            entries, read = journal.read(file, self.followed.get(file.stem, Followed("")).read)
            if entries:
                self._log(store, file.stem, entries, read)
        if time.time() > self.beat + BEAT:
            self.beat = time.time()
            for run in self._open_runs():
                store.client.set_tag(run, HEARTBEAT, f"{self.beat:.0f}")
        if self.session.folder.exists():
            followed = {name: asdict(each) for name, each in self.followed.items()}
            write_json(self.session.folder / RUNS, {"parent": self.parent, "followed": followed})

    def _log(self, store: Store, name: str, entries: list[dict[str, Any]], read: int) -> None:
        from mlflow.entities import Metric

        if name not in self.followed:
            opening = Entry(name, tags={"kind": "model"})
            run = self.parent if name == OWN else open_run(store, opening, self.parent, entries[0]["at"])
            self.followed[name] = Followed(run)
        own, metrics = self.followed[name], []
        offset, step = own.offset, own.step
        for entry in (entry for entry in entries if "curve" in entry):
            if entry["curve"] == "train_loss":  # the first curve of every check
                offset, step = offset + step * (entry["step"] <= step), entry["step"]
            for at, value in finite([(offset + entry["step"], entry["value"])]):
                metrics.append(Metric(f"live/{key_of(entry['curve'])}", value, milliseconds(entry["at"]), at))
        if metrics:
            store.client.log_batch(own.run, metrics, synchronous=True)
        ended = entries[-1]["at"] if "status" in entries[-1] else None
        if ended:
            store.client.set_terminated(own.run, entries[-1]["status"], milliseconds(ended))
        self.followed[name] = Followed(own.run, read, offset, step, ended)

    def _open_runs(self) -> set[str]:
        return {self.parent, *(each.run for each in self.followed.values() if not each.ended)}

    def _abandon(self, status: str, reason: str) -> None:
        with self._opened() as store:
            self._follow(store)
            store.client.set_tag(self.parent, "reason", reason[:1000])
            for run in self._open_runs():
                store.client.set_terminated(run, status)

    def _result(self, entry: Entry) -> dict[str, Any]:
        try:
            with self._opened() as store:
                self._follow(store)
                children = {child.name: self._finish(store, child, self.parent) for child in entry.children}
                fill_run(store, self.parent, entry, tagged=False)
                store.client.set_terminated(self.parent, entry.status)
                return asdict(
                    Logged(without_passwords(store.uri), store.experiment_id, self.parent, children)
                )
        except RunError as error:
            return {"error": str(error)}

    def _finish(self, store: Store, entry: Entry, parent: str) -> str:
        own = self.followed.get(entry.name) if parent == self.parent else None
        run, ended = own.run if own else open_run(store, entry, parent), (own and own.ended) or time.time()
        fill_run(store, run, entry, tagged=not own)
        for child in entry.children:
            self._finish(store, child, run)
        store.client.set_terminated(run, entry.status, milliseconds(ended))
        return run


if __name__ == "__main__":
    program.start()
    os.environ.update(ENVIRONMENT | os.environ)
    Recorder(Session(Path(sys.argv[1]))).run()
    os._exit(0)  # taking MLflow apart would keep a core busy for a second
