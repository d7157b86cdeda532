"""Windows as the state space model sees them: departures from a starting forecast, and covariates."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from smoothcast.data.windows import Windows
from smoothcast.diagnostics.task import Task
from smoothcast.models.networks.inputs import Frame, Inputs
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.stochastic.settings import StochasticSettings
from smoothcast.models.windowed.batches import Sizes

CONTEXT_STEPS = (8, 12)  # the fewest and the most that the diagnostics may choose
LARGEST_DEPARTURE = 10.0  # typical ones; a normal likelihood would let one spike steer the fit
RIDGE = 20.0  # windows' worth of belief that the anchor needs no correction
REWEIGHTINGS = 3


class Sequences(NamedTuple):
    """The context's steps, then the horizon's."""

    y: Tensor  # [step, window] 0 where not seen
    evidence: Tensor  # [step, window, input] for the inference GRU
    seen: Tensor  # [step, window]
    x: Tensor  # [step, window, covariate]

    def between(self, first: int, stop: int) -> "Sequences":
        return Sequences(*(part[first:stop] for part in self))


class Departures(nn.Module):
    """Without an anchor, y is the standardised target. With one, it is the change since the anchor in the
    context, and the starting forecast's error in the horizon."""

    weights: Tensor  # [step, reference, 1] of the corrections to the anchor
    units: Tensor  # [step, 1] typical error of the starting forecast

    def __init__(self, settings: StochasticSettings, task: Task, sizes: Sizes) -> None:
        super().__init__()
        self.length = settings.lookback or min(max(task.lookback, CONTEXT_STEPS[0]), CONTEXT_STEPS[1])
        self.context = self.length * (1 + settings.carry)
        reading = NetworkSettings(anchor=settings.anchor, calendar=settings.calendar, lookback=self.context)
        self.inputs = Inputs(reading, task, sizes)
        self.regression, self.values = settings.regression, sizes.values
        references = self.inputs.expected(self.inputs.blank(), slice(None))[1]
        self.register_buffer("weights", torch.zeros_like(references))
        self.register_buffer("units", torch.ones(task.horizon, 1))

    def prepare(self, windows: Windows) -> None:
        if not self.inputs.anchored:
            return
        frame = self.inputs.frame(windows)
        self.inputs.prepare(frame)
        start, references, _ = self.inputs.expected(frame, slice(None))
        target, seen = self.inputs.target(frame)
        if self.regression:
            penalty = RIDGE * max(1.0, seen.shape[1] / self.values)  # a short series' sample repeats itself
            self.weights.copy_(huber_ridge(references, (target - start) / self.inputs.units, seen, penalty))
            self.weights.mul_(self.inputs.units[..., None])
        errors = (target - start - (self.weights * references).sum(1)).abs() * seen
        self.units.copy_((errors.sum(1, keepdim=True) + 1) / (seen.sum(1, keepdim=True) + 1))

    def forward(self, windows: Windows) -> tuple[Sequences, Frame, Tensor]:
        """Also the frame, and the [step, window] starting forecast in it."""
        inputs, context = self.inputs, self.context
        frame, steps = inputs.frame(windows), context + inputs.horizon
        y, seen = frame.terms[: len(windows.y)], windows.observed[-steps:]
        x = [windows.past[-steps:], windows.ahead[-steps:], windows.static.expand(steps, -1, -1)]
        start, marks = torch.zeros_like(y[-inputs.horizon :]), [seen - 1]
        if inputs.anchored:
            start, references, known = inputs.expected(frame, slice(None))
            start = start + (self.weights * references).sum(1)
            changes = y[-steps:][:context] - y[-steps - inputs.lags.anchor :][:context]
            y = torch.cat([changes, (y[-inputs.horizon :] - start) / self.units])
            y = y.clamp(-LARGEST_DEPARTURE, LARGEST_DEPARTURE)
            in_context = torch.cat([torch.ones_like(changes), torch.zeros_like(start)])
            x += [in_context[:, None], torch.cat([known.new_zeros(context, *known.shape[1:]), known])]
            marks.append(in_context)
        x.append(torch.ones_like(seen)[:, None])
        y = y[-steps:] * seen
        sequences = Sequences(y, torch.stack([y, *marks], dim=-1), seen, torch.cat(x, dim=1).transpose(1, 2))
        return sequences, frame, start


def huber_ridge(x: Tensor, y: Tensor, seen: Tensor, penalty: float) -> Tensor:
    """[step, input, 1] a regression for each step of [step, window] y on [step, input, window] x.

    Errors beyond 1 count by their size, not its square.
    """
    x, y, weight = x.double(), y.double(), seen.double()
    ridge = penalty * torch.eye(x.shape[1]).to(x)
    for _ in range(1 + REWEIGHTINGS):
        weighted = x * weight[:, None]
        slopes = torch.linalg.solve(weighted @ x.mT + ridge, weighted @ y[..., None])
        weight = seen / (y - (slopes * x).sum(1)).abs().clamp(min=1)
    return slopes
