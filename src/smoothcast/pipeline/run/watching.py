"""Letting MLflow watch a comparison while its models train."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import psutil

from smoothcast.config.schema import Config
from smoothcast.pipeline.run.folder import Run
from smoothcast.runtime import journal
from smoothcast.runtime.files import read_json
from smoothcast.runtime.passwords import without_passwords
from smoothcast.tracking.entries import Entry, opening_entry
from smoothcast.tracking.session import Session, watched


def home_of(run: Run) -> Path:
    return run.stage(".live")


def watching(run: Run, config: Config, command: str) -> AbstractContextManager[object]:
    """Around all the stages up to the report."""
    return watched(home_of(run), config.tracking, _opening(config, command))


def watch_under_dvc(run: Run, config: Config, command: str) -> None:
    """DVC's stages share no process, so the first to train begins a session that lasts as long as DVC."""
    if "DVC_STAGE" not in os.environ or not config.tracking.records_here:
        return
    if not ((session := Session.current(home_of(run))) and session.has_owner):
        shells = ("sh", "bash", "zsh", "dash", "fish", "ksh", "csh", "tcsh", "env")
        if dvc := next((each for each in psutil.Process().parents() if each.name() not in shells), None):
            Session.begin(home_of(run), config.tracking, _opening(config, command), dvc.pid)


@contextmanager
def journalled(run: Run, name: str, folder: Path) -> Iterator[None]:
    """Around the writing of a model's fit to `folder`."""
    session = Session.current(home_of(run))
    with journal.kept(session.journal(name) if session else None):
        journal.write()
        yield
        journal.write(status="FAILED" if read_json(folder / "fit.json")["status"] == "failed" else "FINISHED")


def _opening(config: Config, command: str) -> Entry:
    return opening_entry(*without_passwords([config.dataset.title, command]))
