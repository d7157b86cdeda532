"""A panel as the network reads it: a window that ends at each cutoff."""

from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.pretrained.long_view import LongView, empty_view, view_drivers, view_history
from smoothcast.models.pretrained.queries import Queries, describe, empty_queries, limit_heights

LEAST_REACH = 1500  # steps of history that a window holds, or else
REACHED_CYCLES = 8  # this many of the longest season


class SeriesInputs(NamedTuple):
    y: Floats  # [row]
    peers: Floats  # [row] the peer index; empty for a single series
    periods: Floats  # two, shortest first, with 0 for none
    future: Floats  # [row, covariate]

    @classmethod
    def of(cls, panel: Panel, periods: tuple[float, ...], peers: Floats, future: Floats) -> Self:
        padded = np.array([*periods, 0, 0][:2], np.float64)
        return cls(np.array(panel.y, np.float64), peers, padded, np.array(future, np.float64, order="C"))


def extents(panel: Panel, cutoffs: Cutoffs, periods: Floats) -> tuple[Ints, Ints]:
    """[cutoff] the first row of its window and the row after the last. Both ends are observed values, and
    a cutoff with none before it has an empty window."""
    seen, starts = np.r_[-1, np.flatnonzero(np.isfinite(panel.y)), len(panel.y)], panel.starts[cutoffs.series]
    stops = np.maximum(seen[np.searchsorted(seen, starts + cutoffs.known) - 1] + 1, starts)
    reach = int(max(LEAST_REACH, REACHED_CYCLES * periods.max()))
    return np.minimum(seen[np.searchsorted(seen, np.maximum(starts, stops - reach))], stops), stops


class Window(NamedTuple):
    """A history from its first observed value to its last, with queries whose cutoffs lie in its end."""

    source: SeriesInputs  # only its `future` reaches further, through the last target
    known: Ints  # [query] steps, ascending, up to the whole history
    ahead: Ints  # [query]


def windows_of(source: SeriesInputs, starts: Ints, known: Ints, ahead: Ints) -> list[Window]:
    """A [window, query] knows the rows from its window's start up to `known`, and asks `ahead` steps on."""
    y, peers, periods, future = source
    ends = zip(starts, known[:, -1], (known + ahead).max(1), strict=True)
    parts = (SeriesInputs(y[a:b], peers[a:b], periods, future[a:last]) for a, b, last in ends)
    return list(map(Window, parts, known - starts[:, None], ahead))


def queries_of(windows: list[Window], architecture: Architecture) -> tuple[Queries, LongView | None]:
    """Pretraining and forecasts both come through here. All the windows have as many queries."""
    context, each = architecture.context, len(windows[0].known)
    steps = max(1, min(max(len(window.source.y) for window in windows), context))
    queries = empty_queries(len(windows), steps, each)
    view = empty_view(len(windows) * each) if architecture.long_view else None
    for number, ((y, peers, periods, future), known, ahead) in enumerate(windows):
        if not len(y):
            continue
        describe(y, peers, periods, context, known, ahead, queries, number)
        if view:
            view_history(y, periods, known, ahead, queries.scale, view, number * each)
            if future.size:
                view_drivers(y, future, periods, known, ahead, queries, view, number * each)
    limit_heights(queries)
    return queries, view
