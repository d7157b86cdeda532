"""What a network can show of itself, over one series' latest windows. Random weights stand at their means."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.windows import Windows
from smoothcast.explain.explanation import Explanation, Line, named_values
from smoothcast.explain.memory import SMOOTHING_GATE, LastStep
from smoothcast.models.modules import one_thread
from smoothcast.models.networks.bodies import Recurrent
from smoothcast.models.networks.model import NetworkModel
from smoothcast.models.networks.network import Network
from smoothcast.models.networks.weights import AT_MEAN

EXPLAINED_WINDOWS = 128
SHOWN_LAGS = 700
SHOWN_CURVES = 3
CURVE_POINTS = 41


@one_thread()
@torch.no_grad()
def network_explanations(
    model: NetworkModel, panel: Panel, index: int, covariates: Sequence[str]
) -> list[Explanation]:
    known = np.arange(1, panel.lengths[index] + 1)[-EXPLAINED_WINDOWS:]
    windows, _, _ = next(model.batches(panel, Cutoffs(np.full(len(known), index), known), 1))
    return list(_of_windows(model.network, windows, known, covariates))


def _of_windows(
    network: Network, windows: Windows, known: Ints, covariates: Sequence[str]
) -> Iterator[Explanation]:
    """`known` is each window's cutoff. `covariates` names the past ones, then the future ones."""
    last = network.task.horizon if network.settings.strategy != "rolling" else 1
    slopes = {step: gradients(network, windows, step) for step in sorted({1, last})}
    lags = np.arange(1, min(network.reach, SHOWN_LAGS) + 1)
    yield Explanation(
        "Sensitivity to each lag",
        "The line shows how far the forecast moves when one past value changes by one unit, on average over"
        " the latest cutoffs. Lag 1 is the last known value.",
        [
            Line(f"step {step}", lags, own.y.abs().mean(1).numpy()[network.reach - lags])
            for step, own in slopes.items()
        ],
        "Lag",
    )
    if covariates:
        own = slopes[1]
        sizes = torch.cat([own.past, own.ahead[:, : network.sizes.future]], dim=1).abs().sum(0).mean(1)
        reading = (
            "This is the absolute gradient of the next forecast with respect to each covariate, both in"
            " standard deviations, summed over the steps that the network reads. It shows what the network"
            " uses, which need not be a cause."
        )
        yield named_values(
            "Sensitivity to each covariate", reading, dict(zip(covariates, sizes.tolist(), strict=True))
        )
    if network.settings.recurrent:
        yield from _memory(last_step(network, windows), known)
    if network.settings.body == "additive":
        yield _curves(network, windows)


def gradients(network: Network, windows: Windows, step: int) -> Windows:
    """Of the location of one step's forecast, by the windows' target and covariates."""
    inputs = {name: getattr(windows, name).clone().requires_grad_() for name in ("y", "past", "ahead")}
    with torch.enable_grad():
        frame = network.inputs.frame(windows._replace(**inputs))
        law = network.strategy(frame, AT_MEAN)
        location = frame.centre + frame.scale * (law.start + law.unit * law.outputs[:, 0])[step - 1]
        found = torch.autograd.grad(location.sum(), list(inputs.values()), materialize_grads=True)
    return windows._replace(**dict(zip(inputs, found, strict=True)))


def last_step(network: Network, windows: Windows) -> LastStep:
    """Of the body that reads the history."""
    body, history = network.strategy.reader(network.inputs.frame(windows))
    assert isinstance(body, Recurrent)
    return LastStep.of(body, history)


def _memory(step: LastStep, known: Ints) -> Iterator[Explanation]:
    reading = (
        "Alpha is the share of the state that each step renews, on average if it varies. The half-life, in"
        " steps, follows from alpha alone. The spectral radius is that of the recurrence's Jacobian at the"
        " last value. If it is below 1, a small change of state fades. U is the recurrent weight matrix."
    )
    yield named_values("Memory of the recurrence", reading, step.figures())
    if step.cell in SMOOTHING_GATE:
        alpha = step.smoothing().numpy()
        paths = {"mean": alpha.mean(0), "slowest unit": alpha.min(0), "fastest unit": alpha.max(0)}
        reading = "When alpha is near 1, the state follows the new value. Near 0, it keeps its old one."
        yield Explanation("Alpha over time", reading, [Line(name, known - 1, y) for name, y in paths.items()])


def additive_curve(network: Network, windows: Windows, lag: int) -> tuple[Tensor, Tensor]:
    """A grid over one lag's input, and what it adds there to the first output of step 1."""
    strategy, frame = network.strategy, network.inputs.frame(windows)
    inputs, observed = strategy.body_inputs(frame), network.inputs.observed(frame, 0, 1)[0]
    place = lag - 1 + (inputs.shape[1] - len(observed)) * (network.settings.strategy == "seq2seq")
    grid = torch.linspace(float(observed[lag - 1].min()), float(observed[lag - 1].max()), CURVE_POINTS)
    x = torch.zeros(1, inputs.shape[1], CURVE_POINTS)
    x[0, place] = grid
    features = strategy.body.draw(AT_MEAN)(x, [])[0][0]
    return grid, strategy.readout.outputs(AT_MEAN)[0, 0, :-1] @ features


def _curves(network: Network, windows: Windows) -> Explanation:
    curves = {lag: additive_curve(network, windows, lag) for lag in range(1, network.inputs.lags.stacked + 1)}
    largest = sorted(curves, key=lambda lag: -float(curves[lag][1].std()))[:SHOWN_CURVES]
    reading = (
        "Each curve shows what one of the strongest lags adds to the next forecast, in the network's scaled"
        " units. A linear autoregression would give straight lines."
    )
    lines = [Line(f"lag {lag}", *(part.numpy() for part in curves[lag])) for lag in sorted(largest)]
    return Explanation(
        "Additive curves", reading, lines, "The lag's change" if network.anchor else "The lag's value"
    )
