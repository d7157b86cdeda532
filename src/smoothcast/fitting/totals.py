"""A model for the totals, and a backtest of its reconciliation with the series."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Cutoffs, Floats, Ints
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import Truth, scores
from smoothcast.fitting.calibrate import Calibrator
from smoothcast.fitting.fitted import Context, Sums
from smoothcast.fitting.outcome import Trained
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.fitting.shipping import shipped, trained_alone
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.forecasts.reconciliation import MOST_NODES, reconciled, shrunk_correlation, spread_of
from smoothcast.runtime import progress

MOST_ERRORS = 400  # the latest, for the correlation
LARGEST_ERROR = 4.0  # spreads
SERIES = "series"  # the lowest level


@dataclass(frozen=True)
class ByMoment:
    """A backtest by the moments at which it forecast. A moment is a number of steps before the common end."""

    problem: Problem
    forecast: Forecast  # calibrated, at the cutoffs of the evidence

    @cached_property
    def ago(self) -> Ints:
        cutoffs = self.problem.holdouts.evidence.cutoffs
        return self.problem.data.panel.lengths[cutoffs.series] - cutoffs.known

    def at(self, ago: int, spare: Floats) -> tuple[Forecast, Floats, np.ndarray]:
        """For every series: the forecast, what followed, and whether the backtest has it. If it does not,
        the [series, step] `spare` stands in, with no spread."""
        evidence, rows = self.problem.holdouts.evidence, np.flatnonzero(self.ago == ago)
        mean, y, series = spare.copy(), np.full(spare.shape, np.nan), evidence.cutoffs.series[rows]
        quantiles = spare[..., None].repeat(len(LEVELS), -1)
        mean[series], quantiles[series] = self.forecast.mean[rows], self.forecast.quantiles[rows]
        y[series] = evidence.y[rows]
        return Forecast(mean, quantiles), y, np.isin(np.arange(len(y)), series)


class Tested(NamedTuple):
    """Test forecasts of the series or of the totals."""

    truth: Truth
    forecasts: dict[str, Forecast]  # by method


class Totalled(NamedTuple):
    sums: Sums
    hierarchy: Hierarchy
    problem: Problem  # of the totals
    series: Tested | None
    totals: Tested | None

    def levels(self) -> pd.DataFrame:
        """A row of scores for each level and method."""
        names, rows = np.array(self.hierarchy.levels), []
        parts = [(level, self.totals, names == level) for level in dict.fromkeys(self.hierarchy.levels)]
        everyone = np.ones(self.hierarchy.sums.shape[1], bool)
        for level, tested, inside in [*parts, (SERIES, self.series, everyone)]:
            if tested is None:
                continue
            for method, forecast in tested.forecasts.items():
                own = np.flatnonzero(inside[tested.truth.cutoffs.series])
                found = scores(tested.truth[own], forecast[own])
                if method == "summed":  # quantiles do not add up
                    found = {name: found[name] for name in ("mae", "rmse", "mase", "nd")}
                rows.append({"level": level, "count": int(inside.sum()), "method": method} | found)
        columns = [
            "level",
            "count",
            "method",
            "mae",
            "rmse",
            "mase",
            "nd",
            "wql",
            "coverage_80",
            "coverage_95",
        ]
        return pd.DataFrame(rows, columns=columns)


def totalled(problem: Problem, settings: FitSettings, champion: Trained, table: Table) -> Totalled:
    """The totals get an ensemble of the champion's models, backtested at the champion's moments too."""
    given = problem.data.summary.encoding.given(problem.data.panel)
    hierarchy, parts = Hierarchy.of(table), Summands(given, problem.task.horizon)
    summed = parts.table(hierarchy, problem.data.timestamps, table.schema)
    below = ByMoment(problem, Calibrator(problem, settings)(champion).backtest)
    moments = _shared_moments(below, parts)
    also = Cutoffs.of([length - moments[moments < length] for length in summed.lengths])
    names = champion.outcome.info.chosen["weights"] if champion.id.name == ENSEMBLE else [champion.id.name]
    own = settings.replace(models=[*names, ENSEMBLE], horizon=problem.task.horizon)
    progress.note(f"Forecasting {len(hierarchy.names):,} total(s).")
    with progress.silenced():
        upper = Problem.of(summed, own, also)
    trained = trained_alone(upper, own, ENSEMBLE)
    above = ByMoment(upper, Calibrator(upper, own)(trained).backtest)
    walk = Walk(below, above, hierarchy, parts, problem.context(settings, problem.task))
    tested = list(walk.through(moments))
    errors, independent = walk.errors_by(0)
    nodes = (*problem.data.panel.ids, *hierarchy.names)[: errors.shape[1]]
    sums = Sums(
        shipped(upper, own, trained, summed), nodes, len(parts.panel), errors.astype(np.float32), independent
    )
    series, totals = (_joined([pair[side] for pair in tested]) for side in (0, 1))
    return Totalled(sums, hierarchy, upper, series, totals)


class Walk:
    """Through the moments, reconciling each with the errors that had arrived by then."""

    def __init__(
        self, below: ByMoment, above: ByMoment, hierarchy: Hierarchy, parts: Summands, context: Context
    ) -> None:
        self.below, self.above, self.sums, self.parts = below, above, hierarchy.sums, parts
        self.context = context
        self.errors = np.zeros(
            (0, sum(self.sums.shape) * (sum(self.sums.shape) <= MOST_NODES))
        )  # [sample, node]
        self.arrivals = np.zeros(0, np.int64)  # [sample] steps before the end

    def errors_by(self, ago: int) -> tuple[Floats, int]:
        """The latest errors that had arrived, and for how many different steps."""
        rows = np.flatnonzero(self.arrivals >= ago)
        rows = rows[np.argsort(-self.arrivals[rows], kind="stable")]
        rows = rows[-MOST_ERRORS * 10 :][:: -(-min(len(rows), MOST_ERRORS * 10) // MOST_ERRORS) or 1]
        return self.errors[rows], len(np.unique(self.arrivals[rows]))

    def through(self, moments: Ints) -> Iterator[tuple[Tested, Tested]]:
        problem, panel = self.below.problem, self.parts.panel
        horizon, tests = problem.task.horizon, set(self.below.ago[problem.holdouts.tested].tolist())
        for ago in moments.tolist():
            known = Cutoffs(np.arange(len(panel)), (panel.lengths - ago).clip(min=1))
            rows = panel.starts + known.known - 1
            absent = (panel.lengths <= ago) | self.parts.ended[rows]
            series, y, has = self.below.at(
                ago, np.where(absent, 0, self.parts.usual[rows])[:, None].repeat(horizon, 1)
            )
            bounds = self.context.bounds(panel, known).zero_for(absent)
            summed = self.sums @ bounds.apply(series).mean
            totals, summed_y, has_total = self.above.at(ago, summed)
            if ago in tests:
                correlation = shrunk_correlation(*self.errors_by(ago))
                whole = problem.task.sparse and problem.task.counts
                own, moved = reconciled(series, totals, self.sums, correlation, bounds, whole)
                flat = Forecast(summed, summed[..., None].repeat(len(LEVELS), -1))
                yield (
                    _tested(problem, ago, y, has, {"alone": series, "reconciled": own}),
                    _tested(
                        self.above.problem,
                        ago,
                        summed_y,
                        has_total,
                        {"summed": flat, "alone": totals, "reconciled": moved},
                    ),
                )
            if self.errors.shape[1]:
                self._learn(Forecast.concatenate([series, totals]), np.vstack([y, summed_y]), ago)

    def _learn(self, forecast: Forecast, y: Floats, ago: int) -> None:
        spread, steps = spread_of(forecast), np.flatnonzero(np.isfinite(y).mean(0) >= 0.5)
        errors = np.nan_to_num((y - forecast.mean) / np.where(spread > 0, spread, np.nan))
        errors = errors.T[steps].clip(-LARGEST_ERROR, LARGEST_ERROR)
        kept = slice(-MOST_ERRORS * 20, None)
        self.errors, self.arrivals = (
            np.vstack([self.errors, errors])[kept],
            np.r_[self.arrivals, ago - 1 - steps][kept],
        )


def _shared_moments(backtest: ByMoment, parts: Summands) -> Ints:
    """Earliest first, those at which most of the series that were running have a forecast."""
    panel = parts.panel
    moments, counts = np.unique(backtest.ago, return_counts=True)
    running = [
        np.count_nonzero(
            (panel.lengths > ago) & ~parts.ended[panel.starts + (panel.lengths - ago).clip(min=1) - 1]
        )
        for ago in moments
    ]
    return moments[2 * counts > np.array(running)][::-1]


def _tested(problem: Problem, ago: int, y: Floats, has: np.ndarray, forecasts: dict[str, Forecast]) -> Tested:
    cutoffs = Cutoffs(np.flatnonzero(has), (problem.data.panel.lengths - ago)[has])
    truth = Truth(cutoffs, y[has], problem.holdouts.evidence.scales)
    return Tested(truth, {method: forecast[has] for method, forecast in forecasts.items()})


def _joined(parts: list[Tested]) -> Tested | None:
    """In order of series, then time."""
    if not parts:
        return None
    truths = [part.truth for part in parts]
    cutoffs = Cutoffs(
        *(np.concatenate([getattr(t.cutoffs, name) for t in truths]) for name in ("series", "known"))
    )
    order = np.argsort(cutoffs.keys)
    truth = replace(truths[0], cutoffs=cutoffs, y=np.vstack([truth.y for truth in truths]))[order]
    methods = parts[0].forecasts
    return Tested(
        truth, {m: Forecast.concatenate([part.forecasts[m] for part in parts])[order] for m in methods}
    )
