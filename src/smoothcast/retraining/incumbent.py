"""The registered champion, followed through the data that has arrived since its fit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import Split, default_stride, scored_cutoffs
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import Truth, scores
from smoothcast.fitting.calibrate import times_of
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.calibration import Errors
from smoothcast.forecasts.forecast import Forecast
from smoothcast.tracking.registry import Version


def last_timestamps(panel: Panel, timestamps: pd.Index) -> dict[str, str]:
    return dict(zip(panel.ids, map(str, timestamps[panel.starts + panel.lengths - 1]), strict=True))


@dataclass(frozen=True)
class Incumbent:
    version: Version
    panel: Panel
    timestamps: pd.Index
    fitted: Ints  # [series] steps that its fit saw; all of them for a series that it does not know

    @classmethod
    def of(cls, version: Version, table: Table, horizon: int) -> Self | None:
        """None if it was fitted for another horizon, calendar or covariates, or for none of these series."""
        model, ends = version.model, version.lineage["fitted_through"]
        then, now = (
            (s.past, s.future, s.static, s.calendar.describe()) for s in (model.context.columns, table.schema)
        )
        if (
            then != now
            or model.horizon != horizon
            or not ends.keys() & set(table.frame["unique_id"].unique())
        ):
            return None
        panel, timestamps = model.context.encoding.panel(table, horizon)
        fitted, read = panel.lengths.copy(), pd.Timestamp if isinstance(timestamps, pd.DatetimeIndex) else int
        for series, name in enumerate(panel.ids):
            if name in ends:
                fitted[series] = max(
                    1, timestamps[panel.rows(series)].searchsorted(read(ends[name]), "right")
                )
        return cls(version, panel, timestamps, fitted)

    @property
    def arrived(self) -> int:
        """Steps since its fit that every series with any has."""
        new = self.panel.lengths - self.fitted
        return int(new[new > 0].min()) if new.any() else 0

    def cutoffs_until(self, ends: Ints) -> Cutoffs:
        task, ends = self.version.model.context.task, np.maximum(ends, self.fitted)
        stride = default_stride(ends - self.fitted, task.horizon, task.season)
        return scored_cutoffs(self.panel.until(ends), Split(self.fitted, self.fitted), task.horizon, stride)

    def follow(self, model: Forecaster, cutoffs: Cutoffs, ends: Ints) -> tuple[Truth, Forecast, Forecaster]:
        """Forecast as it would have at each cutoff, with calibration learning the truths up to `ends`."""
        panel, horizon = self.panel, model.horizon
        scales = mean_change(panel, self.fitted, model.context.task.season)
        truth, forecast = (
            Truth(cutoffs, panel.until(ends).truth(cutoffs, horizon), scales),
            model.raw(panel, cutoffs),
        )
        if model.calibration:
            errors = Errors(
                panel.ids, cutoffs, forecast, truth.y, times_of(panel, self.timestamps, cutoffs, horizon)
            )
            forecast, calibration = model.calibration.follow(errors)
            model = replace(model, calibration=calibration)
        return truth, Bounds.of(panel, cutoffs, model.context.allow_negative).apply(forecast), model

    def checked(self, settings: RetrainSettings) -> tuple[Forecaster, dict[str, float], list[str]]:
        """The model with its calibration brought up to date, its scores since its fit, and any drift."""
        ends = self.panel.lengths
        truth, forecast, model = self.follow(self.version.model, self.cutoffs_until(ends), ends)
        found, expected, drift = scores(truth, forecast), self.version.lineage["backtest_mase"], []
        if len(truth.cutoffs) >= settings.fewest_cutoffs:
            if expected and found["mase"] > settings.error_drift * expected:
                drift.append(
                    f"Error drift: MASE is {found['mase']:.3g} since its fit; it was {expected:.3g}."
                )
            for band in 80, 95:
                if abs(found[f"coverage_{band}"] - band / 100) > settings.coverage_drift:
                    drift.append(
                        f"Coverage drift: the {band}% band has held {found[f'coverage_{band}']:.0%}."
                    )
        return model, found, drift
