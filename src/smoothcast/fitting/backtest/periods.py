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


def backtest_periods(
    problem: Problem, settings: FitSettings, champion: Trained, published: Forecast, question: Question
) -> pd.DataFrame:
    """As `periods_of`, with `cutoff` and `y`. The steps' dependence is learned before the test opens."""
    data, holdouts, horizon = problem.data, problem.holdouts, problem.task.horizon
    quantiles, order = (
        Calibrator(problem, settings)(champion).backtest.quantiles,
        np.argsort(holdouts.times[:, 0]),
    )
    worth = independence(holdouts.whole.cutoffs, horizon)[-1]
    dependence = Dependence.unknown(horizon).plus(holdouts.before_test.y, quantiles, order, worth)
    rows = np.sort(np.random.default_rng(0).permutation(len(holdouts.tested))[:MOST_CUTOFFS])
    cutoffs, bounds = holdouts.test.cutoffs[rows], problem.batch(settings).bounds[holdouts.tested[rows]]
    summary = data.summary
    periods = Periods(
        question, summary.columns.calendar, horizon, summary.delivery.gap, summary.encoding.named_by_end
    )
    truth = {"y": data.panel.truth(cutoffs, horizon)}
    found = periods.frame(
        data.panel, data.timestamps, cutoffs, (published[rows], bounds, dependence), (), truth
    )
    return found.dropna(subset="y", ignore_index=True) if len(found) else found


def period_scores(rows: pd.DataFrame, question: Question) -> dict[str, Any]:
    found: dict[str, Any] = {"count": len(rows)}
    for band in REPORTED_BANDS if len(rows) else ():
        found[f"coverage_{band}"] = rows["y"].between(*(rows[edge] for edge in band_columns(band))).mean()
    if len(rows) and question.above is not None:
        found |= {"p_above": rows["p_above"].mean(), "above": (rows["y"] > question.above).mean()}
    return found
