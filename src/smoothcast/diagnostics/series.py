"""Transforms of one series with gaps, shared by the tests for seasons, unit roots and memory."""

from collections.abc import Iterable, Sequence

import numpy as np

from smoothcast.data.panel import Floats

FLAT = 1e-8  # what is left of a standardised series below this spread is rounding


def standardize(values: Floats) -> Floats:
    """Mean 0 and variance 1 at any offset and scale; zeros for a constant."""
    y = np.where(np.isfinite(values), values, np.nan).astype(np.float64)
    if np.isnan(y).all():
        return y
    size = np.nanmax(np.abs(y))
    y = y - np.nanmedian(y)
    spread = np.nanmax(np.abs(y))
    if spread <= 4 * np.spacing(size):
        return y * 0
    y /= spread
    return (y - np.nanmean(y)) / np.nanstd(y)


def is_flat(y: Floats) -> bool:
    """Whether a standardised series, or what a transform left of it, does not vary."""
    seen = y[np.isfinite(y)]
    return len(seen) < 2 or bool(seen.std() < FLAT)


def typical_length(sample: Sequence[Floats]) -> int:
    return int(np.median([len(y) for y in sample])) if sample else 0


def tame_outliers(y: Floats) -> Floats:
    """Pull in values far outside the bulk: one of them can drown a season."""
    low, high = np.nanquantile(y, [0.02, 0.98])
    reach = 3 * (high - low)
    return standardize(np.clip(y, low - reach, high + reach)) if reach > 0 else y


def bridge_gaps(y: Floats) -> Floats:
    seen = np.flatnonzero(np.isfinite(y))
    return y if len(seen) in (0, len(y)) else np.interp(np.arange(len(y)), seen, y[seen])


def difference(y: Floats, lag: int) -> Floats:
    return y[lag:] - y[:-lag]


def detrend(y: Floats, period: int) -> Floats:
    """Subtract a centred moving average of one period. Half a period at each end is lost."""
    total = np.cumsum(np.r_[0, bridge_gaps(y)])
    average = difference(total, period) / period
    if period % 2 == 0:
        average = (average[1:] + average[:-1]) / 2
    trend = np.full(len(y), np.nan)
    trend[period // 2 : period // 2 + len(average)] = average
    return y - trend


def phase_means(y: Floats, period: int) -> Floats:
    """[step] the mean of the observed values at each step's phase."""
    phase, seen = np.arange(len(y)) % period, np.isfinite(y)
    counts = np.bincount(phase[seen], minlength=period)
    return (np.bincount(phase[seen], y[seen], period) / np.maximum(counts, 1))[phase]


def remove_seasons(y: Floats, periods: Iterable[int]) -> Floats:
    """Subtract the fixed profile of each period that fits twice."""
    for period in periods:
        if len(y) >= 2 * period:
            # Bridged gaps carry some season into the trend; a second pass takes that out.
            for _ in range(1 + bool(np.isnan(y).any())):
                y = y - phase_means(detrend(y, period), period)
    return y
