"""A model for the totals, and a backtest of its reconciliation with the series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.panel import Cutoffs, Floats, Ints
from smoothcast.data.table import Table
from smoothcast.evaluation.scores import Truth, quantile_loss, scores
from smoothcast.fitting.backtest.alone import shipped, trained_alone
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.outcome import Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.forecaster import TotalsModel
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.forecasts.reconciliation import MOST_NODES, reconciler, shrunk_correlation, spread_of
from smoothcast.runtime import progress

MOST_ERRORS = 400  # the latest, for the correlation
LARGEST_ERROR = 4.0  # spreads
STRENGTHS = (0.0, 0.25, 0.5, 0.75, 1.0)
SERIES = "series"  # the lowest level


@dataclass(frozen=True)
class ByMoment:
    """A backtest by the moments at which it forecast. A moment is a number of steps before the common end."""

    problem: Problem
    forecast: Forecast  # calibrated, at all its cutoffs

    @cached_property
    def ago(self) -> Ints:
        """[cutoff] the steps before its series' end, or -1 where the model made no forecast."""
        cutoffs = self.problem.holdouts.whole.cutoffs
        ago = self.problem.data.panel.lengths[cutoffs.series] - cutoffs.known
        return np.where(self.forecast.covered, ago, -1)

    def at(self, ago: int, spare: Floats) -> tuple[Forecast, Floats, np.ndarray]:
        """For every series: the forecast, what followed, and whether the backtest has it. If it does not,
        the [series, step] `spare` stands in, with no spread."""
        whole, rows = self.problem.holdouts.whole, np.flatnonzero(self.ago == ago)
        mean, y, series = spare.copy(), np.full(spare.shape, np.nan), whole.cutoffs.series[rows]
        quantiles = spare[..., None].repeat(len(LEVELS), -1)
        mean[series], quantiles[series] = self.forecast.mean[rows], self.forecast.quantiles[rows]
        y[series] = whole.y[rows]
        return Forecast(mean, quantiles), y, np.isin(np.arange(len(y)), series)


class Tested(NamedTuple):
    """Test forecasts of the series or of the totals."""

    truth: Truth
    forecasts: dict[str, Forecast]  # by method


class TotalsBacktest(NamedTuple):
    model: TotalsModel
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


def backtest_totals(
    problem: Problem, settings: FitSettings, champion: Trained, table: Table
) -> TotalsBacktest:
    """The totals get an ensemble of the champion's models, backtested at the champion's moments too."""
    given = problem.data.summary.encoding.given(problem.data.panel)
    hierarchy, parts = Hierarchy.of(table), Summands(given, problem.task.horizon)
    summed = parts.table(hierarchy, problem.data.timestamps, table.schema)
    below = ByMoment(problem, Calibrator(problem, settings)(champion).backtest)
    moments = _shared_moments(below, parts)
    also = Cutoffs.of([length - moments[moments < length] for length in summed.lengths])
    names = champion.outcome.info.chosen["weights"] if champion.id.name == ENSEMBLE else [champion.id.name]
    gap = problem.data.summary.delivery.gap
    own = settings.replace(models=[*names, ENSEMBLE], horizon=problem.task.horizon - gap, gap=gap)
    progress.note(f"Forecasting {len(hierarchy.names):,} total(s).")
    with progress.silenced():
        upper = Problem.of(summed, own, also)
    trained = trained_alone(upper, own, ENSEMBLE)
    above = ByMoment(upper, Calibrator(upper, own)(trained).backtest)
    walk = Walk(below, above, hierarchy, parts, problem.context(settings, problem.task))
    tested = list(walk.through(moments))
    errors, independent = walk.errors_by(0)
    nodes = (*problem.data.panel.ids, *hierarchy.names)[: errors.shape[1]]
    learned = nodes, len(parts.panel), errors.astype(np.float32), independent, walk.strength_by(0)
    model = TotalsModel(shipped(upper, own, trained, summed), *learned)
    progress.note(
        f"Reconciliation moves the series {model.strength:.0%} of the way, which did best in the backtest."
    )
    series, totals = (_joined([pair[side] for pair in tested]) for side in (0, 1))
    return TotalsBacktest(model, hierarchy, upper, series, totals)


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
        self.losses = np.zeros(
            (below.ago.max(initial=0), len(STRENGTHS), 2)
        )  # [steps before the end, strength, side]

    def strength_by(self, ago: int) -> float:
        """That with the least loss so far, in the series and the totals alike. Without errors it is 0."""
        losses = self.losses[ago:].sum(0) + np.finfo(float).tiny
        return STRENGTHS[int((losses / losses[0]).sum(1).argmin())]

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
            correlation, rare = (
                shrunk_correlation(*self.errors_by(ago)),
                problem.task.sparse and problem.task.counts,
            )
            reconciled = reconciler(series, totals, self.sums, correlation, bounds, rare)
            options = {strength: reconciled(strength) for strength in STRENGTHS}
            self._score(options.values(), (y, summed_y), ago)
            if ago in tests:
                own, moved = options[self.strength_by(ago)]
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

    def _score(self, options: Iterable[Sequence[Forecast]], truths: Sequence[Floats], ago: int) -> None:
        """Each node's loss counts in its own scale, and is filed under the time at which it becomes known."""
        steps = np.arange(min(ago, self.below.problem.task.horizon))
        for option, forecasts in enumerate(options):
            for side, backtest in enumerate((self.below, self.above)):
                scales = backtest.problem.holdouts.validation_scales
                losses = (
                    quantile_loss(truths[side], forecasts[side])
                    / np.where(scales > 0, scales, np.nan)[:, None]
                )
                self.losses[ago - 1 - steps, option, side] += np.nansum(losses, 0)[steps]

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
    moments, counts = np.unique(backtest.ago[backtest.ago > 0], return_counts=True)
    running = [
        np.count_nonzero(
            (panel.lengths > ago) & ~parts.ended[panel.starts + (panel.lengths - ago).clip(min=1) - 1]
        )
        for ago in moments
    ]
    return moments[2 * counts > np.array(running)][::-1]


def _tested(problem: Problem, ago: int, y: Floats, has: np.ndarray, forecasts: dict[str, Forecast]) -> Tested:
    cutoffs = Cutoffs(np.flatnonzero(has), (problem.data.panel.lengths - ago)[has])
    truth = Truth(cutoffs, y[has], problem.holdouts.whole.scales)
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
