"""Whether a cycle's data, and then its forecast, follow on from the last cycle's. Each objection is a
sentence.

Series come and go, and values are revised. So most checks object only if the series concerned hold a material
share of the recent volume.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from smoothcast.data.periods import as_typed
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.forecasts.prediction import Prediction
from smoothcast.runtime.errors import InputError

HELD = "The cycle is held, and nothing was published."
KEYS = ["unique_id", "ds"]
MATERIAL, MANY = 0.15, 0.1  # of the recent volume, and of the series that have any
LOST, REWRITTEN = 0.2, 0.1  # of a series' values, and of their sum
FEW_VALUES = 3  # that may always be revised or withdrawn
OTHER_SIZE = 3.0  # times the last forecast


class HeldError(InputError):
    """The cycle has changed nothing, since its data or its forecast is not to be trusted."""

    @classmethod
    def over(cls, objections: list[str]) -> "HeldError":
        return cls(f"{HELD} {' '.join(objections)} If the change is real, run with retrain.accept=true.")


@dataclass(frozen=True)
class Baseline:
    """The data of the last cycle that went through."""

    table: Table

    @cached_property
    def values(self) -> pd.DataFrame:
        return self.table.frame[[*KEYS, "y"]].dropna(subset="y")

    @cached_property
    def _sums(self) -> pd.Series:
        stamps = self.values["ds"].drop_duplicates().nlargest(self.table.schema.calendar.lasting)
        sizes = self.values["y"].abs().where(self.values["ds"] >= stamps.min(), 0)
        return sizes.groupby(self.values["unique_id"], sort=False).sum()

    @property
    def volume(self) -> float:
        """The sum over the last few weeks."""
        return float(self._sums.sum())

    @cached_property
    def volumes(self) -> pd.Series:
        """By series, its share of that. One that has ended has none."""
        return self._sums / (self.volume or 1)

    def matter(self, ids: pd.Index) -> bool:
        """Whether these series are a material part of the data, by volume or by number."""
        own, active = self.volumes.reindex(ids).fillna(0), int((self.volumes > 0).sum())
        return bool(own.sum() >= MATERIAL or (own > 0).sum() > max(2, MANY * active))

    def named(self, ids: pd.Index) -> str:
        """The largest first."""
        own = self.volumes.reindex(ids).fillna(0).sort_values(ascending=False, kind="stable")
        if len(own) == 1:
            return repr(own.index[0])
        return f"{len(own):,} series with {own.sum():.0%} of the recent volume ({listed(own.index.tolist())})"


def history_objections(last: Baseline, table: Table) -> list[str]:
    """To what has happened to the rows that the last cycle saw."""
    then, now = last.table.schema, table.schema
    if then.calendar.describe() != now.calendar.describe():
        return [f"The calendar is {now.calendar.describe()}, and was {then.calendar.describe()}."]
    if not set(then.layout.target) & set(now.layout.target) and then.layout.target and now.layout.target:
        return [f"The target is {listed(now.layout.target)}, and was {listed(then.layout.target)}."]
    values, found = table.frame[[*KEYS, "y"]].dropna(subset="y"), []
    spans, before = (
        rows.groupby("unique_id")["ds"].agg(["min", "max", "size"]) for rows in (values, last.values)
    )
    if (gone := before.index.difference(spans.index)).size and (
        last.matter(gone) or len(gone) == len(before)
    ):
        found.append(f"The data no longer has {last.named(gone)}.")
    both = last.values[last.values["unique_id"].isin(spans.index)].merge(
        values, "left", KEYS, suffixes=("", "_now")
    )
    if len(both):
        found += [*_losses(last, both, spans), *_revisions(last, both.dropna(subset="y_now"))]
    return found


def _losses(last: Baseline, both: pd.DataFrame, spans: pd.DataFrame) -> list[str]:
    """An export may drop its oldest rows as it gains new ones, but no series may lose its end."""
    ids, missing = both["unique_id"], both["y_now"].isna()
    ends, counts = both.groupby("unique_id")["ds"].max(), ids.value_counts()
    cut = (both["ds"] > ids.map(spans["max"])).groupby(ids).sum()
    if len(early := cut.index[cut > (FEW_VALUES if spans["max"].max() >= ends.max() else 0)]):
        name = cut[early].idxmax()
        others = f" {len(early) - 1:,} more series have lost their end too." if len(early) > 1 else ""
        return [
            f"{name!r} ends at {as_typed(spans['max'][name])}, and ended at {as_typed(ends[name])}.{others}"
        ]
    lost, kept = missing.groupby(ids).sum(), (~missing).groupby(ids).sum()
    arrived = (spans["size"] - kept).reindex(lost.index)
    rolled = np.minimum((both["ds"] < ids.map(spans["min"])).groupby(ids).sum(), arrived).where(kept > 0, 0)
    short = lost.index[lost - rolled > np.maximum(FEW_VALUES, LOST * counts.reindex(lost.index))]
    return (
        [f"{lost[short].sum():,} earlier values of {last.named(short)} are lost."]
        if last.matter(short)
        else []
    )


def _revisions(last: Baseline, both: pd.DataFrame) -> list[str]:
    ids, change = both["unique_id"], (both["y_now"] - both["y"]).abs()
    many = (change > 0).groupby(ids).sum() > FEW_VALUES
    rewritten = many.index[
        many & (change.groupby(ids).sum() > REWRITTEN * both["y"].abs().groupby(ids).sum())
    ]
    if not last.matter(rewritten):
        return []
    own = both[ids.isin(rewritten) & (both["y"] != 0)]
    low, ratio, high = (own["y_now"] / own["y"]).quantile([0.1, 0.5, 0.9])
    how = (
        f": it is {ratio:.4g} times what it was, as in another unit"
        if ratio and high - low < abs(ratio) / 10
        else ""
    )
    return [f"The history of {last.named(rewritten)} was rewritten{how}."]


def forecast_objections(last: Baseline, published: pd.DataFrame, forecast: pd.DataFrame) -> list[str]:
    """To a level that is far from the last forecast's, and from nearly all that the series has done."""
    now, then = (rows.groupby("unique_id")["mean"].mean().abs() for rows in (forecast, published))
    sizes = last.values["y"].abs().groupby(last.values["unique_id"])
    levels = pd.DataFrame(
        {"now": now, "then": then, "least": sizes.quantile(0.01), "most": sizes.quantile(0.99)}
    )
    levels = levels.dropna()
    higher = (levels["now"] > OTHER_SIZE * levels["then"]) & (levels["now"] > levels["most"])
    lower = (levels["now"] < levels["then"] / OTHER_SIZE) & (levels["now"] < levels["least"])
    if not last.matter(odd := levels.index[higher | lower]):
        return []
    name = last.volumes[odd].idxmax()
    return [
        f"The forecast of {last.named(odd)} has left its level: {name!r} averages {now[name]:.4g}, and"
        f" averaged {then[name]:.4g} in the last forecast."
    ]


def ended(future: Prediction, last: Baseline) -> list[str]:
    """The series that have not grown since the last cycle, and whose whole forecast would lie in the past."""
    panel, stamps = future.panel, future.timestamps
    rows = panel.starts + panel.lengths - 1
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.dtype != last.values["ds"].dtype:
        return []
    before = pd.Index(last.values.groupby("unique_id")["ds"].max().reindex(panel.ids))
    expired = stamps[rows + future.horizon] <= stamps[rows].max()
    return [panel.ids[index] for index in np.flatnonzero(expired & (stamps[rows] <= before))]
