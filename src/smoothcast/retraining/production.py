"""The production folder: the data as last seen, every published forecast, and every decision."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.config.schema import Config
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.fitting.loop.outputs import csv_files, sheets_of
from smoothcast.partitioned.partitions import is_partitioned
from smoothcast.planning.reference import lined_up
from smoothcast.planning.workbook import renew
from smoothcast.report.elements import stamp
from smoothcast.report.status import BESIDE_REFERENCE, Verdict, covered, status_page
from smoothcast.retraining.gate import KEYS, Baseline
from smoothcast.retraining.outlets import with_cutoffs
from smoothcast.retraining.records import Decision
from smoothcast.runtime.claims import claimed
from smoothcast.runtime.files import atomic_file, atomic_folder, read_json, write_json
from smoothcast.runtime.passwords import without_passwords

PAGE, WORKBOOK = "status.html", "forecast.xlsx"
TABLES = ("forecast.csv", "totals.csv", "periods.csv", "what_if.csv")
NAMES = (*TABLES, "forecasts", "decisions", "seen", PAGE)
OF_PARTITIONS = ("sample", "partitions", "forecast", "anomalies", "periods")
BESIDE = {"adjustments": "The adjustments", "what_if": "The second plan", "unborn": "The new series"}
MOMENT = "%Y%m%dT%H%M%S.%fZ"  # in the names of files
UNDATED_HOURS = 48  # without growth, after which a source of undated steps has stalled


@dataclass(frozen=True)
class ProductionFolder:
    home: Path
    partitioned: bool = False

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(Path(config.retrain.folder, config.retrain.name), is_partitioned(config))

    @property
    def root(self) -> Path:
        """Of the ordinary cycle, which in a partitioned panel is its sample's."""
        return self.home / "sample" if self.partitioned else self.home

    @property
    def outputs(self) -> list[Path]:
        return [self.home / name for name in (*NAMES, *OF_PARTITIONS * self.partitioned)]

    def claimed(self) -> AbstractContextManager[None]:
        return claimed(self.home, [path.name for path in self.outputs], "seen/cycle.json")

    def baseline(self) -> Baseline | None:
        """None before the first cycle."""
        return (
            Baseline(Table.load(self.root / "seen")) if (self.root / "seen" / "cycle.json").exists() else None
        )

    def news(self, table: Table, version: int | None) -> list[str]:
        """What has changed since the last cycle, as sentences."""
        if not (self.root / "seen" / "cycle.json").exists():
            return ["This is the first cycle."]
        last, earlier = read_json(self.root / "seen" / "cycle.json"), Table.load(self.root / "seen")
        seen, found = earlier.frame, []
        for name, words in BESIDE.items():
            then, now = (getattr(own, name).drop(columns="row", errors="ignore") for own in (earlier, table))
            if (len(then) or len(now)) and _rows_of(then) != _rows_of(now):
                found.append(f"{words} changed.")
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
        both = before[[*KEYS, "y"]].merge(now[[*KEYS, "y"]], on=KEYS, how="outer", suffixes=("_before", ""))
        revised = both[both["y_before"].notna() & (both["y_before"] != both["y"])]
        if len(revised):
            where = f"{revised['unique_id'].iloc[0]!r} at {revised['ds'].iloc[0]}"
            found.append(f"{len(revised):,} earlier values were revised or removed, first {where}.")
        if added_values := int(both["y_before"].isna().sum()):
            found.append(f"{added_values:,} values are new.")
        return found or (
            [] if _in_order(seen).equals(_in_order(table.frame)) else ["Only covariates changed."]
        )

    def stalled(self, table: Table, hours: float | None) -> str | None:
        """A sentence, if the data's end has not moved for so many `hours`, or else for two of its steps."""
        end, patience = _end_of(table), _patience(table, hours)
        if (now := datetime.now(UTC)) - (grew := self._grew_at(table) or now) <= patience:
            return None
        return (
            f"The source has stopped growing: it has ended at {stamp(end)} since {grew:%Y-%m-%d %H:%M} UTC."
        )

    def _grew_at(self, table: Table) -> datetime | None:
        """When a cycle first saw the data end where it does now. None if none has."""
        if not (record := self.root / "seen" / "cycle.json").exists():
            return None
        last = read_json(record)
        if (last.get("end") or str(_end_of(Table.load(record.parent)))) != str(_end_of(table)):
            return None
        return datetime.fromtimestamp(last.get("grew_at") or record.stat().st_mtime, UTC)

    def published(self, table: Table) -> pd.DataFrame:
        """Every published forecast, with its `first` time and the `y` that followed.

        Of those from one cutoff, only the last counts.
        """
        frames = [
            frame.assign(first=frame.groupby("unique_id")["ds"].transform("min"))
            for frame in map(pd.read_parquet, sorted(self.root.glob("forecasts/*.parquet")))
            if frame["ds"].dtype == table.frame["ds"].dtype
        ]
        if not frames:
            return pd.DataFrame({"y": []})
        rows = pd.concat(frames).drop_duplicates([*KEYS, "first"], keep="last")
        rows = rows.merge(table.frame[[*KEYS, "y"]], on=KEYS, how="left")
        if len(table.reference):
            rows[BESIDE_REFERENCE] = lined_up(table.reference, with_cutoffs(rows, table.schema.calendar))
        return rows

    def latest(self) -> pd.DataFrame | None:
        """The last forecast that was published."""
        files = sorted(self.root.glob("forecasts/*.parquet"))
        return pd.read_parquet(files[-1]) if files else None

    def publish(
        self, frames: dict[str, pd.DataFrame], decision: Decision, table: Table, anomalies: pd.DataFrame
    ) -> None:
        """`frames` are those of `Outputs`, or none."""
        moment, files = datetime.now(UTC).strftime(MOMENT), csv_files(frames)
        if frames:
            with atomic_file(self.root / "forecasts" / f"{moment}.parquet") as draft:
                frames["forecast"].to_parquet(draft, index=False)
            renew(
                self.root / WORKBOOK,
                frames["forecast"],
                table.frame,
                table.schema.calendar,
                sheets_of(frames, anomalies),
            )
        for name in TABLES:
            if name in files:
                with atomic_file(self.root / name) as draft:
                    draft.write_text(files[name], encoding="utf-8")
            elif name != "forecast.csv":  # an earlier cycle's would no longer agree with it
                (self.root / name).unlink(missing_ok=True)
        write_json(self.root / "decisions" / f"{moment}.json", decision.stored())

    def show(self, settings: RetrainSettings, verdict: Verdict | None) -> None:
        """Write the status page. Without a `verdict`, the record of the forecasts gives one."""
        decisions = {
            datetime.strptime(path.stem, MOMENT).replace(tzinfo=UTC): read_json(path)
            for path in sorted(self.root.glob("decisions/*T*Z.json"))
        }
        published, history, due = pd.DataFrame({"y": []}), pd.DataFrame(), None
        if (last := self.baseline()) and (grew := self._grew_at(last.table)):
            published, history = self.published(last.table), last.table.frame
            due = grew + max(_patience(last.table, settings.stalled_after), pd.Timedelta(hours=UNDATED_HOURS))
        verdict = verdict and verdict._replace(text=without_passwords(verdict.text))
        calendar = last.table.schema.calendar if last else None
        page = status_page(
            self.home.name, published, history, decisions, verdict, settings.coverage_drift, due, calendar
        )
        with atomic_file(self.home / PAGE) as draft:
            draft.write_text(page, encoding="utf-8", errors="backslashreplace")

    def remember(self, table: Table, version: int) -> None:
        """What the next cycle compares its data with."""
        grew = (self._grew_at(table) or datetime.now(UTC)).timestamp()
        with atomic_folder(self.root / "seen") as draft:
            table.save(draft)
            about = {"version": version, "header": table.header, "end": str(_end_of(table)), "grew_at": grew}
            write_json(draft / "cycle.json", about)


def scores_of(published: pd.DataFrame) -> dict[str, float]:
    """Of those rows of `ProductionFolder.published` whose time has come."""
    if (rows := published.dropna(subset="y")).empty:
        return {}
    shares = {f"coverage_{band}": covered(rows, band).mean() for band in REPORTED_BANDS}
    return {"values": len(rows), "mae": np.abs(rows["y"] - rows["q0.5"]).mean(), **shares}


def _patience(table: Table, hours: float | None) -> pd.Timedelta:
    """So many `hours`, or else two of the data's steps."""
    end, calendar = _end_of(table), table.schema.calendar
    if calendar.dated and not hours:
        return calendar.following(pd.Index([end]), 2)[-1] - end
    return pd.Timedelta(hours=hours or UNDATED_HOURS)


def _end_of(table: Table) -> Any:
    return table.frame.loc[table.frame["y"].notna(), "ds"].max()


def _rows_of(frame: pd.DataFrame) -> list[str]:
    return sorted(frame.to_csv(index=False).splitlines())


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    """A query may give its series in any order."""
    return frame.sort_values("unique_id", kind="stable", ignore_index=True)
