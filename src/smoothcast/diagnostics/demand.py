"""What kind of values the series hold, and which of their seasons repeats best."""

from collections.abc import Sequence

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.series import difference

SPARSE_FROM = 0.25  # the share of zeros at Syntetos and Boylan's cut, a demand every 1.33 steps
SPARSE_SERIES = 0.2  # the share of such series that makes a panel sparse


def is_sparse(sample: Sequence[Floats]) -> bool:
    """Whether many series are often zero, and none is negative."""
    shares = [(y == 0).sum() / max(np.isfinite(y).sum(), 1) for y in sample]
    return bool(np.mean(np.array(shares) >= SPARSE_FROM) >= SPARSE_SERIES) and not any(
        (y < 0).any() for y in sample
    )


def are_counts(sample: Sequence[Floats]) -> bool:
    return all(((y >= 0) & (y < 1e12) & (y == np.round(y)) | np.isnan(y)).all() for y in sample)


def best_season(sample: Sequence[Floats], seasons: Sequence[int], horizon: int) -> int | None:
    """The one whose seasonal naive forecast has the least absolute error over the horizon, if that is not
    the shortest. They are compared on the same steps, and a season needs three cycles."""
    best = seasons[0] if seasons else None
    for season in seasons[1:]:
        ratios = [_error_ratio(y, season, best or 1, horizon) for y in sample if len(y) >= 3 * season]
        if 2 * len(ratios) > len(sample) and np.mean(np.log(ratios)) < 0:
            best = season
    return best if seasons and best != seasons[0] else None


def _error_ratio(y: Floats, season: int, other: int, horizon: int) -> float:
    steps = np.linspace(1, min(horizon, len(y) // 3), 8)
    lags = [np.ceil(steps / period).astype(int) * period for period in (season, other)]
    scored = max(len(y) - np.max(lags), 1)
    errors = np.abs([[difference(y, lag)[-scored:] for lag in own] for own in lags])
    sums = errors[:, np.isfinite(errors).all(0)].sum(1) + 1e-12
    return float(sums[0] / sums[1])
