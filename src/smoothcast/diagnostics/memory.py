"""How far back a series carries information."""

from collections.abc import Sequence

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.diagnosis import Correlogram
from smoothcast.diagnostics.series import is_flat, typical_length

SMALLEST_PACF = 0.05  # long series make lags significant that are too weak to matter


def correlogram(sample: Sequence[Floats], max_lag: int, significance: float) -> Correlogram:
    """The mean ACF of stationary series, its PACF, and the last lag outside the band."""
    from scipy.special import ndtri
    from statsmodels.tsa.stattools import acf, levinson_durbin

    sample = [y for y in sample if not is_flat(y)]
    lags = min(max_lag, typical_length(sample) // 3)
    if lags < 1:
        return Correlogram()
    counts = np.array([np.isfinite(y).sum() for y in sample])
    each = np.zeros((len(sample), lags + 1))  # [series, lag]
    for row, y in zip(each, sample, strict=True):
        # Gaps count as the mean. That shrinks the ACF, but keeps it positive definite.
        row[: len(y)] = acf(np.nan_to_num(y - np.nanmean(y)), nlags=min(lags, len(y) - 1), fft=True)
    pooled = np.average(each, axis=0, weights=counts)
    partial = levinson_durbin(pooled, lags, isacov=True)[2][1:]

    # A panel's series are neither copies nor independent, so k of them count as sqrt(k).
    observations = counts.sum() / np.sqrt(len(sample))
    # The band holds for all lags at once: one for a single lag would let noise set the memory.
    band = max(-ndtri(significance / 2 / lags) / np.sqrt(observations), SMALLEST_PACF)
    memory = np.flatnonzero(np.r_[True, np.abs(partial) > band])[-1]
    return Correlogram(acf=pooled[1:].tolist(), pacf=partial.tolist(), band=band, memory=int(memory))
