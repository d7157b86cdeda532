"""What a worker does with one partition in a cycle: check it against the last cycle's, learn, and
forecast."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from smoothcast.data.table import Schema, Table
from smoothcast.fitting.loop.prediction import can_forecast, predict_table
from smoothcast.fitting.loop.storage import learned_state, with_learned
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.update import taught
from smoothcast.models.store import read_model, write_model
from smoothcast.partitioned.partitions import Reader
from smoothcast.partitioned.shuffle import Share
from smoothcast.partitioned.work import Asked
from smoothcast.retraining.gate import Baseline, ended, forecast_objections, history_objections
from smoothcast.retraining.newest import newest_objections
from smoothcast.runtime.files import atomic_folder
from smoothcast.runtime.threads import allowing

SEEN, LEARNED = "seen", "learned"  # folders of a partition


class Finding(NamedTuple):
    objections: list[str]
    volume: float  # at the last cycle
    changed: bool = False


def _baseline(folder: Path) -> Baseline | None:
    return Baseline(Table.load(folder / SEEN)) if (folder / SEEN).exists() else None


@dataclass(frozen=True)
class Check:
    reader: Reader
    schema: Schema
    stored: Path  # the partitions' folders from the last cycle
    champion: Path | None  # a model folder, if the champion suits this data

    def __call__(self, share: Share) -> Finding:
        table, last = self.reader.table(share, self.schema), _baseline(self.stored / str(share.first))
        if not last:
            return Finding([], 0.0, table is not None)
        if not table:
            return Finding([f"The data no longer has {last.named(last.volumes.index)}."], last.volume, True)
        objections = history_objections(last, table)
        if self.champion and not objections:
            objections = newest_objections(last, table, Forecaster.load(self.champion))
        then, now = (
            own.frame.sort_values("unique_id", kind="stable", ignore_index=True)
            for own in (last.table, table)
        )
        return Finding(objections, last.volume, not then.equals(now))


@dataclass(frozen=True)
class Night:
    reader: Reader
    asked: Asked
    stored: Path
    draft: Path  # where the partitions' new folders go
    champion: Path  # the model folder that is to be published
    earlier: Path | None  # the version that it is an update of, which had not seen the new rows

    def __call__(self, share: Share) -> Finding:
        model, old = Forecaster.load(self.champion), self.stored / str(share.first)
        if not (table := self.reader.table(share, model.context.columns)):
            return Finding([], 0.0)
        with allowing(1), threadpool_limits(1), atomic_folder(self.draft / str(share.first)) as folder:
            panel, timestamps = model.context.encoding.panel(table, model.reach)
            if self.earlier and (old / LEARNED).exists():
                own = taught(
                    with_learned(Forecaster.load(self.earlier), *read_model(old / LEARNED)), panel, timestamps
                ).model
                model = replace(model, weights=own.weights, calibration=own.calibration)
            record = model.record.replace(series={}).after(panel, timestamps, model.context.task.season)
            write_model(folder / LEARNED, *learned_state(replace(model, record=record)))
            table.save(folder / SEEN)
            model.anomalies(table)[0].to_parquet(folder / "anomalies.parquet", index=False)
            if not can_forecast(model, table):
                return Finding([], 0.0)
            ahead, last = predict_table(model, table, model.horizon), _baseline(old)
            forecast = self.asked.write(
                model, table, replace(ahead, left_out=tuple(ended(ahead, last))) if last else ahead, folder
            )
        if not (last and (file := old / "forecast.parquet").exists()):
            return Finding([], 0.0)
        return Finding(forecast_objections(last, pd.read_parquet(file), forecast), last.volume)
