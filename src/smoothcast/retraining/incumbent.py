"""The registered champion, followed through the data that has arrived since it was chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.panel import Ints, Panel
from smoothcast.data.splits import Split, default_stride, scored_cutoffs
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import REPORTED_BANDS, Truth, scores
from smoothcast.fitting.experience import Experience
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.origins import Origin
from smoothcast.fitting.update import replayed, updated
from smoothcast.forecasts.forecast import Forecast
from smoothcast.tracking.registry import Version


def last_timestamps(panel: Panel, timestamps: pd.Index) -> dict[str, str]:
    return dict(zip(panel.ids, map(str, timestamps[panel.starts + panel.lengths - 1]), strict=True))


class Check(NamedTuple):
    model: Forecaster | None  # the update, unless the champion had seen all the rows
    since_fit: dict[str, float]  # scores since it was chosen
    values: int  # in those scores
    drift: list[str]


@dataclass(frozen=True)
class Incumbent:
    version: Version
    panel: Panel
    timestamps: pd.Index
    fitted: Ints  # [series] steps known when it was chosen; all of them for a series that it does not know

    @classmethod
    def of(cls, version: Version, table: Table, horizon: int) -> Self | None:
        """None if its horizon, calendar, covariates or totals differ, or it knows none of these series."""
        model, ends = version.model, version.lineage["fitted_through"]
        then, now = (
            (s.past, s.future, s.static, s.layout.totals, s.calendar.describe())
            for s in (model.context.columns, table.schema)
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
        """Steps since it was chosen that every series with any has."""
        new = self.panel.lengths - self.fitted
        return int(new[new > 0].min()) if new.any() else 0

    @property
    def chosen_in(self) -> int:
        """The version in which its model was chosen. Those after it are updates."""
        return int(self.version.lineage.get("chosen_in", self.version.number))

    def with_experience(self, model: Forecaster) -> Forecaster:
        """A model of format 1 does not know which rows it has seen, but its lineage does."""
        if model.experience:
            return model
        lineage, panel = self.version.lineage, self.panel.until(self.fitted)
        config, met = lineage["config"], np.array([name in lineage["fitted_through"] for name in panel.ids])
        experience = Experience(
            seed=config["seed"], training=config["training"], metric=config["champion"]["metric"]
        )
        seen = experience.after(
            panel.select(met), self.timestamps[met[panel.row_series]], model.context.task.season
        )
        return replace(model, experience=seen)

    def checked(self, settings: RetrainSettings) -> Check:
        """Update it. The forecasts that it made of the new rows join its record since it was chosen."""
        model, lineage = self.with_experience(self.version.model), self.version.lineage
        update, drift = updated(model, self.panel, self.timestamps), []
        counts = lineage.get("values_scored", 0), int(update.truth.seen.sum())
        found = _pooled([lineage.get("since_fit", {}), scores(update.truth, update.forecast)], counts)
        task, expected = model.context.task, lineage["backtest_mase"]
        stride = default_stride(self.panel.lengths - self.fitted, task.horizon, task.season)
        if (
            len(scored_cutoffs(self.panel, Split(self.fitted, self.fitted), task.horizon, stride))
            >= settings.fewest_cutoffs
        ):
            if expected and found["mase"] > settings.error_drift * expected:
                drift.append(
                    f"Error drift: MASE is {found['mase']:.3g} since it was chosen; it was {expected:.3g}."
                )
            for band in REPORTED_BANDS:
                if abs(found[f"coverage_{band}"] - band / 100) > settings.coverage_drift:
                    drift.append(
                        f"Coverage drift: the {band}% interval has covered {found[f'coverage_{band}']:.0%}."
                    )
        return Check(None if update.model is model else update.model, found, sum(counts), drift)

    def backtest(self, chosen: Forecaster, truth: Truth, origins: Sequence[Origin]) -> Forecast:
        """Of the model as it was `chosen`, updated at the origins at which a challenger was fitted."""
        model, parts = self.with_experience(chosen), []
        for origin in origins:
            if (origin.known > self.fitted).any():
                met = origin.known > 0
                known, times = (
                    self.panel.until(origin.known).select(met),
                    self.timestamps[met[self.panel.row_series]],
                )
                model = updated(model, known, times).model
            parts.append(replayed(model, self.panel, self.timestamps, truth[origin.rows])[0])
        return Forecast.concatenate(parts)[np.argsort(np.concatenate([origin.rows for origin in origins]))]


def _pooled(records: Sequence[dict[str, float]], counts: Sequence[int]) -> dict[str, float]:
    """Scores over several stretches, each weighted by its values."""
    table, weights = pd.DataFrame(records, dtype=float), np.array(counts)
    table["rmse"] **= 2
    pooled = table.mul(weights, axis=0).sum(min_count=1) / table.notna().mul(weights, axis=0).sum()
    pooled["rmse"] **= 0.5
    return {str(name): float(score) for name, score in pooled.items()}
