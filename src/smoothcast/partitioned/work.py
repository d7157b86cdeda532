"""What a worker does with one partition: read it, backtest the models on it, and forecast it."""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from smoothcast.data.layout import Layout
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import Split, scored_cutoffs
from smoothcast.data.table import Table
from smoothcast.data.timeline import Timeline
from smoothcast.evaluation.scores import Truth, score_sums
from smoothcast.fitting.loop.context import Batch
from smoothcast.fitting.loop.forecaster import Observed
from smoothcast.fitting.loop.outputs import Outputs
from smoothcast.fitting.loop.prediction import predict_table
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.forecasts.frames import more_quantiles, step_frame, with_forecast, with_labels
from smoothcast.forecasts.prediction import Prediction
from smoothcast.partitioned.partitions import Reader
from smoothcast.partitioned.shuffle import Share
from smoothcast.partitioned.totals import with_sums
from smoothcast.pipeline.run.folder import Run
from smoothcast.planning.periods import Question
from smoothcast.runtime.files import read_json, write_json
from smoothcast.runtime.threads import allowing

PARTITIONS = "partitions"  # under stages/


@dataclass(frozen=True)
class Asked:
    """What is published of each partition."""

    quantiles: tuple[float, ...]
    question: Question
    layout: Layout  # with the totals

    def write(self, model: Forecaster, table: Table, ahead: Prediction, folder: Path) -> pd.DataFrame:
        """Gives the forecast."""
        ahead = with_sums(model, ahead, self.layout, folder) if self.layout.totals else ahead
        frames = Outputs(model, table, ahead, self.quantiles, self.question).frames()
        for name, rows in frames.items():
            rows.to_parquet(folder / f"{name}.parquet", index=False)
        return frames["forecast"]


@dataclass(frozen=True)
class Work:
    run: Run
    fingerprint: str
    reader: Reader
    asked: Asked
    champion: Path  # a model folder
    tested: list[Path]  # those of the models as they stood when the test opened, the champion last
    test: int
    stride: int
    opening: Any  # the last time that any of them has learned from; None without dates
    has_future: bool  # whether the future covariates allow a forecast

    def __call__(self, share: Share) -> dict[str, Any]:
        """Gives its summary. A partition that an earlier run finished is not done again."""
        name = f"{PARTITIONS}/{share.first}"
        with allowing(1), threadpool_limits(1):
            self.run.build(name, self.fingerprint, partial(self._write, share))
        return read_json(self.run.stage(name) / "summary.json")

    def _write(self, share: Share, folder: Path) -> None:
        summary: dict[str, Any] = {"series": 0, "sums": {}}
        champion = Forecaster.load(self.champion)
        if table := self.reader.table(share, champion.context.columns):
            champion.anomalies(table)[0].to_parquet(folder / "anomalies.parquet", index=False)
            sums, champion = self._backtest(table, champion, folder)
            summary = {"series": len(table.lengths), "sums": sums}
            if self.has_future:
                self.asked.write(champion, table, predict_table(champion, table, champion.horizon), folder)
        write_json(folder / "summary.json", summary)

    def _backtest(
        self, table: Table, champion: Forecaster, folder: Path
    ) -> tuple[dict[str, Any], Forecaster]:
        """Each model's sums, and the champion with the weights and the calibration that these errors give."""
        models = {model.name: model for model in map(Forecaster.load, self.tested)}
        context, horizon = (tested := models[champion.name]).context, tested.reach
        panel, timestamps = context.encoding.panel(table, horizon)
        ends = np.where(panel.lengths > self.test, panel.lengths - self.test, panel.lengths)
        cutoffs = scored_cutoffs(panel, Split(ends, ends), horizon, self.stride)
        if self.opening is not None:  # or a model would have seen what followed, in other series
            cutoffs = cutoffs[
                np.asarray(timestamps[panel.starts[cutoffs.series] + cutoffs.known - 1] >= self.opening)
            ]
        if not len(cutoffs):
            return {}, champion
        y = context.delivery.delivered(panel.truth(cutoffs, horizon))
        truth = Truth(cutoffs, y, mean_change(panel, ends, context.task.season))
        if self.opening is not None:
            ends = np.minimum(
                ends, np.bincount(panel.row_series[timestamps <= self.opening], minlength=len(panel))
            )
        sums, batch = {}, Batch(context, panel, cutoffs, ends)
        times = Timeline.of(panel, timestamps).around(cutoffs, horizon)
        made = cache(lambda name: models[name].members[0].forecast(batch))

        def observed(model: Forecaster) -> Observed[Forecaster]:
            """Each model forecasts only once, and also stands for its further seeds."""
            return model.observe(batch, y, times, lambda member: made(model.weights.names[member]))

        for name, model in models.items():
            forecast = observed(model).published
            sums[name] = score_sums(truth, forecast)
            if not (truth.scales > 0).any():  # or a partition of constant series would count without a scale
                sums[name][["scaled_error", "scaled_loss", "series"]] = 0
        more = more_quantiles(
            forecast, self.asked.quantiles, batch.bounds, context.task.sparse and context.task.counts
        )
        steps = with_labels(step_frame(panel, timestamps, cutoffs, horizon), table.labels)
        rows: pd.DataFrame = with_forecast(steps, forecast, more)[truth.seen.ravel()]
        rows.to_parquet(folder / "backtest.parquet", index=False)
        return {name: own.to_dict() for name, own in sums.items()}, observed(champion).forecaster
