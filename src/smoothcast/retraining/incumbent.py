"""The registered champion, followed through the data that has arrived since it was chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from smoothcast.config.schema import Config
from smoothcast.data.layout import SCREENING
from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.screening import IGNORED
from smoothcast.data.splits import Split, default_stride, scored_cutoffs
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import REPORTED_BANDS, Truth, score_sums, scores_from
from smoothcast.fitting.backtest.origins import Origin
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.update import replayed, updated
from smoothcast.forecasts.forecast import Forecast
from smoothcast.tracking.registry import Version, exists, fetch


def last_timestamps(panel: Panel, timestamps: pd.Index) -> dict[str, str]:
    return dict(zip(panel.ids, map(str, timestamps[panel.starts + panel.lengths - 1]), strict=True))


def champion_of(config: Config) -> Version | None:
    """A contest replays the champion from the version in which it was chosen. If that one has been deleted,
    this one stands in for it, and only rows that it has not seen count as new."""
    version = fetch(config.tracking, config.retrain.name)
    if not version or exists(config.tracking, config.retrain.name, version.lineage["chosen_in"]):
        return version
    anew = {"chosen_in": version.number, "fitted_through": version.lineage["updated_through"]}
    return replace(version, lineage=version.lineage | anew | {"score_sums": {}})


class Check(NamedTuple):
    model: Forecaster | None  # the update, unless the champion had seen all the rows
    since_fit: dict[str, float]  # scores since it was chosen
    sums: dict[str, float]  # of which those are ratios
    drift: list[str]


@dataclass(frozen=True)
class Incumbent:
    version: Version
    panel: Panel
    timestamps: pd.Index
    fitted: Ints  # [series] steps known when it was chosen; all of them for a series that it does not know

    @classmethod
    def of(cls, version: Version, table: Table, horizon: int, gap: int) -> Self | None:
        """None if its horizon, gap, calendar, covariates, totals or screening differ, or it knows none of
        these series."""
        model, ends = version.model, version.lineage["fitted_through"]
        then, now = (
            (
                s.past,
                s.future,
                s.static,
                s.calendar.describe(),
                s.layout.model_dump(include={"totals", *SCREENING}),
            )
            for s in (model.context.columns, table.schema)
        )
        if (
            then != now
            or (model.horizon, model.gap) != (horizon, gap)
            or not ends.keys() & set(table.frame["unique_id"].unique())
        ):
            return None
        panel, timestamps = model.context.encoding.panel(table, model.reach)
        fitted, read = panel.lengths.copy(), pd.Timestamp if isinstance(timestamps, pd.DatetimeIndex) else int
        for series, name in enumerate(panel.ids):
            if name in ends:
                fitted[series] = max(
                    1, timestamps[panel.rows(series)].searchsorted(read(ends[name]), "right")
                )
        return cls(version, panel, timestamps, fitted)

    @property
    def arrived(self) -> int:
        """Steps since it was chosen, in the series that go on. One that was discontinued has fewer."""
        new = self.panel.lengths - self.fitted
        return int(np.quantile(new[new > 0], 0.9, method="higher")) if new.any() else 0

    @property
    def chosen_in(self) -> int:
        """The version in which its model was chosen. Those after it are updates."""
        return int(self.version.lineage["chosen_in"])

    def checked(self, config: Config) -> Check:
        """Update it. The forecasts that it made of the new rows join its record since it was chosen,
        but for those of, or from, readings that screening sets aside."""
        settings, lineage = config.retrain, self.version.lineage
        model = self.version.model.with_trainer(dict(config.trainer))
        update, drift = updated(model, self.panel, self.timestamps), []
        ignored = model.context.screened(self.panel, self.panel.lengths).actions == IGNORED
        targets = self.panel.target_rows(update.truth.cutoffs, model.reach)
        truth = replace(
            update.truth, y=np.where(ignored[targets] | ignored[targets[:, :1] - 1], np.nan, update.truth.y)
        )
        sums = _weighted(score_sums(truth, update.forecast))
        sums += pd.Series(lineage["score_sums"], dtype=float) if lineage["score_sums"] else 0
        found = scores_from(sums)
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
                off = found[f"coverage_{band}"] - band / 100  # whole quantiles of small counts cover more
                chance = 2 * (band * (100 - band) / (self.panel.lengths - self.fitted).sum()) ** 0.5 / 100
                room = max(settings.coverage_drift, chance)
                if off < -room or (off > room and not (task.sparse or task.counts)):
                    drift.append(
                        f"Coverage drift: the {band}% interval has covered {found[f'coverage_{band}']:.0%}."
                    )
        return Check(None if update.model is model else update.model, found, sums.to_dict(), drift)

    def unseen(self, cutoffs: Cutoffs) -> np.ndarray:
        """[cutoff] whether all that it forecasts came after the champion was chosen."""
        known = np.array([name in self.version.lineage["fitted_through"] for name in self.panel.ids])
        return cutoffs.known >= (self.fitted * known)[cutoffs.series]

    def backtest(self, chosen: Forecaster, truth: Truth, origins: Sequence[Origin]) -> Forecast:
        """Of the model as it was `chosen`, updated at the origins at which a challenger was fitted."""
        model, parts = chosen, []
        for origin in origins:
            if (origin.known > self.fitted).any():
                met = origin.known > 0
                known, times = (
                    self.panel.until(origin.known).select(met),
                    self.timestamps[met[self.panel.row_series]],
                )
                model = updated(model, known, times).model
            parts.append(replayed(model, self.panel, self.timestamps, truth[origin.rows]).published)
        return Forecast.concatenate(parts)[np.argsort(np.concatenate([origin.rows for origin in origins]))]


def _weighted(sums: pd.Series) -> pd.Series:
    """So that a stretch counts in the scaled scores by its values, as it does in the others."""
    scaled = ["scaled_error", "scaled_loss", "series"]
    return sums * np.where(sums.index.isin(scaled), sums["values"] / (sums["series"] or 1), 1)
