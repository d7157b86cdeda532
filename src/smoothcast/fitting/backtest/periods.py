"""The backtest of `--over`: each period's law from the test's cutoffs, beside what then happened."""

from typing import Any

import numpy as np
import pandas as pd

from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.outcome import Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.settings import FitSettings
from smoothcast.forecasts.arrivals import independence
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.forecast import Forecast, band_columns
from smoothcast.planning.periods import Periods, Question

MOST_CUTOFFS = 3000
UPDATES = 25  # of the steps' dependence, through the test


def backtest_periods(
    problem: Problem, settings: FitSettings, champion: Trained, published: Forecast, question: Question
) -> pd.DataFrame:
    """As `periods_of`, with `cutoff` and `y`. Each rests on the errors that had arrived by its cutoff."""
    data, holdouts, horizon = problem.data, problem.holdouts, problem.task.horizon
    summary, times, bounds = data.summary, holdouts.times, problem.batch(settings).bounds
    periods = Periods(
        question, summary.columns.calendar, horizon, summary.delivery.gap, summary.encoding.named_by_end
    )
    quantiles = Calibrator(problem, settings)(champion).backtest.quantiles
    order, worth = np.argsort(times[:, 0], kind="stable"), independence(holdouts.whole.cutoffs, horizon)[-1]
    sample, parts = np.sort(np.random.default_rng(0).permutation(len(holdouts.tested))[:MOST_CUTOFFS]), []
    issued = times[holdouts.tested[sample], 0]
    for moments in filter(len, np.array_split(np.unique(issued), UPDATES)):
        arrived = np.where(times[:, 1:] <= moments[0], holdouts.whole.y, np.nan)
        rows = sample[np.isin(issued, moments)]
        law = (
            published[rows],
            bounds[holdouts.tested[rows]],
            Dependence.unknown(horizon).plus(arrived, quantiles, order, worth),
        )
        cutoffs = holdouts.test.cutoffs[rows]
        found = periods.frame(
            data.panel, data.timestamps, cutoffs, law, (), {"y": data.panel.truth(cutoffs, horizon)}
        )
        parts += [found.dropna(subset="y")] if len(found) else []
    return (
        pd.concat(parts).sort_values("unique_id", kind="stable", ignore_index=True)
        if parts
        else pd.DataFrame()
    )


def period_scores(rows: pd.DataFrame, question: Question) -> dict[str, Any]:
    found: dict[str, Any] = {"count": len(rows)}
    for band in REPORTED_BANDS if len(rows) else ():
        found[f"coverage_{band}"] = rows["y"].between(*(rows[edge] for edge in band_columns(band))).mean()
    if len(rows) and question.above is not None:
        found |= {"p_above": rows["p_above"].mean(), "above": (rows["y"] > question.above).mean()}
    return found
