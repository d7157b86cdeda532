"""The rows that a fit uses."""

import numpy as np

from smoothcast.data.panel import Floats


def recent_rows(y: Floats, window: int) -> slice:
    """At most `window` rows that end at the last observed value and start at an observed one."""
    seen = np.flatnonzero(~np.isnan(y))
    return slice(int(seen[np.searchsorted(seen, seen[-1] + 1 - window)]), int(seen[-1]) + 1)


def observed_count(y: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(y)))
