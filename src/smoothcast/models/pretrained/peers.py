"""What a panel's other series were doing at each step of one."""

import numpy as np

from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.kernels.jit import kernel

MEMORY = 0.995
LARGEST = 10.0  # mean deviations; one series' outlier is not news of the others


@kernel
def standardized(y: Floats) -> Floats:
    """Each value less the mean so far, over the mean deviation so far. NaN until the series has varied."""
    result, weight, mean, size = np.full(len(y), np.nan), 0.0, 0.0, 0.0
    for t in range(len(y)):
        if not np.isnan(y[t]):
            weight = MEMORY * weight + 1
            mean += (y[t] - mean) / weight
            size += (abs(y[t] - mean) - size) / weight
            if size > 0:
                result[t] = min(max((y[t] - mean) / size, -LARGEST), LARGEST)
    return result


def peer_index(panel: Panel) -> Floats:
    """[row] the mean of the other series' standardised values at the same time, or NaN without any."""
    return _peer_index(np.ascontiguousarray(panel.y, np.float64), panel.starts, panel.lengths, panel.firsts)


@kernel
def _peer_index(y: Floats, starts: Ints, lengths: Ints, firsts: Ints) -> Floats:
    own, index = np.full(len(y), np.nan), np.full(len(y), np.nan)
    totals, counts = np.zeros((firsts + lengths).max()), np.zeros((firsts + lengths).max())
    for series in range(len(starts)):
        values = standardized(y[starts[series] : starts[series] + lengths[series]])
        for t in range(len(values)):
            own[starts[series] + t] = values[t]
            if not np.isnan(values[t]):
                totals[firsts[series] + t] += values[t]
                counts[firsts[series] + t] += 1
    for series in range(len(starts)):
        for t in range(lengths[series]):
            row, time = starts[series] + t, firsts[series] + t
            present = not np.isnan(own[row])
            if counts[time] > present:
                index[row] = (totals[time] - (own[row] if present else 0.0)) / (counts[time] - present)
    return index
