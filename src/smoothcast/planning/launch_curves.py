"""What a panel's history says about any new series: how launches go, and what a plan does."""

from typing import Any

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints, Panel, ranges

LATE = 3  # steps after the data's first, from which a series' start is a launch
FEWEST_MATURE = 3  # steps after the launch period, that show where a series settled
PLANNED_STEPS, PLANNED_SERIES = 200, 2000  # that the covariates' slopes rest on


def launch_curve(
    panel: Panel, timestamps: pd.Index, sizes: Floats, span: int, named: dict[int, Ints], count: int
) -> tuple[Floats, Floats]:
    """[target, age] a series' level over the one that it settles at, which is 1 at the age `span`, and
    [target] the variance of its log. A target follows the launches among its `named` series, or else all."""
    owners, times = panel.row_series, timestamps.factorize(sort=True)[0]
    ages = np.arange(len(owners)) - panel.starts[owners]
    launched = (times[panel.starts] >= LATE) & (panel.lengths >= span + FEWEST_MATURE) & (sizes > 0)
    relative = panel.y / np.where(sizes > 0, sizes, np.nan)[owners]
    settled = np.isfinite(relative) & ((ages >= span) | (times[panel.starts] < LATE)[owners])
    counts = np.bincount(times[settled], minlength=times.max() + 1)
    market = np.bincount(times[settled], relative[settled], len(counts)) / counts.clip(min=1)
    steps = np.arange(2 * span)
    rows = panel.starts[:, None][launched] + np.minimum(
        steps, panel.lengths[launched, None]
    )  # the next is empty
    shares = np.ma.masked_invalid(relative[rows] / np.where(market > 0, market, np.nan)[times[rows]])
    ratios = np.ma.masked_invalid(shares[:, :span] / shares[:, span:].mean(1)[:, None]).clip(0, 10)
    curve, variance = _credible(ratios)
    curves, variances = np.tile(curve, (count, 1)), np.full(count, variance)
    for target, olds in named.items():
        if (own := np.isin(np.flatnonzero(launched), olds)).any():
            curves[target], variances[target] = _credible(ratios[own])
    return curves, variances


def _credible(ratios: Any) -> tuple[Floats, float]:
    """The mean of masked [launch, age] ratios, drawn towards 1 as far as noise explains it."""
    ratios, span = ratios[ratios.count(1) > 1], ratios.shape[1]
    if not len(ratios):
        return np.ones(span + 1), 0.0
    mean = pd.Series(ratios.mean(0).filled(np.nan)).interpolate(limit_direction="both")
    departures = mean.rolling(3, min_periods=1, center=True).mean().to_numpy() - 1
    noise = float(np.mean(np.diff(mean) ** 2) / 6 + ratios.mean(1).var() / len(ratios))
    trust = max(0.0, 1 - noise / (np.mean(departures**2) + 1e-12))
    return np.r_[1 + trust * departures, 1], trust * float(np.log(ratios.mean(1).clip(min=0.05)).var())


def plan_slopes(panel: Panel, donors: Ints) -> tuple[Floats, Floats]:
    """[covariate] of the log of the target, within the donors' own histories, and its usual change there."""
    donors = donors[:: len(donors) // PLANNED_SERIES + 1]
    counts, width = panel.lengths[donors].clip(max=PLANNED_STEPS), panel.future.shape[1]
    rows = ranges(panel.starts[donors] + panel.lengths[donors] - counts, counts)
    rows = rows[np.isfinite(panel.future[rows]).all(1) & (panel.y[rows] > 0)]
    if not (width and len(rows)):
        return np.zeros(width), np.zeros(width)
    table = pd.DataFrame(np.column_stack([np.log(panel.y[rows]), panel.future[rows]]))
    y, x = np.split((table - table.groupby(panel.row_series[rows]).transform("mean")).to_numpy(), [1], axis=1)
    changes = x.std(0)
    x = x / np.where(changes > 0, changes, 1)
    slopes = np.linalg.solve(x.T @ x + 10 * np.eye(width), x.T @ y[:, 0]) / np.where(changes > 0, changes, 1)
    flags = np.isin(panel.future[rows], (0, 1)).all(0)
    return slopes, np.where(flags, np.inf, changes)
