"""A network's settings, chosen by cross-validation inside the training rows.

Validation takes no part, so it stays fair to the untuned models that it also judges.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import Split, validation_cutoffs
from smoothcast.evaluation.champion import cutoff_losses
from smoothcast.evaluation.scores import Truth
from smoothcast.evaluation.trials import Trial, TuningSettings, expanding_folds
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.fitting.loop.members import fit_member
from smoothcast.fitting.settings import FitSettings
from smoothcast.models.contract import FitRequest
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError, RunError, UnsuitableError
from smoothcast.runtime.files import read_json, write_json

Values = dict[str, Any]
Prune = Callable[[list[float]], bool]  # from the losses so far
FIRST_TRIALS = 4  # are sampled at random, and never pruned


def tune(
    spec: ModelSpec, context: Context, request: FitRequest, config: FitSettings, ledger: Path | None
) -> tuple[ModelSpec, list[Trial]]:
    """`ledger` keeps each fold's loss, so that an interrupted search replays up to where it stopped."""
    settings, known = config.tuning, read_json(ledger) if ledger and ledger.exists() else {}
    folds = list(expanding_folds(request.train, settings.folds))

    def with_values(values: Values) -> ModelSpec:
        return replace(spec, settings=spec.settings.replace(**values))

    def attempt(values: Values, prune: Prune) -> Trial:
        losses: list[float] = []
        for number, fold in enumerate(folds):
            if losses and prune(losses):
                return Trial(settings=values, losses=tuple(losses), outcome="pruned")
            if (key := json.dumps([values, number])) not in known:
                try:
                    known[key] = _fold_loss(
                        with_values(values), context, request, fold, config.champion.metric
                    )
                except (InputError, RunError, UnsuitableError):  # too few windows, or it diverged
                    known[key] = None
                if ledger:
                    write_json(ledger, known)
            if known[key] is None:
                return Trial(settings=values, losses=tuple(losses), outcome="failed")
            losses.append(known[key])
        return Trial(settings=values, losses=tuple(losses), outcome="finished")

    if settings.method == "grid":
        grid = [dict(zip(settings.space, row, strict=True)) for row in product(*settings.space.values())]
        trials = [attempt(values, lambda losses: False) for values in grid]
    else:
        own = {key: getattr(spec.settings, key) for key in settings.space}
        trials = _sampled(attempt, own, settings, request.seed)
    if all(trial.outcome != "finished" for trial in trials):
        progress.note(f"{spec.name}: no trial finished its {settings.folds} folds, so it is not tuned.")
        return spec, trials
    best = int(np.nanargmin([trial.loss for trial in trials]))
    trials[best] = trials[best].replace(outcome="chosen")
    chosen = ", ".join(f"{key}={value}" for key, value in trials[best].settings.items() if value is not None)
    progress.note(f"{spec.name}: the best of {len(trials)} trials has {chosen}")
    return with_values(trials[best].settings), trials


def _fold_loss(spec: ModelSpec, context: Context, request: FitRequest, fold: Split, metric: str) -> float:
    task, panel = context.task, request.panel.until(fold.validation)
    cutoffs = validation_cutoffs(panel, fold, task.horizon, task.season, 1)
    if not len(cutoffs):
        raise UnsuitableError("The fold holds no value.")
    inside = replace(request, panel=panel, train=fold.train, validation=cutoffs, moments=None)
    forecast = PanelForecaster.alone(context, fit_member(spec, context, inside)).raw(panel, cutoffs)
    truth = Truth(cutoffs, panel.truth(cutoffs, task.horizon), mean_change(panel, fold.train, task.season))
    return float(cutoff_losses(truth, forecast, metric).sum())


def _sampled(
    attempt: Callable[[Values, Prune], Trial], own: Values, settings: TuningSettings, seed: int
) -> list[Trial]:
    """Optuna's TPE, which drops a trial that is behind the median after a fold."""
    import optuna
    from optuna.trial import TrialState

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(n_startup_trials=FIRST_TRIALS, seed=seed),
        pruner=optuna.pruners.MedianPruner(n_startup_trials=FIRST_TRIALS),
    )
    study.enqueue_trial(own)
    choices, trials = (
        {key: list(dict.fromkeys([own[key], *values])) for key, values in settings.space.items()},
        [],
    )
    for _ in range(settings.trials):
        asked = study.ask()

        def prune(losses: list[float], asked: optuna.Trial = asked) -> bool:
            asked.report(float(np.mean(losses)), len(losses))
            return bool(asked.should_prune())

        trials.append(
            attempt({key: asked.suggest_categorical(key, each) for key, each in choices.items()}, prune)
        )
        if trials[-1].outcome == "finished":
            study.tell(asked, trials[-1].loss)
        else:
            study.tell(asked, state=TrialState.PRUNED if trials[-1].outcome == "pruned" else TrialState.FAIL)
    return trials
