"""Networks driven by inputs: the RNN with overshooting, and the error-correction network."""

from typing import Any

import torch
from torch import Tensor, nn

from smoothcast.data.windows import Windows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo
from smoothcast.models.dynamical.parts import (
    SPREAD,
    StartNoise,
    applied,
    mean_square,
    pooled,
    sane,
    survivors,
    undifferenced,
    uniform,
)
from smoothcast.models.dynamical.settings import OpenSettings
from smoothcast.models.networks.kernels.function import fused_unroll, suits
from smoothcast.models.windowed.batches import Sizes
from smoothcast.models.windowed.model import WindowedModel, WindowedNetwork

SETTLING = 3  # first steps, left out of the loss
NOISE_ROWS = 512


class Ecnn(nn.Module):
    """s' = tanh(A s + B u + G tanh(C s - y) + b), read as C s. Where y is unseen, the correction is zero."""

    fused = True

    def __init__(
        self, members: int, states: int, inputs: int, outputs: int, generator: torch.Generator
    ) -> None:
        super().__init__()
        self.a = uniform(states**-0.5, generator, members, states, states)
        self.b = uniform(0.5, generator, members, states, inputs)
        self.c = uniform(states**-0.5, generator, members, outputs, states)
        self.g = uniform(0.5, generator, members, states, outputs)
        self.bias = nn.Parameter(torch.zeros(members, states, 1))

    def forward(self, u: Tensor, y: Tensor, seen: Tensor, state: Tensor | None = None) -> Tensor:
        """[member, step, output, window], where step t has read u up to t, and y before t.

        `u` is [step, input, window]. `y` [(member or 1), step, output, window] and `seen` may end earlier.
        """
        state = u.new_zeros(*self.bias.shape[:2], u.shape[2]) if state is None else state
        free = y.shape[1] + 1 if self.fused and suits(u) else len(u)  # the first step without a correction
        outputs, state = self._stepped(u[:free], y, seen, state)
        return torch.cat([outputs, self._uncorrected(u[free:], state)], dim=1) if free < len(u) else outputs

    def _uncorrected(self, u: Tensor, state: Tensor) -> Tensor:
        """Such steps are a plain RNN's, with a member for each draw of its weights."""
        members, weights = len(self.a), torch.cat([self.b, self.a, self.bias], dim=2)
        x, first = torch.cat([u] * members, dim=2), state.transpose(0, 1).flatten(1)[None]
        states = fused_unroll("rnn", weights, u.new_ones(members), x, first)[0].unflatten(2, (members, -1))
        return applied(self.c, states.permute(2, 0, 1, 3))

    def _stepped(self, u: Tensor, y: Tensor, seen: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        drives = (self.b.flatten(0, 1) @ u.transpose(0, 1).flatten(1)).view(*self.bias.shape[:2], len(u), -1)
        outputs: list[Tensor] = []
        for step, drive in enumerate((drives + self.bias[..., None]).unbind(2)):
            if 0 < step <= y.shape[1]:
                drive = drive.baddbmm(self.g, torch.tanh(outputs[-1] - y[:, step - 1]) * seen[step - 1])
            state = drive.baddbmm(self.a, state).tanh()
            outputs.append(self.c @ state)
        return torch.stack(outputs, dim=1), state


class MemberNetwork(WindowedNetwork):
    """An ensemble whose raw band is its members' disagreement."""

    alive: Tensor

    def __init__(self, settings: Any, task: Task, sizes: Sizes, seed: int) -> None:
        super().__init__(settings, task, sizes, seed)
        self.members, self.calendar = settings.members, settings.calendar
        self.register_buffer("alive", torch.ones(self.members, dtype=torch.bool))

    def run(self, windows: Windows, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
        """Each member's loss, and its [step, window] forecast in standard deviations."""
        raise NotImplementedError

    def losses(self, windows: Windows, generator: torch.Generator) -> dict[str, Tensor]:
        return {"loss": pooled(self.run(windows, generator)[0])}

    def finish(self, windows: Windows, info: FitInfo) -> None:
        self.alive = survivors(self.run(windows, None)[0], info)

    def forecast(self, windows: Windows) -> Forecast:
        return Forecast.of_members(
            sane(self.run(windows, None)[1], self.alive).permute(2, 1, 0).double().numpy()
        )


class OpenNetwork(MemberNetwork):
    settings: OpenSettings

    def __init__(self, settings: OpenSettings, task: Task, sizes: Sizes, seed: int) -> None:
        super().__init__(settings, task, sizes, seed)
        self.anchor = settings.lag(task)
        self.reach, self.span = settings.history + self.anchor, settings.history + 1
        self.warm_up = self.anchor + SETTLING + 1
        inputs = (
            settings.own_values
            + sizes.past
            + sizes.future
            + sizes.time_features * settings.calendar
            + sizes.static
        )
        self.core = Ecnn(self.members, settings.states, inputs, 1, torch.Generator().manual_seed(seed))
        self.noise = StartNoise(self.members, settings.states, NOISE_ROWS * settings.start_noise)

    def run(self, windows: Windows, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
        settings, lag, past = self.settings, self.anchor, self.settings.history
        y, seen, unit = (
            windows.y,
            windows.observed,
            SPREAD * (windows.typical if lag else torch.ones_like(windows.typical)),
        )
        if lag:
            y, seen = y[lag:] - y[:-lag], seen[lag:] * seen[:-lag]
        y = (y / unit).clamp(-10, 10)
        # What is observed at one step drives the next, and is switched off after the cutoff.
        known = torch.arange(len(y), device=y.device)[:, None, None] <= past
        own = (y * seen).roll(1, 0)[:, None] * (torch.arange(len(y), device=y.device) > 0)[:, None, None]
        observed = (
            torch.cat(([own] if settings.own_values else []) + [windows.past[:-1] / SPREAD], dim=1) * known
        )
        u = torch.cat([observed, windows.ahead[1:], windows.static.expand(len(y), -1, -1)], dim=1)

        weight = seen.clone()
        weight[: min(SETTLING, past)] = 0
        weight[len(y) if settings.overshoot or not self.training else past + 1 :] = 0
        start = None
        if self.training and settings.start_noise and generator is not None:
            start = self.noise.draw(y.shape[1], generator).clamp(-1, 1).requires_grad_()
            self.noise.listen(start, self.members * weight.sum())
        corrected = past * settings.correction
        outputs = self.core(u, y[None, :corrected, None], seen, None if start is None else start.mT)[:, :, 0]
        paths = (
            undifferenced(outputs[:, past:].detach() * unit, windows.y[past : past + lag])
            if generator is None
            else outputs
        )
        return mean_square(outputs - y, weight), paths


class OpenModel(WindowedModel[OpenSettings]):
    settings_type = OpenSettings
    network_type = OpenNetwork
