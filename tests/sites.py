"""A production folder with its registry, on which a test runs retraining cycles."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from smoothcast.config.composition import compose
from smoothcast.pipeline.run.folder import Run
from smoothcast.retraining.cycle import retrain
from smoothcast.runtime import progress
from smoothcast.tracking import registry
from smoothcast.tracking.settings import TrackingSettings

PLAIN = "models=[ar]", "model.ar.order=30", "diagnostics.differences=0"  # it keeps returning to its mean


@dataclass
class Site:
    folder: Path
    tracking: TrackingSettings

    @property
    def production(self):
        return self.folder / "production" / self.folder.name

    def cycle(self, rows, *overrides):
        """Gives the decision as it was stored, if there was one, and keeps the notes."""
        if rows is not None:
            rows.to_csv(self.folder / "load.csv", index=False)
        places = {"dataset.path": self.folder / "load.csv", "retrain.folder": self.folder / "production"}
        changes = {key: str(path) for key, path in places.items()} | {"tracking.uri": self.tracking.uri}
        fixed = "dataset=file", "horizon=6", f"retrain.name={self.folder.name}", "tracking.enabled=false"
        before, events = set(self.production.glob("decisions/*")), []
        with progress.listening(events.append):
            retrain(Run(self.folder / "run"), compose([*fixed, *PLAIN, *overrides]).changed(changes), "test")
        self.notes, made = (
            " ".join(event.text for event in events),
            set(self.production.glob("decisions/*")) - before,
        )
        return json.loads(made.pop().read_text()) if made else None

    def version(self, alias="champion"):
        return registry.fetch(self.tracking, self.folder.name, alias)

    def published(self):
        return pd.read_csv(self.production / "forecast.csv")

    def files(self):
        """All but the status page, which every cycle rewrites."""
        found = [path for path in self.production.rglob("*") if path.is_file() and path.name != "status.html"]
        return {path: path.read_bytes() for path in found}

    def verdict(self):
        return re.search(r"<h1[^>]*>(\w+)", (self.production / "status.html").read_text(encoding="utf-8"))[1]
