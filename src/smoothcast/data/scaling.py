"""Moments of the target and the covariates, from a leading part of each series."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel

KNEE = 0.25  # of the mean absolute value


@dataclass(frozen=True)
class Moments:
    """Means and standard deviations: per series for the target, pooled for covariates."""

    target: Floats  # [series, (mean, sd)]
    past: Floats  # [covariate, (mean, sd)]
    future: Floats
    static: Floats

    @classmethod
    def of(cls, panel: Panel, lengths: Ints) -> Self:
        """From each series' first `lengths` steps. No sd is zero, so each can be divided by."""
        target = np.array([_moments(panel.history(i)[:n]) for i, n in enumerate(lengths)])
        varying = target[target[:, 1] > 0, 1]
        level = np.abs(target[:, 0])
        stand_in = np.where(level > 0, level, np.median(varying) if len(varying) else 1.0)
        target[:, 1] = np.where(target[:, 1] > 0, target[:, 1], stand_in)
        rows = np.arange(len(panel.y)) < (panel.starts + lengths)[panel.row_series]
        return cls(
            target,
            column_moments(panel.past[rows]),
            column_moments(panel.future[rows]),
            column_moments(panel.static),
        )

    def with_target(self, target: Floats) -> Self:
        return replace(self, target=target)

    def renewed(self, later: Self) -> Self:
        """The later target's moments. A covariate that had varied keeps those that were learned."""
        pairs = (self.past, later.past), (self.future, later.future), (self.static, later.static)
        return type(self)(later.target, *(np.where(np.isinf(old[:, 1:]), new, old) for old, new in pairs))

    def arrays(self) -> dict[str, Floats]:
        return {f"moments.{field.name}": getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        return cls(*(arrays[f"moments.{field.name}"] for field in fields(cls)))


def mean_change(panel: Panel, lengths: Ints, lag: int) -> Floats:
    """[series] mean absolute difference at `lag` over the first `lengths` steps; NaN if there is none."""
    changes = np.full(len(panel), np.nan)
    for series, length in enumerate(lengths):
        y = panel.history(series)[:length]
        steps = np.abs(y[lag:] - y[:-lag])
        steps = steps[np.isfinite(steps)]
        if len(steps):
            changes[series] = steps.mean()
    return changes


def running_change(panel: Panel, cutoffs: Cutoffs, lag: int) -> Floats:
    """[cutoff] `mean_change` over what each cutoff knows, or 0 where there is none."""
    changes = np.zeros(len(cutoffs))
    for series, rows in cutoffs.by_series():
        y = panel.history(series)
        steps, last = np.r_[np.full(lag, np.nan), np.abs(y[lag:] - y[:-lag])], cutoffs.known[rows] - 1
        changes[rows] = np.nancumsum(steps)[last] / np.cumsum(np.isfinite(steps))[last].clip(min=1)
    return changes


def knees(panel: Panel, lengths: Ints) -> Floats:
    """[series] where asinh(y / knee) turns from straight to logarithmic: well below the usual size."""
    sizes = np.array([_moments(np.abs(panel.history(i)[:n]))[0] for i, n in enumerate(lengths)])
    return np.where(sizes > 0, KNEE * sizes, 1.0)


def _moments(values: Floats) -> tuple[float, float]:
    seen = values[np.isfinite(values)].astype(np.float64)
    if len(seen) == 0 or seen.min() == seen.max():
        return (float(seen[0]) if len(seen) else 0.0), 0.0
    return float(seen.mean()), float(seen.std(ddof=1))


def column_moments(columns: Floats) -> Floats:
    """[column, (mean, sd)] of [row, column] covariates."""
    moments = np.array([_moments(column) for column in columns.T]).reshape(-1, 2)
    # A covariate that never varied taught nothing, so an infinite sd keeps its later values at zero.
    moments[moments[:, 1] == 0, 1] = np.inf
    return moments
