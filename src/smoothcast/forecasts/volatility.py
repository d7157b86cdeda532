"""How large each series' recent errors have been, against those that its calibration started from."""

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import kernel

SLOWER = 5.0  # the slow mean remembers this many times longer than the fast one
TRUST = 0.4  # the fast mean leans on the slow one by this many memories, and that on 1 by one
LARGEST = 4.0  # times the current volatility; one outlier should not blow the bands open
SMALLEST = 0.1


@kernel
def track(sizes: Floats, known: Ints, weight: float, memory: float, sums: Floats) -> Floats:
    """[cutoff] the volatility at each cutoff of one series, from the errors that had arrived by then.

    `sizes` [cutoff, step] are absolute errors whose usual mean is 1, and NaN where there is none.
    `sums` [(fast, slow), (total, weight)] is the state, and ends having seen every error.
    """
    cutoffs, horizon = sizes.shape
    volatility, oldest, issued = np.empty(cutoffs), 0, 0
    for step in range(known[0], known[-1] + horizon):  # the value at `step` is about to arrive
        slow = (sums[1, 0] + memory) / (sums[1, 1] + memory)
        now = max((sums[0, 0] + TRUST * memory * slow) / (sums[0, 1] + TRUST * memory), SMALLEST)
        if issued < cutoffs and known[issued] == step:
            volatility[issued] = now
            issued += 1
        while known[oldest] + horizon <= step:
            oldest += 1
        for speed in range(2):
            kept = np.exp(-1 / (memory * (SLOWER if speed else 1.0)))
            for cutoff in range(oldest, issued):
                size = sizes[cutoff, step - known[cutoff]]
                if not np.isnan(size):  # memory fades with evidence, so a long gap forgets nothing
                    sums[speed, 0] = kept**weight * sums[speed, 0] + weight * min(size, LARGEST * now)
                    sums[speed, 1] = kept**weight * sums[speed, 1] + weight
    return volatility


def current(sums: Floats, memory: float) -> Floats:
    """[series] the volatility of a forecast made now, from [series, 2, 2] sums."""
    nothing = np.full((1, 1), np.nan)
    return np.array([track(nothing, np.zeros(1, np.int64), 1.0, memory, own.copy())[0] for own in sums])
