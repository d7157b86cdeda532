"""Multi-step strategies: how a body and a head cover the horizon."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn

from smoothcast.models.networks.bodies import Body, Memory, Run, build_body
from smoothcast.models.networks.forward import MIXING_GAIN
from smoothcast.models.networks.heads import HEADS
from smoothcast.models.networks.inputs import Frame, Inputs
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.weights import Draws, affine, glorot, matrix, per_window

LARGEST_STEP = 50.0  # typical errors; bounds a path that feeds back its own outliers
Read = Callable[[Tensor, Tensor], Tensor]


class Predictive(NamedTuple):
    """The predictive law of `start + unit * z`, in a frame's units, where the head reads z from `outputs`."""

    outputs: Tensor  # [step, output, window]
    start: Tensor  # [step, window]
    unit: Tensor  # [step, 1]


class Readout(nn.Module):
    """The head's outputs, linear in the features, with a weighting of the references added to the location.

    One readout serves every step, and the features steer its weighting if it is `gated`.
    With `steps` above one, each step has its own readout of the same features.
    """

    def __init__(
        self,
        shape: tuple[int, int, int],
        references: int,
        gated: bool,
        settings: NetworkSettings,
        generator: torch.Generator,
    ) -> None:
        super().__init__()
        self.steps, self.size, width = shape
        initial = glorot(self.steps * self.size, width, generator) * (settings.readout_init == "glorot")
        self.outputs = matrix(initial, width, settings)
        self.gated = gated
        self.mixing = matrix(torch.zeros(self.steps * references, gated * width + 1), gated * width, settings)

    def draw(self, draws: Draws) -> Read:
        outputs, mixing = self.outputs(draws), self.mixing(draws)

        def read(features: Tensor, references: Tensor) -> Tensor:
            result = affine(outputs, features).reshape(-1, self.size, features.shape[-1])
            if not references.shape[1]:
                return result
            if self.gated:
                weights = affine(mixing, features)
            else:
                weights = per_window(mixing[..., 0], features.shape[-1]).unflatten(0, (self.steps, -1))
            shift = (weights * references).sum(1, keepdim=True) * (MIXING_GAIN if self.gated else 1.0)
            return torch.cat([result[:, :1] + shift, result[:, 1:]], dim=1)

        return read


