"""One model's calibration: sized on validation, and carried through the backtest as errors arrive."""

from typing import NamedTuple

from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.fitting.outcome import Trained
from smoothcast.fitting.problem import Problem
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.fitting.weighing import PRETRAINED
from smoothcast.forecasts.calibration import Calibration, CalibrationSettings, Errors
from smoothcast.forecasts.doubts import Doubts
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.mean_bias import Demand

THIN = 100  # cutoffs; with fewer, the bands rest mostly on the model's own


class Calibrated(NamedTuple):
    backtest: Forecast
    calibration: Calibration | None  # as the last error left it


class Calibrator:
    """Holds what every model's calibration shares."""

    def __init__(self, problem: Problem, settings: FitSettings) -> None:
        self.settings, self.ids, self.holdouts = (
            settings.calibration,
            problem.data.panel.ids,
            problem.holdouts,
        )
        context, panel = problem.context(settings, problem.task), problem.data.panel
        cutoffs = self.holdouts.evidence.cutoffs
        self.bounds = context.bounds(panel, cutoffs)
        self.doubts = Doubts.of(
            panel, cutoffs, context.screened(panel, problem.data.openings[0]), problem.task
        )
        self.demand = Demand.of(panel, cutoffs) if problem.task.sparse else None
        self.task = problem.task
        self.trusted = [name for name in settings.trained if settings.model[name]["kind"] in PRETRAINED]
        self.trusted += [ENSEMBLE] if self.trusted else []

    def __call__(self, fit: Trained) -> Calibrated:
        backtest, trusted = fit.backtest, fit.id.name in self.trusted
        if not self.settings.enabled:
            return Calibrated(self._published(backtest), None)
        truth = self.holdouts.evidence
        errors = Errors(self.ids, truth.cutoffs, backtest, truth.y, self.holdouts.times, self.demand)
        start = Calibration.start(
            self.settings, errors._replace(y=self.holdouts.settled.y), trusted, self.task
        )
        forecast, calibration = start.follow(errors)
        return Calibrated(self._published(forecast), calibration)

    def _published(self, forecast: Forecast) -> Forecast:
        return self.bounds.published(self.doubts.apply(forecast))


def calibration_notes(settings: CalibrationSettings, holdouts: Holdouts) -> list[str]:
    """What the user should know about the evidence behind the bands."""
    first, needed = int(holdouts.validation.seen.any(1).sum()), settings.fewest_errors
    total = len(holdouts.evidence.cutoffs)
    if not settings.enabled:
        return ["Calibration is off, so the prediction intervals are each model's own."]
    if total < needed:
        return [
            f"There are too few errors to calibrate the prediction intervals: {total} for each step, where"
            f" {needed} are needed. The intervals are each model's own."
        ]
    notes = []
    if first < needed and len(holdouts.tested):
        notes.append(
            f"Validation has too few errors to calibrate ({first} for each step), so the first prediction"
            " intervals of the test are each model's own."
        )
    if total < THIN:
        notes.append(
            f"Calibration rests on only {total} errors for each step, so the widest intervals are rough."
        )
    return notes
