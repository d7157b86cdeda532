"""The production folder: the data as last seen, every published forecast, and every decision."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.export import csv_text
from smoothcast.data.table import Table
from smoothcast.retraining.records import Decision
from smoothcast.runtime.claims import claimed
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file, atomic_folder, read_json, write_json

KEYS = ["unique_id", "ds"]


@dataclass(frozen=True)
class ProductionFolder:
    root: Path

    @classmethod
    def of(cls, settings: RetrainSettings) -> Self:
        return cls(Path(settings.folder, settings.name))

    def claimed(self) -> AbstractContextManager[None]:
        return claimed(
            self.root, ("forecast.csv", "totals.csv", "forecasts", "decisions", "seen"), "seen/cycle.json"
        )

    def news(self, table: Table, version: int | None) -> list[str]:
        """What has changed since the last cycle, as sentences. Data that has lost its end is refused."""
        if not (self.root / "seen" / "cycle.json").exists():
            return ["This is the first cycle."]
        last, seen, found = (
            read_json(self.root / "seen" / "cycle.json"),
            Table.load(self.root / "seen").frame,
            [],
        )
        if last["version"] != version:
            found.append(f"The champion is now version {version}.")
        if last["header"] != (header := list(table.header)):
            gone, added = (
                [name for name in one if name not in other]
                for one, other in ((last["header"], header), (header, last["header"]))
            )
            found.append(f"The columns changed: removed {gone}, added {added}.")
        if seen["ds"].dtype != table.frame["ds"].dtype:
            return [*found, "The kind of time stamp changed."]
        before, now = (frame.dropna(subset="y") for frame in (seen, table.frame))
        if now["ds"].max() < before["ds"].max():
            raise InputError(
                f"The data ends at {now['ds'].max()}, and ended at {before['ds'].max()} last time."
                f" Restore it, or delete {self.root / 'seen'} to accept it."
            )
        both = before[[*KEYS, "y"]].merge(now[[*KEYS, "y"]], on=KEYS, how="outer", suffixes=("_before", ""))
        revised = both[both["y_before"].notna() & (both["y_before"] != both["y"])]
        if len(revised):
            where = f"{revised['unique_id'].iloc[0]!r} at {revised['ds'].iloc[0]}"
            found.append(f"{len(revised):,} earlier values were revised or removed, first {where}.")
        if added_values := int(both["y_before"].isna().sum()):
            found.append(f"{added_values:,} values are new.")
        return found or ([] if seen.equals(table.frame) else ["Only covariates changed."])

    def published_scores(self, table: Table) -> dict[str, float]:
        """Of every published forecast whose time has come."""
        files = sorted(self.root.glob("forecasts/*.parquet"))
        frames = [
            frame for frame in map(pd.read_parquet, files) if frame["ds"].dtype == table.frame["ds"].dtype
        ]
        rows = (
            pd.concat(frames).merge(table.frame[[*KEYS, "y"]].dropna(), on=KEYS) if frames else pd.DataFrame()
        )
        if rows.empty:
            return {}
        inside = {"coverage_80": ("q0.1", "q0.9"), "coverage_95": ("q0.025", "q0.975")}
        shares = {
            name: rows["y"].between(rows[low], rows[high]).mean() for name, (low, high) in inside.items()
        }
        return {"values": len(rows), "mae": np.abs(rows["y"] - rows["q0.5"]).mean(), **shares}

    def publish(
        self,
        forecast: pd.DataFrame | None,
        decision: Decision,
        table: Table,
        totals: pd.DataFrame | None = None,
    ) -> None:
        """`seen` is written last, so a cycle that is cut short runs again."""
        moment = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
        if forecast is not None:
            with atomic_file(self.root / "forecasts" / f"{moment}.parquet") as draft:
                forecast.to_parquet(draft, index=False)
            with atomic_file(self.root / "forecast.csv") as draft:
                draft.write_text(csv_text(forecast), encoding="utf-8")
        if totals is not None:
            with atomic_file(self.root / "totals.csv") as draft:
                draft.write_text(csv_text(totals), encoding="utf-8")
        write_json(self.root / "decisions" / f"{moment}.json", decision.stored())
        with atomic_folder(self.root / "seen") as draft:
            table.save(draft)
            write_json(draft / "cycle.json", {"version": decision.version, "header": table.header})
