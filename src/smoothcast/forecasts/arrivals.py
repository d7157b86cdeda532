"""The order in which a backtest's errors become known, for all that learns from them as they come."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints

CUTOFFS_PER_UPDATE = 25


def arrivals(times: Ints, seen: np.ndarray) -> Iterator[tuple[tuple[Ints, Ints], Ints]]:
    """Batches of cutoffs in time order, each after the (cutoffs, steps) of the errors that have just arrived.
    The last batch is empty, and follows the last errors. `times` is [cutoff, 1 + step]."""
    where, steps = np.nonzero(seen)
    order = np.argsort(times[where, 1 + steps], kind="stable")
    where, steps, used = where[order], steps[order], 0
    moments = times[where, 1 + steps]
    for batch in _in_time_order(times[:, 0]) if len(times) else ():
        known = np.searchsorted(moments, times[batch[0], 0], "right")
        yield (where[used:known], steps[used:known]), batch
        used = int(known)
    yield (where[used:], steps[used:]), where[:0]


def independence(cutoffs: Cutoffs, horizon: int) -> Floats:
    """[step] how much of an independent error each one is, since close cutoffs share their shocks."""
    gaps = np.diff(cutoffs.known)[np.diff(cutoffs.series) == 0]
    return np.minimum(1, (np.median(gaps) if len(gaps) else horizon) / np.arange(1, horizon + 1))


def _in_time_order(times: Ints) -> list[Ints]:
    """Cutoffs in batches, earliest first. Those at one time stay together, and the first few go alone."""
    order, instants = np.argsort(times, kind="stable"), np.unique(times)
    every = ceil(CUTOFFS_PER_UPDATE * len(instants) / len(times))
    firsts = np.r_[instants[1:every], instants[every::every]]
    return np.split(order, np.searchsorted(times[order], firsts))
