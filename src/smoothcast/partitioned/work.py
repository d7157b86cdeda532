"""What a worker does with one partition: read it, backtest the models on it, and forecast it."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import Split, scored_cutoffs
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import Truth, score_sums
from smoothcast.fitting.loop.context import Batch
from smoothcast.fitting.loop.outputs import Outputs
from smoothcast.fitting.loop.prediction import predict_table
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.weights import ForecastOf
from smoothcast.forecasts.frames import more_quantiles, step_frame, with_forecast, with_labels
from smoothcast.partitioned.shuffle import Shuffle, sheet_of
from smoothcast.pipeline.run.folder import Run
from smoothcast.planning.periods import Question
from smoothcast.reading import table_from_sheet
from smoothcast.reading.frames import kept_rows
from smoothcast.runtime.files import read_json, write_json
from smoothcast.runtime.threads import allowing

PARTITIONS = "partitions"  # under stages/


@dataclass(frozen=True)
class Work:
    run: Run
    fingerprint: str
    shuffle: Shuffle
    pieces: list[str]
    files: list[str]
    rows: tuple[int, int] | None  # `dataset.rows`
    as_of: str | None
    champion: Path  # a model folder
    tested: list[Path]  # those of the models as they stood when the test opened, the champion last
    test: int
    stride: int
    opening: Any  # the last time that any of them has learned from; None without dates
    quantiles: tuple[float, ...]
    question: Question
    has_future: bool  # whether the future covariates allow a forecast

    def __call__(self, partition: int) -> dict[str, Any]:
        """Gives its summary. A partition that an earlier run finished is not done again."""
        name = f"{PARTITIONS}/{partition}"
        with allowing(1), threadpool_limits(1):
            self.run.build(name, self.fingerprint, partial(self._write, partition))
        return read_json(self.run.stage(name) / "summary.json")

    def _write(self, partition: int, folder: Path) -> None:
        summary: dict[str, Any] = {"series": 0, "sums": {}}
        if len(rows := self.shuffle.gather(self.pieces, partition)):
            champion = Forecaster.load(self.champion)
            schema = champion.context.columns
            table = table_from_sheet(
                sheet_of(rows, self.files), schema.layout.replace(as_of=self.as_of), schema.calendar
            )
            table = kept_rows(replace(table, schema=schema), self.rows)
            del rows
            champion.anomalies(table)[0].to_parquet(folder / "anomalies.parquet", index=False)
            summary = {"series": len(table.lengths), "sums": self._backtest(table, folder)}
            if self.has_future:
                ahead = predict_table(champion, table, champion.horizon)
                for name, own in (
                    Outputs(champion, table, ahead, self.quantiles, self.question).frames().items()
                ):
                    own.to_parquet(folder / f"{name}.parquet", index=False)
        write_json(folder / "summary.json", summary)

    def _backtest(self, table: Table, folder: Path) -> dict[str, dict[str, float]]:
        models = [Forecaster.load(path) for path in self.tested]
        context, horizon = models[-1].context, models[-1].reach
        panel, timestamps = context.encoding.panel(table, horizon)
        ends = np.where(panel.lengths > self.test, panel.lengths - self.test, panel.lengths)
        cutoffs = scored_cutoffs(panel, Split(ends, ends), horizon, self.stride)
        if self.opening is not None:  # or a model would have seen what followed, in other series
            cutoffs = cutoffs[
                np.asarray(timestamps[panel.starts[cutoffs.series] + cutoffs.known - 1] >= self.opening)
            ]
        if not len(cutoffs):
            return {}
        y = context.delivery.delivered(panel.truth(cutoffs, horizon))
        truth = Truth(cutoffs, y, mean_change(panel, ends, context.task.season))
        if self.opening is not None:
            ends = np.minimum(
                ends, np.bincount(panel.row_series[timestamps <= self.opening], minlength=len(panel))
            )
        sums, batch, names = {}, Batch(context, panel, cutoffs, ends), models[-1].weights.names
        of_member = models[-1].member_forecasts(batch)
        for model in models:  # one that is in the champion forecasts only once
            forecast_of: ForecastOf | None = of_member if model is models[-1] else None
            if model.name in names:
                forecast_of = [of_member(names.index(model.name))].__getitem__
            forecast = model.predict_batch(batch, forecast_of)
            sums[model.name] = score_sums(truth, forecast)
            if not (truth.scales > 0).any():  # or a partition of constant series would count without a scale
                sums[model.name][["scaled_error", "scaled_loss", "series"]] = 0
        more = more_quantiles(
            forecast, self.quantiles, batch.bounds, context.task.sparse and context.task.counts
        )
        steps = with_labels(step_frame(panel, timestamps, cutoffs, horizon), table.labels)
        rows: pd.DataFrame = with_forecast(steps, forecast, more)[truth.seen.ravel()]
        rows.to_parquet(folder / "backtest.parquet", index=False)
        return {name: own.to_dict() for name, own in sums.items()}
