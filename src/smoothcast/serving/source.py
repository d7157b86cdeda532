"""The model that is being served, which follows its alias or its folder."""

import sys
import threading
from importlib.metadata import distributions
from pathlib import Path
from typing import NamedTuple

from smoothcast.api import load
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.models.store import MANIFEST
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.passwords import without_passwords
from smoothcast.runtime.progress import printable
from smoothcast.tracking.registry import URI, number_of, version_at
from smoothcast.tracking.settings import TrackingSettings

POLL_SECONDS = 5.0


class Served(NamedTuple):
    model: Forecaster
    version: int | None  # in the registry
    created: float  # in seconds since 1970


class Source:
    """`current` is replaced whole, so a request that has taken it is answered by one model."""

    def __init__(self, place: str) -> None:
        self.place, self.fault, self.stopped = place, "", threading.Event()
        self.mark = self._mark()
        self.current = self._loaded()

    def follow(self) -> None:
        """Until it is `stopped`. Whatever goes wrong, the model that works stays."""
        while not self.stopped.wait(POLL_SECONDS):
            try:
                if (mark := self._mark()) != self.mark:
                    self.current, self.mark = self._loaded(), mark
                    _log(f"Now serving {self.name}.")
                self.fault = ""
            except Exception as error:
                if (fault := without_passwords(str(error))) != self.fault:
                    _log(f"Warning: still serving {self.name}. {fault}")
                self.fault = fault

    @property
    def name(self) -> str:
        model, version, _ = self.current
        return f"version {version} ({model.name})" if version else model.name

    def _mark(self) -> object:
        """Changes when the model does."""
        if parts := URI.fullmatch(self.place):
            return number_of(TrackingSettings(), parts[1], parts[2])
        return self._written()

    def _written(self) -> list[float]:
        """When a model folder's or a run folder's manifest was."""
        files = (Path(self.place, name) for name in (MANIFEST, "run.json"))
        return [file.stat().st_mtime for file in files if file.exists()]

    def _loaded(self) -> Served:
        if self.place.startswith("models:"):
            found = version_at(self.place)
            served = Served(found.model, found.number, found.created)
        else:
            served = Served(load(self.place), None, max(self._written()))
        if lacking := [name for name in served.model.packages if not any(distributions(name=name))]:
            raise InputError(f"{self.place} needs more packages. Run: pip install {' '.join(lacking)}")
        return served


def _log(text: str) -> None:
    """Not as a note, which the request in hand would take for its own."""
    print(printable(text), file=sys.stderr, flush=True)
