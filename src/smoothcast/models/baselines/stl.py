"""Seasonal-trend decomposition by loess (Cleveland and others, 1990), for several seasons at once."""

from functools import lru_cache

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel
from smoothcast.models.baselines.least_squares import dot

Loess = tuple[Ints, Ints, Floats]  # [point] positions, [point] first neighbours, [point, neighbour] weights
PASSES = 2  # of the inner loop, and over the seasons


@lru_cache(maxsize=128)
def _loess(length: int, span: int, linear: bool) -> Loess:
    """Loess as fixed weights: local lines at every tenth of a span, or local means at every position
    and one past each end."""
    at = np.r_[0 : length - 1 : -(-span // 10), length - 1] if linear else np.arange(-1, length + 1)
    width = min(span, length)
    left = np.clip(at - span // 2, 0, length - width)
    offsets = left[:, None] + np.arange(width) - at[:, None]
    distance = np.abs(offsets) / (np.abs(offsets).max(axis=1, keepdims=True) + (span - width) // 2)
    near = 1 - distance * distance * distance
    weights = near * near * near
    weights /= weights.sum(axis=1, keepdims=True)
    if linear:
        centre = (weights * offsets).sum(axis=1, keepdims=True)
        spread = (weights * (offsets - centre) ** 2).sum(axis=1, keepdims=True)
        weights *= 1 - centre * (offsets - centre) / np.where(spread > 1e-9, spread, np.inf)
    return at, left, weights


@kernel
def _smooth(values: Floats, loess: Loess, out: Floats) -> None:
    at, left, weights = loess
    before = 0.0
    for point in range(len(at)):
        value = dot(weights[point], values[left[point] : left[point] + weights.shape[1]])
        gap = at[point] - at[point - 1] if point else 1
        slope = (value - before) / gap
        for back in range(gap):
            out[at[point] - back] = value - slope * back
        before = value


@kernel
def _average(values: Floats, width: int) -> Floats:
    out, total = np.empty(len(values) - width + 1), 0.0
    for t in range(width - 1):
        total += values[t]
    for t in range(len(out)):
        total += values[t + width - 1]
        out[t] = total * (1 / width)
        total -= values[t]
    return out


@kernel
def _stl(y: Floats, period: int, longer: Loess, shorter: Loess, low_pass: Loess, slow: Loess) -> Floats:
    """[part, row] the seasonal part and the trend. The first len(y) % period phases are a cycle longer."""
    rows, extra = len(y), len(y) % period
    parts, work = np.zeros((2, rows)), np.empty(rows)
    seasonal, trend = parts[0], parts[1]
    for _ in range(PASSES):
        for t in range(rows):
            work[t] = y[t] - trend[t]
        cycles = np.zeros(rows + 2 * period)
        for group in range(2):
            _, left, weights = shorter if group else longer
            first, stop = (extra, period) if group else (0, extra)
            for point in range(len(left) if stop > first else 0):
                for j in range(weights.shape[1]):
                    weight, source = weights[point, j], (left[point] + j) * period
                    for phase in range(first, stop):
                        cycles[np.uint64(point * period + phase)] += weight * work[np.uint64(source + phase)]
        _smooth(_average(_average(_average(cycles, period), period), np.int64(3)), low_pass, work)
        for t in range(rows):
            seasonal[t] = cycles[period + t] - work[t]
            work[t] = y[t] - seasonal[t]
        _smooth(work, slow, trend)
    return parts


@kernel
def fill_from_past(y: Floats, periods: Ints) -> Floats:
    """Each gap takes the value one period back (the longest there is), plus the recent change over it."""
    filled, change = y.copy(), np.zeros(len(periods))
    for t in range(1, len(y)):
        if np.isnan(y[t]):
            filled[t] = filled[t - 1]
        for i in range(len(periods)):
            if periods[i] <= t and np.isnan(y[t]):
                filled[t] = filled[t - periods[i]] + change[i]
            elif periods[i] <= t:
                change[i] += (y[t] - filled[t - periods[i]] - change[i]) / periods[i]
    return filled


def stl(y: Floats, period: int, span: int = 11) -> Floats:
    """[part, row] the seasonal part and the trend of complete values. `span` is odd, and counts cycles."""
    rows, trend_span = len(y), int(np.ceil(1.5 * period / (1 - 1.5 / span))) | 1
    cycles = _loess(rows // period + 1, span, False), _loess(rows // period, span, False)
    return _stl(y, period, *cycles, _loess(rows, (period + 1) | 1, True), _loess(rows, trend_span, True))


def seasonal_part(y: Floats, seasons: tuple[int, ...], ahead: int) -> Floats:
    """[row + ahead] the sum of the seasonal parts, each carried ahead by repeating its last cycle.
    A season counts once `y` holds two cycles of it."""
    total, first = np.zeros(len(y) + ahead), int(np.argmax(~np.isnan(y)))
    rows = len(y) - first
    periods = [season for season in seasons if 2 * season <= rows]
    if not periods or np.isnan(y[first]):
        return total
    rest = y[first:] - y[first]
    if np.isnan(rest).any():
        rest = fill_from_past(rest, np.array(periods))
    parts = np.zeros((len(periods), rows))
    for _ in range(PASSES if len(periods) > 1 else 1):
        for i, period in enumerate(periods):
            rest += parts[i]
            parts[i] = stl(rest, period, 11 + 4 * i)[0]
            rest -= parts[i]
    for part, period in zip(parts, periods, strict=True):
        total[first : len(y)] += part
        total[len(y) :] += part[rows - period + np.arange(ahead) % period]
    return total


def default_window(seasons: tuple[int, ...]) -> int:
    """Rows enough for the seasonal smoothers: 16 of the longest season, or down to 3 if it is very long."""
    longest = max(seasons, default=1)
    return max(1000, min(16 * longest, 6000), 3 * longest)
