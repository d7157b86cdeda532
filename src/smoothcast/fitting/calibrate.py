"""One model's calibration: started on validation, then carried through the test as errors arrive."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import FitSettings
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.calibration import Calibration, CalibrationSettings, Errors
from smoothcast.forecasts.forecast import Forecast

THIN = 100  # cutoffs; with fewer, the outer levels rest mostly on an assumed shape


class Calibrated(NamedTuple):
    validation: Forecast
    test: Forecast
    calibration: Calibration | None  # as the test left it


class Calibrator:
    """Holds what every model's calibration shares."""

    def __init__(self, problem: Problem, settings: FitSettings) -> None:
        panel, timestamps, horizon = problem.data.panel, problem.data.timestamps, problem.task.horizon
        self.settings, self.ids, self.truths = settings.calibration, panel.ids, problem.holdouts
        self.times = [times_of(panel, timestamps, truth.cutoffs, horizon) for truth in self.truths]
        self.bounds = [Bounds.of(panel, truth.cutoffs, settings.allow_negative) for truth in self.truths]

    def __call__(self, validation: Forecast, test: Forecast) -> Calibrated:
        if not self.settings.enabled:
            return Calibrated(validation, test, None)
        first, later = (
            Errors(self.ids, truth.cutoffs, forecast, truth.y, times)
            for truth, forecast, times in zip(self.truths, (validation, test), self.times, strict=True)
        )
        enough = len(first.cutoffs) >= self.settings.fewest_errors
        validation, calibration = Calibration.start(self.settings, first).follow(first, ready=enough)
        test, calibration = calibration.follow(later)
        return Calibrated(self.bounds[0].apply(validation), self.bounds[1].apply(test), calibration)


def calibration_notes(settings: CalibrationSettings, holdouts: Holdouts) -> list[str]:
    """What the user should know about the evidence behind the bands."""
    first, needed = len(holdouts.validation.cutoffs), settings.fewest_errors
    total = first + len(holdouts.test.cutoffs)
    if not settings.enabled:
        return ["Calibration is off: the bands are each model's own."]
    if total < needed:
        return [f"Too few errors to calibrate ({total} a step, of {needed} needed): the bands are raw."]
    notes = []
    if first < needed:
        notes.append(
            f"Validation has too few errors to calibrate ({first} a step), so the first test bands are raw."
        )
    if total < THIN:
        notes.append(f"Calibration rests on only {total} errors a step, so the outer bands are rough.")
    return notes


def times_of(panel: Panel, timestamps: pd.Index, cutoffs: Cutoffs, horizon: int) -> Ints:
    """[cutoff, 1 + step] by the calendar. Undated series are taken to end together."""
    rows = panel.target_rows(cutoffs, horizon + 1) - 1
    if isinstance(timestamps, pd.DatetimeIndex):
        return np.asarray(timestamps.asi8)[rows]
    return rows - (panel.starts + panel.lengths)[cutoffs.series, None]
