"""A forecaster, asked for more steps than it was fitted for."""

from dataclasses import replace
from itertools import compress

import numpy as np

from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError


def lengthened(model: PanelForecaster, horizon: int) -> PanelForecaster:
    """An ensemble goes on with those of its members that can. The calibration of the last step carries on."""
    able = np.array([member.spec.family.open_ended for member in model.members])
    if not able.any():
        raise InputError(
            f"{model.name} was built for {model.reach} steps, and cannot forecast {horizon}."
            f" Fit it again with --horizon {horizon - model.gap}."
        )
    weights = model.weights.only(able)
    note = f"Steps after {model.reach} were not backtested, so their intervals are less reliable."
    progress.note(note if able.all() else f"{note} They come from {', '.join(weights.shares())}.")
    return replace(
        model,
        context=model.context.replace(task=model.context.task.replace(horizon=horizon)),
        members=tuple(member.with_horizon(horizon) for member in compress(model.members, able)),
        weights=weights,
        calibration=model.calibration and model.calibration.lengthened(horizon),
    )
