"""A panel as the network reads it: a window that ends at each cutoff."""

from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.kernels.jit import kernel
from smoothcast.models.pretrained.peers import peer_index
from smoothcast.models.pretrained.queries import Queries, describe, empty_queries

LEAST_REACH = 1500  # steps of history that a window holds, or else
REACHED_CYCLES = 8  # this many of the longest season


class SeriesInputs(NamedTuple):
    y: Floats  # [row]
    peers: Floats  # [row] the peer index; empty for a single series
    periods: Floats  # two, shortest first, with 0 for none
    context: int

    @classmethod
    def of(cls, panel: Panel, periods: tuple[float, ...], context: int, peers: bool) -> Self:
        index = peer_index(panel) if peers and len(panel) > 1 else np.zeros(0)
        return cls(np.array(panel.y, np.float64), index, np.array([*periods, 0, 0][:2], np.float64), context)


def extents(panel: Panel, cutoffs: Cutoffs, periods: Floats) -> tuple[Ints, Ints]:
    """[cutoff] the first row of its window and the row after the last. Both ends are observed values, and
    a cutoff with none before it has an empty window."""
    seen, starts = np.r_[-1, np.flatnonzero(np.isfinite(panel.y)), len(panel.y)], panel.starts[cutoffs.series]
    stops = np.maximum(seen[np.searchsorted(seen, starts + cutoffs.known) - 1] + 1, starts)
    reach = int(max(LEAST_REACH, REACHED_CYCLES * periods.max()))
    return np.minimum(seen[np.searchsorted(seen, np.maximum(starts, stops - reach))], stops), stops


@kernel
def queries_of(source: SeriesInputs, starts: Ints, known: Ints, ahead: Ints) -> Queries:
    """A [window, query] knows the rows from its window's start up to `known`, and asks `ahead` steps on.
    A window ends where its last query does."""
    stops = known[:, -1]
    steps = max(1, min((stops - starts).max(), source.context))
    out = empty_queries(len(starts), steps, known.shape[1])
    for window in range(len(starts)):
        rows = slice(starts[window], stops[window])
        if stops[window] > starts[window]:
            own = known[window] - starts[window]
            describe(
                source.y[rows],
                source.peers[rows],
                source.periods,
                source.context,
                own,
                ahead[window],
                out,
                window,
            )
    return out
