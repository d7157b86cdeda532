"""What each future covariate and holiday adds to a forecast, found by forecasting again without it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from smoothcast.data.covariates import USUAL_STEPS
from smoothcast.data.encoding import Encoding
from smoothcast.data.holidays import MOST_NAMES, ON, OTHER
from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.explain.explanation import Explanation, Line, named_values
from smoothcast.explain.probes import Forecasting

Change = Callable[[], dict[str, Any]]  # gives the arrays of a panel that differ, only when they are needed
BY_STEP, SUMMED = "Effects of covariates and holidays", "Effects over the horizon"
MOSTLY = 0.75  # a flag that is on more often, such as "open", is measured from on
WITHOUT = (
    "For that forecast, a flag is turned off (or on, if it nearly always is), a label takes its most common"
    " value, a number takes its recent median, and a holiday and the days around it become ordinary days."
)


def effects_of(
    forecast: Forecasting,
    panel: Panel,
    cutoffs: Cutoffs,
    horizon: int,
    encoding: Encoding,
    future: tuple[str, ...],
) -> dict[str, Floats]:
    """[cutoff, step] the mean forecast less the one without each, for one cutoff in each of some series."""
    rows = panel.target_rows(cutoffs, horizon)
    others = [*_covariates_off(panel, cutoffs, rows, encoding, future), *_holidays_off(panel, rows, encoding)]
    if not others:
        return {}
    mean = forecast(panel, cutoffs).mean
    return {name: mean - forecast(replace(panel, **changed()), cutoffs).mean for name, changed in others}


def effect_explanations(effects: dict[str, Floats], cutoff: int, known: int) -> list[Explanation]:
    """The largest first. A model that heeds none of them has nothing to show."""
    own = {name: effect[cutoff] for name, effect in effects.items()}
    if not any(effect.any() for effect in own.values()):
        return []
    own = dict(sorted(own.items(), key=lambda pair: -np.abs(pair[1]).sum()))
    lines = [Line(name, known + np.arange(len(effect)), effect) for name, effect in own.items()]
    totals = {name: float(effect.sum()) for name, effect in own.items()}
    reading = f"An effect is the mean forecast minus the forecast without it, in the data's units. {WITHOUT}"
    return [
        Explanation(BY_STEP, reading, lines),
        named_values(SUMMED, f"Each effect is summed over the horizon. {WITHOUT}", totals),
    ]


def _covariates_off(
    panel: Panel, cutoffs: Cutoffs, rows: np.ndarray, encoding: Encoding, future: tuple[str, ...]
) -> Iterator[tuple[str, Change]]:
    first = 0
    for name in future:
        columns = slice(first, first := first + len(encoding.names((name,))))
        x = panel.future[:, columns]
        if name in encoding.categories:
            usual = np.eye(1, x.shape[1]) * (name not in encoding.marked)
        elif (np.isin(x, (0, 1)) | np.isnan(x)).all():
            usual = np.full((1, 1), np.count_nonzero(x == 1) > MOSTLY * np.isfinite(x).sum(), float)
        else:
            starts = np.maximum(rows[:, 0] - USUAL_STEPS, panel.starts[cutoffs.series])
            recent = (x[start:stop, 0] for start, stop in zip(starts, rows[:, 0], strict=True))
            usual = np.array([[np.nanmedian(own) if np.isfinite(own).any() else np.nan] for own in recent])

        def changed(columns: slice = columns, usual: Floats = usual) -> dict[str, np.ndarray]:
            values = panel.future.copy()
            values[rows, columns] = usual[:, None]
            return {"future": values}

        yield name, changed


def _holidays_off(panel: Panel, rows: np.ndarray, encoding: Encoding) -> Iterator[tuple[str, Change]]:
    present = int(np.bitwise_or.reduce(panel.holidays[rows], axis=None, initial=0))
    for place, name in [*enumerate(encoding.holidays), (MOST_NAMES, OTHER)]:

        def changed(bit: int = 1 << place) -> dict[str, np.ndarray]:
            bits, features = panel.holidays.copy(), panel.time_features.copy()
            bits[rows] &= ~np.uint64(bit)
            features[rows, encoding.time_features.index("holiday")] = bits[rows][..., ON].any(-1)
            return {"holidays": bits, "time_features": features}

        if present >> place & 1:
            yield name, changed
