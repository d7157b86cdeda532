"""From future covariates and holidays to regressors, in groups that are kept or dropped together."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.holidays import AROUND, ON
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.running import Running, filled
from smoothcast.diagnostics.task import Task

KNOTS = (-1.0, 0.0, 1.0)  # of the hinges that bend a covariate's effect, in standard deviations
LIMIT = 6.0  # standard deviations, beyond which an effect grows no further
# The doubt about a group. With these, a lone coefficient survives from a t statistic of 1.9 and of 3.7.
EXPECTED, DOUBTFUL = 0.5, 3.0
FLAG, PLAIN, LOGGED = range(3)


class RegressorGroup(NamedTuple):
    columns: list[np.ndarray]  # each [row]
    doubt: float
    lead: bool = False


class Regressors(NamedTuple):
    x: Floats  # [row, regressor]
    groups: Ints  # [regressor]
    doubts: Floats  # [regressor]
    leads: np.ndarray  # [regressor] whether it reads the next step, which a horizon's last step cannot


@dataclass(frozen=True)
class Design:
    """What the training rows decided. A flag is taken as it is. Any other covariate is measured from each
    series' mean, in the panel's standard deviations, and in logarithms if it is positive like a price."""

    forms: Ints  # [covariate]
    spreads: Floats  # [covariate]; infinite for one that never varied
    named: np.ndarray  # [holiday] the bit of each name that has occurred

    @classmethod
    def of(cls, panel: Panel, lengths: Ints) -> Self:
        seen = _training(panel, lengths)
        x = panel.future[seen]
        flags = (np.isin(x, (0, 1)) | np.isnan(x)).all(0)
        forms = np.where(flags, FLAG, np.where((x <= 0).any(0), PLAIN, LOGGED))
        bits = int(np.bitwise_or.reduce(panel.holidays[seen], axis=None, initial=0))
        named = np.array([1 << place for place in range(64) if bits >> place & 1], np.uint64)
        design = cls(forms, np.ones(len(forms)), named)
        apart = (design._values(panel) - design.centres(panel, lengths)[panel.row_series])[seen]
        spreads = np.sqrt(np.nansum(apart**2, 0) / np.isfinite(apart).sum(0).clip(min=1))
        varies = spreads > 1e-9 * np.nanmax(np.abs(design._values(panel)[seen]), 0, initial=0)
        return cls(forms, np.where(varies, np.where(flags, 1.0, spreads), np.inf), named)

    def centres(self, panel: Panel, lengths: Ints) -> Floats:
        """[series, covariate] means over the first `lengths` steps."""
        values = np.where(_training(panel, lengths)[:, None], self._values(panel), np.nan)
        counts = np.add.reduceat(np.isfinite(values), panel.starts)
        return np.add.reduceat(np.nan_to_num(values), panel.starts) / np.where(counts, counts, np.nan)

    def regressors(
        self, panel: Panel, centres: Floats, task: Task, used: np.ndarray | None = None
    ) -> Regressors:
        """All of them, or those that a [regressor] mask keeps."""
        values, flags = self._values(panel), self.forms == FLAG
        centred = np.where(flags & np.isnan(values), np.round(centres)[panel.row_series], values)
        centred = (centred - np.where(flags, 0, centres)[panel.row_series]) / self.spreads
        x = filled(centred.clip(-LIMIT, LIMIT), panel.starts)
        day, groups = _harmonics(panel, task), list[RegressorGroup]()
        for k in np.flatnonzero(np.isfinite(self.spreads)):
            idle = k in task.idle_future
            groups.append(RegressorGroup([x[:, k]], DOUBTFUL if idle else EXPECTED))
            groups += [] if idle else _refinements(x[:, k], flags[k], day, panel, task)
        groups = [group for group in (*groups, *self._of_holidays(panel, day)) if group.columns]
        owners = np.arange(len(groups)).repeat([len(group.columns) for group in groups])
        columns = [column for group in groups for column in group.columns]
        if used is not None:
            owners, columns = owners[used], list(compress(columns, used))
        table = np.array(columns, np.float32).reshape(len(owners), len(panel.y)).T
        doubts, leads = np.array([group[1:] for group in groups]).reshape(-1, 2)[owners].T
        return Regressors(table, owners, doubts, leads > 0)

    def _values(self, panel: Panel) -> Floats:
        return np.where(self.forms == LOGGED, np.log(panel.future.clip(min=1e-300)), panel.future)

    def _of_holidays(self, panel: Panel, day: list[Floats]) -> Iterator[RegressorGroup]:
        """What all holidays share, by their kind, and then how each name departs from that."""
        if not len(self.named):
            return
        kinds, on = panel.holidays.T, np.bitwise_or.reduce(panel.holidays[:, ON], axis=1)
        yield from (RegressorGroup([kind > 0], EXPECTED) for kind in kinds)
        yield RegressorGroup([(kinds[0] > 0) * wave for wave in day], EXPECTED)
        for kind in (kinds[0], on, *kinds[AROUND]):
            yield RegressorGroup([(kind & bit) > 0 for bit in self.named], EXPECTED)


def _refinements(
    x: Floats, flag: bool, day: list[Floats], panel: Panel, task: Task
) -> Iterator[RegressorGroup]:
    """A covariate's lag, lead and recent mean, its bends, and how it depends on the time of day."""
    rows, starts = np.arange(len(x)), panel.starts[panel.row_series]
    recent = Running(x, panel).mean(panel.row_series, rows + 1, max(task.season if day else 0, 4))
    yield RegressorGroup([x[np.maximum(rows - 1, starts)]], DOUBTFUL)
    yield RegressorGroup([np.r_[x[1:] * (starts[1:] == starts[:-1]), 0]], DOUBTFUL, lead=True)
    yield RegressorGroup([recent], DOUBTFUL)
    yield RegressorGroup([x * wave for wave in day], DOUBTFUL)
    if not flag:
        yield from (RegressorGroup([np.abs(one - knot) for knot in KNOTS], DOUBTFUL) for one in (x, recent))
        yield RegressorGroup([np.abs(x) * wave for wave in day], DOUBTFUL)


def _harmonics(panel: Panel, task: Task) -> list[Floats]:
    """Two of the day, so that an effect can depend on the hour. There are none for steps of a day or more."""
    if not task.intraday:
        return []
    sin, cos = panel.time_features[:, :2].T
    return [sin, cos, 2 * sin * cos, cos**2 - sin**2]


def _training(panel: Panel, lengths: Ints) -> np.ndarray:
    return (np.arange(len(panel.y)) < (panel.starts + lengths)[panel.row_series]) & np.isfinite(panel.y)
