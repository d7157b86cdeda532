"""Long stretches that are unlike the rest of a series, for the user to judge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.data.periods import as_typed
from smoothcast.diagnostics.series import bridge_gaps, difference
from smoothcast.diagnostics.task import Task

ABRUPT = 6.0  # robust standard deviations of a change of level
LEAST_CHANGE = 1.5  # the factor by which a positive level must move
RECOVERED = 1 / 3  # of the departure, at which a stretch has ended
NAMED = 3
MAD_TO_SD = 1.4826


class Stretch(NamedTuple):
    first: int
    last: int
    level: float
    before: float


def stretches(y: Floats, season: int, shortest: int, year: int, logged: bool) -> list[Stretch]:
    """Where the running median leaves its level abruptly, for at least `shortest` steps.
    One that recurs after `year` steps is a season."""
    width = max(season if 2 * season <= shortest else 1, shortest // 3, 3) | 1
    if np.isfinite(y).sum() < 6 * shortest:
        return []
    level = pd.Series(bridge_gaps(y)).rolling(width, center=True, min_periods=1).median().to_numpy()
    positive, reach = level.min() >= 0, 2 * width
    jumps = np.abs(difference(np.log(level) if logged else level, reach))
    noise = np.median(np.abs(np.log(bridge_gaps(y) / level) if logged else bridge_gaps(y) - level))
    abrupt = jumps > ABRUPT * MAD_TO_SD * max(np.median(jumps), noise / 2)
    found, free = [], shortest
    for onset in np.flatnonzero(abrupt & (np.median(jumps) > 0)).tolist():
        if onset < free:
            continue
        before = float(np.median(level[max(onset - 2 * shortest, 0) : onset + 1]))
        away = (level[onset:] - before) / (level[onset + reach] - level[onset])
        depth = away[: 2 * reach].max()
        inside = np.r_[away > RECOVERED * depth, False]
        first = onset + int(inside.argmax())
        last = first + int(inside[first - onset :].argmin()) - 1
        if depth > 0.5 and last - first + 1 >= shortest:
            during = float(np.median(level[first : last + 1]))
            if not positive or max(during, before) > LEAST_CHANGE * min(during, before):
                found.append(Stretch(first, last, during, before))
                free = last + reach
    return [one for one in found if not (year and _recurs(one, level, year))]


def _recurs(stretch: Stretch, level: Floats, year: int) -> bool:
    steps = np.arange(stretch.first, stretch.last + 1)
    others = [steps + shift for shift in (-year, year) if 0 <= steps[0] + shift <= len(level) - len(steps)]
    middles = np.array([np.median(level[other]) for other in others])
    alike = np.abs(middles - stretch.level) < np.abs(middles - stretch.before)
    return len(steps) < year / 2 and bool(others) and bool(alike.all())


def stretch_warnings(
    sample: Sequence[tuple[str, Floats, pd.Index]], task: Task, shortest: int, year: int
) -> list[str]:
    """From each series' name, values and timestamps."""
    spans = [
        (name, ds, one)
        for name, y, ds in sample
        for one in stretches(y, task.season, shortest, year, bool(task.transform) and not (y <= 0).any())
    ]
    warnings, named = [], set[tuple[int, int]]()
    for name, ds, one in sorted(spans, key=lambda span: span[2].first - span[2].last):
        first, last = as_typed(ds[one.first]), as_typed(ds[one.last])
        if len(named) < NAMED and (key := (one.first // shortest, one.last // shortest)) not in named:
            named.add(key)
            found = f"Series {name!r} is near {one.level:.4g}, not {one.before:.4g}, from {first} to {last}."
            if one.last == len(ds) - 1:
                warnings.append(f"{found} It has not come back, so the forecast starts from the new level.")
            else:
                warnings.append(f"{found} If that will not recur, add --ignore {first}..{last}.")
    if len(spans) > len(named):
        warnings.append(
            f"There are {len(spans) - len(named):,} more unusual stretch(es) in the series tested."
        )
    return warnings
