"""A costly model's short trial, and whether it would lower the loss of the cheap models' ensemble.

Only errors that had arrived when the test opened decide, so the test stays honest.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from smoothcast.data.splits import RefitSettings
from smoothcast.evaluation.champion import cutoff_losses
from smoothcast.fitting.backtest.ensemble import weighed
from smoothcast.fitting.backtest.outcome import InMemory, Outcome, Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.backtest.train import train
from smoothcast.fitting.settings import FitSettings
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.ensemble import mixed
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime.gpu_queue import working_time

TRIAL_CUTOFFS = 300
SHARES = (0.25, 0.5)  # of the weight, that it is tried with


def raced(
    problem: Problem,
    settings: FitSettings,
    spec: ModelSpec,
    rivals: Sequence[Trained],
    repeat: int = 0,
    threads: int = 1,
    checkpoint: Path | None = None,
) -> InMemory | Outcome:
    """As `train`, after a trial against any `rivals`."""
    dropped = _dropped(problem, settings, spec, rivals, threads)
    return dropped or train(problem, settings, spec, repeat, threads, checkpoint)


def _dropped(
    problem: Problem, settings: FitSettings, spec: ModelSpec, rivals: Sequence[Trained], threads: int
) -> Outcome | None:
    """None if the model goes on. So it does if there is nothing to judge it by, or its trial ends badly."""
    holdouts, least = problem.holdouts, settings.ensemble.least_gain
    rows = np.flatnonzero(holdouts.before_test.seen.any(1) & holdouts.early)
    if least is None or not (rivals and len(rows) and spec.family.trial_share):
        return None
    rows = rows[np.sort(np.random.default_rng(0).permutation(len(rows))[:TRIAL_CUTOFFS])]
    truth, started = holdouts.before_test[rows], working_time()
    early = replace(
        problem, holdouts=replace(holdouts, whole=truth, times=holdouts.times[rows], tested=rows[:0])
    )
    short = settings.replace(
        training=settings.training.replace(
            steps=max(1, round(spec.family.trial_share * settings.training.steps))
        ),
        split=settings.split.replace(origins=min(settings.split.origins, 1)),
        tuning=settings.tuning.replace(method=None),
        refit=RefitSettings(),
    )
    if not isinstance(trial := train(early, short, spec, threads=threads), InMemory):
        return None
    ensemble = weighed(problem, settings, rivals, holdouts.before_test.y).forecaster
    others = ensemble.mix(early.batch(settings), lambda member: rivals[member].backtest[rows])

    def loss(share: float) -> float:
        pair: list[Forecast] = [others, trial.backtest]
        mix = mixed(pair.__getitem__, np.tile([1 - share, share], (len(rows), 1)))
        return float(cutoff_losses(truth, mix, settings.champion.metric).sum())

    if (gain := 1 - min(map(loss, SHARES)) / alone if (alone := loss(0)) else 0) >= least:
        return None
    effect = (
        f"lowered the ensemble's loss by only {gain:.1%}" if gain >= 0.0005 else "did not help the ensemble"
    )
    reason = (
        f"Dropped after a short trial before the test, in which it {effect}. Name it to train it in full."
    )
    return Outcome.of(spec, "skipped", reason=reason, fit_seconds=working_time() - started)
