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

    sample = [y for y in sample if not is_flat(y)]
    lags = min(max_lag, typical_length(sample) // 3)
    if lags < 1:
        return Correlogram()
    counts = np.array([np.isfinite(y).sum() for y in sample])
    each = np.zeros((len(sample), lags + 1))  # [series, lag]
    for row, y in zip(each, sample, strict=True):
        # Gaps count as the mean. That shrinks the ACF, but keeps it positive definite.
        row[: len(y)] = acf(np.nan_to_num(y - np.nanmean(y)))[: lags + 1]
    pooled = np.average(each, axis=0, weights=counts)
    partial = pacf(pooled)

    # A panel's series are neither copies nor independent, so k of them count as sqrt(k).
    observations = counts.sum() / np.sqrt(len(sample))
    # The band holds for all lags at once: one for a single lag would let noise set the memory.
    band = max(-ndtri(significance / 2 / lags) / np.sqrt(observations), SMALLEST_PACF)
    memory = np.flatnonzero(np.r_[True, np.abs(partial) > band])[-1]
    return Correlogram(acf=pooled[1:].tolist(), pacf=partial.tolist(), band=band, memory=int(memory))


def acf(centred: Floats) -> Floats:
    """[lag] from 0."""
    size = 1 << (2 * len(centred)).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[: len(centred)]
    return covariances / covariances[0]


def pacf(correlations: Floats) -> Floats:
    """[lag] from 1, by Levinson and Durbin's recursion."""
    phi, variance, partials = np.zeros(0), correlations[0], np.zeros(len(correlations) - 1)
    for lag in range(1, len(correlations)):
        partials[lag - 1] = last = (correlations[lag] - phi @ correlations[lag - 1 : 0 : -1]) / variance
        phi, variance = np.r_[phi - last * phi[::-1], last], variance * (1 - last**2)
    return partials
