"""What Chronos-2 is shown at a cutoff."""

from typing import Any, NamedTuple

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.diagnostics.task import Task

PATCH = 16  # steps in a token
MOST_COVARIATES = 6  # since each costs as much as the target


class View(NamedTuple):
    context: int  # steps
    past: tuple[int, ...]  # the covariates that it reads
    future: tuple[int, ...]

    @property
    def rows(self) -> int:
        return 1 + len(self.past) + len(self.future)

    def tokens(self, known: Ints, horizon: int) -> Ints:
        """[cutoff] that a forecast costs."""
        return self.rows * (-(-known.clip(max=self.context) // PATCH) + 1 + -(-horizon // PATCH))

    def at(self, panel: Panel, series: int, known: int, horizon: int) -> tuple[dict[str, Any], float, float]:
        """One input of the pipeline, and the centre and scale that were taken out of its target."""
        now = panel.starts[series] + known
        first = now - min(known, self.context)
        y, centre, scale = _standard(panel.y[first:now], now - first)
        columns = {
            f"future{k}": _standard(panel.future[first : now + horizon, k], len(y))[0] for k in self.future
        }
        before = {f"past{k}": _standard(panel.past[first:now, k], len(y))[0] for k in self.past}
        before |= {name: x[: len(y)] for name, x in columns.items()}
        ahead = {name: x[len(y) :] for name, x in columns.items()}
        return {"target": y, "past_covariates": before, "future_covariates": ahead}, centre, scale


def _standard(values: Floats, known: int) -> tuple[Floats, float, float]:
    """In float32, which would lose the changes of a series far from zero. A constant one has no scale."""
    seen = values[:known][np.isfinite(values[:known])]
    centre, scale = (float(seen.mean()), float(seen.std()) * (np.ptp(seen) > 0)) if len(seen) else (0.0, 0.0)
    return ((values - centre) / (scale or 1)).astype(np.float32), centre, scale


def view_of(panel: Panel, task: Task, context: int) -> View:
    """Of the covariates that are not idle, those whose changes go most with the target's."""
    x, past, changes = np.hstack([panel.past, panel.future]), panel.past.shape[1], _changes(panel.y, panel)
    idle = {*task.idle_past, *(past + k for k in task.idle_future)}
    likeness = {k: abs(_changes(x[:, k], panel) @ changes) for k in range(x.shape[1]) if k not in idle}
    kept = sorted(sorted(likeness, key=lambda k: -likeness[k])[:MOST_COVARIATES])
    return View(context, tuple(k for k in kept if k < past), tuple(k - past for k in kept if k >= past))


def _changes(values: Floats, panel: Panel) -> Floats:
    """[row] of unit length in each series, and zero where the target is unknown."""
    changes = np.nan_to_num(np.diff(values + 0 * panel.y, prepend=np.nan))
    return changes / np.sqrt(np.add.reduceat(changes**2, panel.starts) + 1e-300)[panel.row_series]


def groups_of(panel: Panel, cutoffs: Cutoffs, size: int) -> list[Ints]:
    """The cutoffs that are forecast together: up to `size` series, in the order of their names, at one time.
    So no series sees another's future."""
    times = panel.firsts[cutoffs.series] + cutoffs.known
    order = np.lexsort((np.argsort(np.argsort(panel.ids))[cutoffs.series], times))
    together = np.split(order, np.flatnonzero(np.diff(times[order])) + 1) if len(order) else []
    return [group for rows in together for group in np.array_split(rows, -(-len(rows) // size))]
