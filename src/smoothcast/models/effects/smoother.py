"""Forecast errors of exponential smoothing with a level and a season.

They are linear in the series. So least squares on the errors of a target and of its regressors is
generalised least squares for a regression whose own errors wander and have a season.
"""

from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel


class Smoother(NamedTuple):
    level: float  # the rates
    seasonal: float
    season: int  # 1 for none
    lead: int  # steps from a forecast to its target


@kernel
def forecast_errors(
    columns: Floats, seen: np.ndarray, starts: Ints, stops: Ints, smoother: Smoother
) -> Floats:
    """[row, column], and NaN in the first column where a row is not `seen`, or its phase is new.
    The rates start at one over the count, so that the first values give means."""
    width, (level_rate, seasonal_rate, season, lead) = columns.shape[1], smoother
    errors = np.zeros(columns.shape, np.float32)
    errors[:, 0] = np.nan
    for series in range(len(starts)):
        levels, profile = np.zeros((lead + 1, width)), np.zeros((season, width))
        visits, count, first = np.zeros(season), 0, -1
        for row in range(starts[series], stops[series]):
            now, last, then, phase = (
                row % (lead + 1),
                (row - 1) % (lead + 1),
                (row + 1) % (lead + 1),
                row % season,
            )
            rate, share = 0.0, 0.0
            if seen[row]:
                count, first = count + 1, row if first < 0 else first
                if visits[phase] and row - first >= lead:
                    for k in range(width):
                        errors[row, k] = columns[row, k] - levels[then, k] - profile[phase, k]
                visits[phase] += 1
                rate = 1 / count if visits[phase] == 1 else max(level_rate, 1 / count)
                share = max(seasonal_rate, 1 / visits[phase]) * (season > 1)
            for k in range(width):
                error = columns[row, k] - levels[last, k] - profile[phase, k] if seen[row] else 0.0
                levels[now, k] = levels[last, k] + rate * error
                profile[phase, k] += share * (1 - rate) * error
    return errors
