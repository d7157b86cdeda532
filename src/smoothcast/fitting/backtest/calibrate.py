"""One model's calibration: sized on validation, and carried through the backtest as errors arrive."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.fitting.backtest.outcome import Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop.context import Batch
from smoothcast.fitting.loop.forecaster import Observed, PanelForecaster
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.fitting.loop.weights import Weights
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.forecasts.calibration import Calibration, CalibrationSettings, Errors
from smoothcast.forecasts.forecast import Forecast

THIN = 100  # cutoffs; with fewer, the bands rest mostly on the model's own
TRUSTED = ("pretrained", "foundation")  # the groups whose raw intervals are good on most data


class Calibrated(NamedTuple):
    backtest: Forecast  # as it would have been published
    calibration: Calibration | None  # after the backtest's last error


class Calibrator:
    """Holds what every model's calibration shares."""

    def __init__(self, problem: Problem, settings: FitSettings) -> None:
        self.settings, self.holdouts, self.batch = settings, problem.holdouts, problem.batch(settings)
        self.early = np.flatnonzero(self.holdouts.early)
        self.early_batch = replace(self.batch, cutoffs=self.batch.cutoffs[self.early])
        self.trusted = [name for name in settings.trained if settings.spec(name).prior_group in TRUSTED]
        self.trusted += [ENSEMBLE] if self.trusted else []

    def __call__(self, fit: Trained) -> Calibrated:
        """When the test opens, the calibration is sized on validation's errors. Earlier cutoffs could not
        know that size, so their forecasts come from a calibration that starts without it."""
        end = self._observed(fit, self.batch, slice(None), self.holdouts.before_test.y)
        if not (end.forecaster.calibration and len(self.early)):
            return Calibrated(end.published, end.forecaster.calibration)
        unknown = np.full((len(self.early), end.forecaster.reach), np.nan)
        early = self._observed(fit, self.early_batch, self.early, unknown).calibrated
        mean, quantiles = end.calibrated.mean.copy(), end.calibrated.quantiles.copy()
        mean[self.early], quantiles[self.early] = early.mean, early.quantiles
        forecast = replace(end, calibrated=replace(end.calibrated, mean=mean, quantiles=quantiles)).published
        return Calibrated(forecast, end.forecaster.calibration)

    def final(self, fit: Trained) -> Calibration | None:
        return self._observed(
            fit, self.batch, slice(None), self.holdouts.before_test.y
        ).forecaster.calibration

    def _observed(self, fit: Trained, batch: Batch, rows: slice | Ints, sizing: Floats) -> Observed:
        """Through some `rows` of the backtest, from a size that the values `sizing` give. The model has
        made its forecasts already, so it is not loaded."""
        name, raw, times, settings = fit.id.name, fit.backtest[rows], self.holdouts.times[rows], self.settings
        errors = Errors(
            batch.panel.ids, batch.cutoffs, raw, np.where(raw.covered[:, None], sizing, np.nan), times
        )
        start = Calibration.start(settings.calibration, errors, name in self.trusted, batch.context.task)
        parts = batch.context, (), Weights.start([name], np.ones(1)), TrainingRecord()
        model = PanelForecaster(settings.spec(name), *parts, start if settings.calibration.enabled else None)
        return model.observe(batch, self.holdouts.whole.y[rows], times, lambda _: raw)


def calibration_notes(settings: CalibrationSettings, holdouts: Holdouts) -> list[str]:
    """What the user should know about the evidence behind the bands."""
    first, needed = int(holdouts.validation.seen.any(1).sum()), settings.fewest_errors
    total = len(holdouts.whole.cutoffs)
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