class Strategy(nn.Module):
    body: Body  # the one that the readout reads
    readout: Readout

    def __init__(self, settings: NetworkSettings, inputs: Inputs, generator: torch.Generator) -> None:
        super().__init__()
        self.settings, self.horizon = settings, inputs.horizon
        self.inputs, self.head = inputs, HEADS[settings.head](settings)
        blank = self.inputs.blank()
        _, references, expected = self.inputs.expected(blank, slice(0, 1))
        self.build(
            self.inputs.observed(blank, 0, 1).shape[1], expected.shape[1], references.shape[1], generator
        )

    def build(self, observed: int, expected: int, references: int, generator: torch.Generator) -> None:
        """Make the bodies and the readout, for inputs of these widths."""
        raise NotImplementedError

    def body_inputs(self, frame: Frame) -> Tensor:
        """[step, input, window] for `self.body`."""
        raise NotImplementedError

    def reader(self, frame: Frame) -> tuple[Body, Tensor]:
        """The body that reads the history, and its inputs up to the cutoff."""
        return self.body, self.body_inputs(frame)[: self.inputs.history]

    def forward(self, frame: Frame, draws: Draws) -> Predictive:
        raise NotImplementedError

    def simulate(self, frame: Frame, draws: Draws, noise: Tensor) -> Tensor:
        """[step, path * window] values in the frame's units, from standard normal `noise` of that shape.

        Unless a strategy feeds its draws back, each step is drawn on its own.
        """
        law = self(frame.tile(noise.shape[1] // len(frame.scale)), draws)
        return law.start + law.unit * self.head.sample(law.outputs, noise)

    def encode(self, run: Run, x: Tensor, every_step: bool = False) -> tuple[Tensor, Memory]:
        """Run over the inputs. Those of earlier windows only hand on their state, and get no gradient."""
        carried = self.inputs.history - self.inputs.lags.steps
        memory: Memory = []
        if carried:
            with torch.no_grad():
                _, memory = run(x[:carried], [], every_step=False)
        return run(x[carried:], memory, every_step)

    def shared_readout(self, references: int, generator: torch.Generator) -> Readout:
        shape = 1, self.head.size, self.body.width
        return Readout(shape, references, self.settings.body != "additive", self.settings, generator)


class Seq2Seq(Strategy):
    """An encoder reads the history, and a decoder carries its state across the horizon.

    A body without a state has no encoder, and reads the lags afresh at each step.
    """

    def build(self, observed: int, expected: int, references: int, generator: torch.Generator) -> None:
        if self.settings.recurrent:
            self.encoder = build_body(observed, self.settings, generator)
        self.reads_lags = not self.settings.recurrent and self.settings.lookback != 0
        self.body = build_body(expected + observed * self.reads_lags, self.settings, generator)
        self.readout = self.shared_readout(references, generator)

    def body_inputs(self, frame: Frame) -> Tensor:
        return self._decoder_inputs(frame, self.inputs.expected(frame, slice(None))[2])

    def reader(self, frame: Frame) -> tuple[Body, Tensor]:
        return self.encoder, self.inputs.observed(frame, 1 - self.inputs.history, 1)

    def _decoder_inputs(self, frame: Frame, expected: Tensor) -> Tensor:
        if not self.reads_lags:
            return expected
        return torch.cat([expected, self.inputs.observed(frame, 0, 1).expand(self.horizon, -1, -1)], dim=1)

    def forward(self, frame: Frame, draws: Draws) -> Predictive:
        memory: Memory = []
        if self.settings.recurrent:
            encoder, history = self.reader(frame)
            _, memory = self.encode(encoder.draw(draws), history)
        start, references, expected = self.inputs.expected(frame, slice(None))
        features, _ = self.body.draw(draws)(self._decoder_inputs(frame, expected), memory)
        return Predictive(self.readout.draw(draws)(features, references), start, self.inputs.units)


class Direct(Strategy):
    """Each step of the horizon has its own readout of the last state."""

    def build(self, observed: int, expected: int, references: int, generator: torch.Generator) -> None:
        self.body = build_body(observed, self.settings, generator)
        shape = self.horizon, self.head.size, self.body.width
        self.readout = Readout(shape, references, False, self.settings, generator)

    def body_inputs(self, frame: Frame) -> Tensor:
        return self.inputs.observed(frame, 1 - self.inputs.history, 1)

    def forward(self, frame: Frame, draws: Draws) -> Predictive:
        features, _ = self.encode(self.body.draw(draws), self.body_inputs(frame))
        start, references = self.inputs.references_of(frame, slice(None))
        return Predictive(self.readout.draw(draws)(features[-1:], references), start, self.inputs.units)


class Rolling(Strategy):
    """A one-step model. It learns from true values, and forecasts by feeding back its own draws."""

    def build(self, observed: int, expected: int, references: int, generator: torch.Generator) -> None:
        self.body = build_body(observed + expected, self.settings, generator)
        self.readout = self.shared_readout(references, generator)

    def _steps(self, frame: Frame, first: int, stop: int) -> tuple[Tensor, Tensor, Tensor]:
        """Starts, references and inputs for the forecasts made at offsets `range(first, stop)`."""
        rows = slice(self.inputs.history - 1 + first, self.inputs.history - 1 + stop)
        start, references, expected = self.inputs.expected(frame, rows)
        return start, references, torch.cat([self.inputs.observed(frame, first, stop), expected], dim=1)

    def body_inputs(self, frame: Frame) -> Tensor:
        return self._steps(frame, 1 - self.inputs.history, self.horizon)[2]

    def forward(self, frame: Frame, draws: Draws) -> Predictive:
        start, references, x = self._steps(frame, 1 - self.inputs.history, self.horizon)
        features, _ = self.encode(self.body.draw(draws), x, every_step=True)
        ahead = slice(-self.horizon, None)
        outputs = self.readout.draw(draws)(features[ahead], references[ahead])
        return Predictive(outputs, start[ahead], self.inputs.units[ahead])

    def simulate(self, frame: Frame, draws: Draws, noise: Tensor) -> Tensor:
        paths = noise.shape[1] // len(frame.scale)
        run, read = self.body.draw(draws), self.readout.draw(draws)
        memory: Memory = []
        if self.inputs.history > 1:
            history = self._steps(frame, 1 - self.inputs.history, 0)[2]
            _, memory = run(history.tile(draws.count), [], every_step=False)
            by_draw = [state.unflatten(-1, (draws.count, -1)) for state in memory]
            memory = [state.tile(paths // draws.count).flatten(-2) for state in by_draw]
        frame = frame.tile(paths)
        future, seen = self.inputs.target(frame)
        seen.fill_(1.0)
        for now in range(self.horizon):
            start, references, x = self._steps(frame, now, now + 1)
            features, memory = run(x, memory)
            z = self.head.sample(read(features, references), noise[now : now + 1])
            future[now] = (start + self.inputs.units[0] * z.clamp(-LARGEST_STEP, LARGEST_STEP))[0]
        return future


STRATEGIES: dict[str, type[Strategy]] = {"seq2seq": Seq2Seq, "direct": Direct, "rolling": Rolling}
