"""Seasons as spectral lines: power at a period's harmonics, against the frequencies beside them.

The comparison is local, so trends, unit roots and autocorrelation, whose spectra are smooth, raise no alarm.
"""

from collections.abc import Sequence

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.series import FLAT, bridge_gaps

NEIGHBOURS = 12  # frequencies on each side that give the background


def whiten(y: Floats) -> Floats:
    """Flatten the spectrum with an AR(1) filter, so that a trend does not leak into every frequency."""
    y = bridge_gaps(y)
    before, after = y[:-1] - y[:-1].mean(), y[1:] - y[1:].mean()
    slope = np.clip(before @ after / (before @ before + FLAT**2), 0, 1)
    return np.r_[0, after - slope * before]


def line_p_value(y: Floats, period: int, shorter: Sequence[int] = ()) -> float:
    """Null: no line at any harmonic of `period` that is not one of a `shorter` period. Needs two cycles."""
    from scipy.special import chdtrc

    cycles = len(y) // period
    length = cycles * period  # whole cycles put each harmonic on a Fourier frequency
    power = np.abs(np.fft.rfft(whiten(y)[-length:])) ** 2 / length
    bins = np.arange(len(power))
    free = bins > 0
    for other in shorter:
        free &= bins * other % length != 0
    lines = bins[free & (bins % cycles == 0)]
    if length % 2 == 0:  # the last frequency has one degree of freedom; halving it bounds its tail
        power[-1] /= 2
        free[-1] = False
    background = np.r_[np.where(free & (bins % cycles != 0), power, np.nan), np.full(NEIGHBOURS, np.nan)]
    offsets = np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
    beside = background[np.maximum(lines[:, None] + offsets, 0)]  # [line, neighbour]
    beside[np.abs(offsets) > np.maximum(lines[:, None], 5)] = np.nan  # stay centred where spectra are steep
    counts = np.isfinite(beside).sum(axis=1)
    lines, beside, counts = lines[counts > 0], np.sort(beside[counts > 0]), counts[counts > 0]
    if not len(lines):
        return 1.0

    # The exact tail of one exponential variable over the median of `counts` others.
    middle = counts // 2
    ratio = power[lines] / (beside[np.arange(len(lines)), middle] + FLAT**2)
    rank = np.arange(len(offsets))
    terms = np.log1p(ratio[:, None] / np.maximum(counts[:, None] - rank, 1))
    surprise = (terms * (rank <= middle[:, None])).sum(axis=1)  # [line] -log p

    # A smooth season shows in one low harmonic; a jagged one a little in all of them.
    weights = 1 / np.arange(1, len(lines) + 1) ** 2
    one_line = np.min(np.exp(-surprise) * weights.sum() / weights)
    overlap = 1 + 2 / (cycles - 1)  # with few cycles, lines share their neighbours
    all_lines = chdtrc(2 * len(lines) / overlap, 2 * surprise.sum() / overlap)
    return float(min(1, 2 * one_line, 2 * all_lines))


def likeliest_period(sample: Sequence[Floats], longest: int) -> int:
    """The period from 2 to `longest` whose harmonics stand highest in the pooled spectrum."""
    from scipy.ndimage import median_filter

    size = 2 ** int(np.ceil(np.log2(4 * max(len(y) for y in sample))))
    bins = np.arange(size // 2 + 1)
    pooled = np.zeros(len(bins))
    for y in sample:
        power = np.abs(np.fft.rfft(whiten(y), size)) ** 2 + FLAT**2
        stride = size // (2 * len(y))  # about half a Fourier frequency
        background = median_filter(power[::stride], 4 * NEIGHBOURS + 1, mode="mirror")
        height = power / np.interp(bins, bins[::stride], background)
        pooled += height / height.mean() - 1

    def score(period: int) -> float:
        harmonics = np.arange(1, period // 2 + 1) / period
        return pooled[(harmonics * size).round().astype(int)].sum() / np.sqrt(period - 1)

    return max(range(2, longest + 1), key=score)
