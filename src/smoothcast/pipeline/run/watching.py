"""Letting MLflow watch a comparison while its models train."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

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


def watch_while(owner: int, run: Run, config: Config, command: str) -> None:
    """For stages that share no process. The session lasts until the report, or until the process `owner`
    ends."""
    if config.tracking.records_here:
        Session.begin(home_of(run), config.tracking, _opening(config, command), owner)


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
