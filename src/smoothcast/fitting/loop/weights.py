"""The members' weights in each series, which follow their errors as those arrive."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.scaling import running_change
from smoothcast.evaluation.champion import SCALED, step_losses
from smoothcast.evaluation.weights import RunningLosses
from smoothcast.fitting.loop.context import Batch
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.ensemble import mixed
from smoothcast.models.registry import ModelSpec

ForecastOf = Callable[[int], Forecast]  # by a member's position, so that only one need be in memory
# A group's models share its prior.
PRIORS = {"foundation": 12.0, "pretrained": 6.0, "learned": 4.5, "statistical": 0.7, "naive": 0.05}
USUAL_STEPS, GROWTH = (
    10_000,
    0.3,
)  # the statistical models' prior is for so many steps, and grows by this power
HALF_LEARNED = 5000  # steps over all series at which the models that learn from nothing have half of theirs
TRACE = 1e-9  # of weight, so that a cutoff keeps a member when the others drop out


def prior_of(specs: Sequence[ModelSpec], steps: int) -> Floats:
    """[model] weights before any error is known, for data of this many steps."""
    groups = [spec.prior_group for spec in specs]
    shares = PRIORS | {"learned": PRIORS["learned"] * steps / (steps + HALF_LEARNED)}
    shares["statistical"] *= min(steps / USUAL_STEPS, 10) ** GROWTH
    prior = np.array([shares[group] / groups.count(group) for group in groups])
    return prior / prior.sum()


@dataclass(frozen=True)
class Weights:
    names: tuple[str, ...]  # [member]; members of one name are a model's seeds, and share its weight
    ids: tuple[str, ...]  # the series whose errors it has seen
    table: Floats  # [series + 1, member]; the last row is for any other series
    losses: RunningLosses
    metric: str = "sql"
    most: int = 8  # models that keep a weight
    guarded: bool = True  # see `mixed`

    @classmethod
    def start(cls, names: Sequence[str], prior: Floats, metric: str = "sql", most: int = 8) -> Self:
        """Before any error. The [model] `prior` follows the names' first appearances."""
        return cls(
            tuple(names), (), _by_member(prior[None], names), RunningLosses.empty(prior, 0), metric, most
        )

    def of(self, panel: Panel) -> Floats:
        """[series, member]"""
        return self.table[panel.places_in(self.ids)]

    def shares(self, row: Floats | None = None) -> dict[str, float]:
        """By model, of a [member] row or by default of the mean over the series."""
        row = self.table[: len(self.ids) or 1].mean(0) if row is None else row
        return {name: float(row[np.array(self.names) == name].sum()) for name in dict.fromkeys(self.names)}

    def mix(self, batch: Batch, forecast_of: ForecastOf) -> Forecast:
        """A member has no weight at a cutoff that it does not cover."""
        if len(self.names) == 1:
            return forecast_of(0)
        covered = np.column_stack([forecast_of(member).covered for member in range(len(self.names))])
        return mixed(forecast_of, _among(self.of(batch.panel)[batch.cutoffs.series], covered), self.guarded)

    def observe(self, batch: Batch, forecast_of: ForecastOf, y: Floats, times: Ints) -> tuple[Forecast, Self]:
        """The mix at each cutoff, weighted by the errors that had arrived by then, and the weights after all.
        `y` is [cutoff, step], and `times` is [cutoff, 1 + step]."""
        if len(self.names) == 1:
            return forecast_of(0), self
        scales, losses, covers = _scales(batch, self.metric), [], []
        for model in dict.fromkeys(self.names):
            seeds = [forecast_of(member) for member, name in enumerate(self.names) if name == model]
            mean = mixed(seeds.__getitem__, np.full((len(y), len(seeds)), 1 / len(seeds)), guarded=False)
            covers.append(covered := np.all([seed.covered for seed in seeds], 0))
            losses.append(np.where(covered[:, None], step_losses(y, mean, self.metric) / scales, np.nan))
        ids, power = (
            tuple(dict.fromkeys([*self.ids, *batch.panel.ids])),
            0.5 if self.metric == "rmse" else 1.0,
        )
        cutoffs = replace(batch.cutoffs, series=batch.panel.places_in(ids)[batch.cutoffs.series])
        weights, after = self.losses.widened(len(ids)).follow(
            cutoffs, times, np.array(losses), self.most, power
        )
        table = _by_member(after.weights(self.most, power), self.names)
        mix = mixed(forecast_of, _by_member(_among(weights, np.column_stack(covers)), self.names))
        return mix, replace(self, ids=ids, table=table, losses=after, guarded=True)

    def only(self, kept: np.ndarray) -> Self:
        """Of the members that a [member] mask keeps."""
        names = tuple(compress(self.names, kept))
        models = np.isin(list(dict.fromkeys(self.names)), names)
        table = _among(self.table, np.broadcast_to(kept, self.table.shape))[:, kept]
        return replace(self, names=names, table=table, losses=self.losses.only(models))


def _scales(batch: Batch, metric: str) -> Floats:
    """[cutoff, 1] that divide the losses, from what each cutoff knew. A series that repeats exactly is scaled
    by its steps, and a constant one has NaN."""
    if metric not in SCALED:
        return np.ones((len(batch.cutoffs), 1))
    seasonal, plain = (
        running_change(batch.panel, batch.cutoffs, lag) for lag in (batch.context.task.season, 1)
    )
    return np.where(seasonal > 0, seasonal, np.where(plain > 0, plain, np.nan))[:, None]


def _among(weights: Floats, present: np.ndarray) -> Floats:
    """[row, column] weights, shared out among the columns that are present in a row, if any is."""
    lacking, weights = ((weights > 0) & ~present).any(1) & present.any(1), weights.copy()
    rest = (weights[lacking] + TRACE) * present[lacking]
    weights[lacking] = rest / rest.sum(1, keepdims=True)
    return weights


def _by_member(weights: Floats, names: Sequence[str]) -> Floats:
    """[row, model] weights as [row, member]."""
    seeds = Counter(names)
    return weights[:, [list(seeds).index(name) for name in names]] / [seeds[name] for name in names]
