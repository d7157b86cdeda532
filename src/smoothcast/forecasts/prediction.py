"""A forecast past the end of a table, with all that it takes to show it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.fiscal import LABEL
from smoothcast.data.panel import BY_ROW, Floats, Panel
from smoothcast.data.screening import Screening
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import more_quantiles, step_frame, with_forecast, with_labels
from smoothcast.runtime.errors import InputError


@dataclass(frozen=True)
class Prediction:
    panel: Panel
    timestamps: pd.Index
    calendar: Calendar
    labels: pd.DataFrame  # [series] `unique_id` and what outputs carry beside it
    forecast: Forecast
    bounds: Bounds
    whole: bool  # its quantiles are sparse counts
    units: Floats  # [series] how many times larger each is than the model knows it
    screening: Screening  # of the series that have a history, which come first
    dependence: Dependence
    named_by_end: bool = False  # a week's timestamp is its last day
    skipped: int = 0  # the first steps, which are forecast but not delivered
    totals: "Prediction | None" = None
    sums: Any = None  # a sparse [total, series] matrix of ones
    left_out: tuple[str, ...] = ()  # series that `frame` does not show
    adjusted: Floats | None = None  # [series, step] the means, after a planner's changes
    reasons: np.ndarray | None = None  # [series, step] for those
    anomalies: pd.DataFrame = field(default_factory=pd.DataFrame)  # among the rows that are new to the model

    @property
    def horizon(self) -> int:
        """With the skipped steps."""
        return self.forecast.mean.shape[1]

    def steps(self) -> pd.DataFrame:
        steps = step_frame(self.panel, self.timestamps, self.panel.ends(), self.horizon)
        return with_labels(steps.drop(columns=["cutoff", "y"]), self.labels)

    def frame(self, levels: tuple[float, ...] = ()) -> pd.DataFrame:
        rows = with_forecast(
            self.steps(), self.forecast, more_quantiles(self.forecast, levels, self.bounds, self.whole)
        )
        if self.adjusted is not None:
            rows["adjusted"] = self.adjusted.ravel()
        if self.reasons is not None:
            rows["reason"] = pd.array(self.reasons.ravel(), "str")
        if self.calendar.stands_in:
            rows.insert(list(rows).index("ds") + 1, LABEL, self.calendar.labels(pd.Index(rows["ds"])))
        return self.shown(rows[rows["step"] > self.skipped])

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~rows["unique_id"].isin(self.left_out)].reset_index(drop=True)

    def summed(self) -> "Prediction":
        if not self.totals:
            raise InputError("This model has no totals. Use the champion of a comparison that had --totals.")
        return self.totals

    def totals_frame(self, levels: tuple[float, ...] = ()) -> pd.DataFrame:
        return unnamed(self.summed().frame(levels))

    def appended(self, labels: pd.DataFrame) -> Self:
        """With more series, which have no value. They end with the latest, and are forecast to be zero."""
        panel, count, bounds = self.panel, len(labels), self.bounds
        latest = int(self.timestamps[panel.starts + panel.lengths - 1].argmax())
        own = np.flatnonzero(panel.row_series == latest)[panel.lengths[latest] - 1 :]
        rows = np.r_[np.arange(len(panel.y)), np.tile(own, count)]
        series = np.r_[np.arange(len(panel)), np.full(count, latest)]
        by_row = {name: getattr(panel, name)[rows] for name in BY_ROW}
        by_row["y"][len(panel.y) :] = np.nan
        longer = Panel(
            ids=(*panel.ids, *labels["unique_id"]),
            starts=np.r_[panel.starts, len(panel.y) + len(own) * np.arange(count)],
            lengths=np.r_[panel.lengths, np.ones(count, np.int64)],
            static=panel.static[series],
            firsts=np.r_[panel.firsts, np.full(count, panel.firsts[latest] + panel.lengths[latest] - 1)],
            **by_row,
        )
        mean, quantiles = self.forecast.mean[series], self.forecast.quantiles[series]
        mean[len(panel) :] = quantiles[len(panel) :] = 0
        shape = count, self.horizon
        widest = Bounds(
            np.vstack([bounds.low, np.full(shape, bounds.low.min())]),
            np.vstack([bounds.high, np.full(shape, bounds.high.max())]),
            np.r_[bounds.whole, np.full(count, bounds.whole.all())],
            np.r_[bounds.level, np.full(count, np.nan)],
        )
        return replace(
            self,
            panel=longer,
            timestamps=self.timestamps[rows],
            labels=pd.concat([self.labels, labels[list(self.labels)]], ignore_index=True),
            forecast=Forecast(mean, quantiles),
            bounds=widest,
            units=np.r_[self.units, np.ones(count)],
        )


def unnamed(totals: pd.DataFrame) -> pd.DataFrame:
    """Totals without our names for them. If the series have no other label, `unique_id` stays, empty."""
    labelled = totals.columns[1] not in ("cutoff", "ds")
    return totals.drop(columns="unique_id") if labelled else totals.assign(unique_id="")
