"""A network with a loss, and its forecasts for a batch of windows."""

import numpy as np
import torch
from torch import Tensor, nn

from smoothcast.data.panel import Floats
from smoothcast.data.windows import Windows
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.models.networks.heads import Head, Point
from smoothcast.models.networks.inputs import Blueprint, Frame, Inputs
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.strategies import STRATEGIES, Rolling
from smoothcast.models.networks.weights import Draws, Matrix

HEAVIEST_WINDOW = 10.0  # times the weight of a window of typical volatility


class Network(nn.Module):
    errors: Tensor  # [step, level, 1] quantiles of a point head's training errors

    def __init__(self, settings: NetworkSettings, blueprint: Blueprint, seed: int) -> None:
        super().__init__()
        self.settings, self.blueprint = settings, blueprint
        self.strategy = STRATEGIES[settings.strategy](
            settings, blueprint, torch.Generator().manual_seed(seed)
        )
        self.register_buffer("errors", torch.zeros(blueprint.horizon, len(LEVELS), 1))

    @property
    def inputs(self) -> Inputs:
        return self.strategy.inputs

    @property
    def head(self) -> Head:
        return self.strategy.head

    @property
    def samples(self) -> bool:
        """Whether a forecast is read from simulated paths."""
        return isinstance(self.strategy, Rolling) and not isinstance(self.head, Point)

    @torch.no_grad()
    def prepare(self, windows: Windows) -> None:
        """Take starting values from a sample of training windows."""
        frame = self.inputs.frame(windows)
        self.inputs.prepare(frame)
        self.strategy.body.prepare(self.strategy.body_inputs(frame))

    def losses(self, windows: Windows, generator: torch.Generator) -> dict[str, Tensor]:
        frame = self.inputs.frame(windows)
        law = self.strategy(frame, Draws(1, generator))
        target, seen = self.inputs.target(frame)
        weight = seen
        if self.head.power and self.inputs.anchored:  # weigh errors as the scores do: by the series' scale
            volatility = (frame.scale / windows.typical).clamp(max=HEAVIEST_WINDOW)
            weight = seen * (volatility * law.unit / law.unit.mean()) ** self.head.power
        loss = (self.head.loss(law.outputs, (target - law.start) / law.unit) * weight).mean()
        if self.training:
            loss = loss + sum(part.penalty() for part in self.modules() if isinstance(part, Matrix))
        return {"loss": loss}

    @torch.no_grad()
    def finish(self, windows: Windows) -> None:
        """Give a point head the quantiles of its errors on a sample of training windows."""
        if isinstance(self.head, Point):
            frame = self.inputs.frame(windows)
            target, seen = self.inputs.target(frame)
            errors = (target - self._points(frame)).masked_fill(seen == 0, torch.nan)
            quantiles = errors.nanquantile(torch.tensor(LEVELS).to(errors), dim=1).T.nan_to_num()
            self.errors.copy_(quantiles[..., None])

    def _points(self, frame: Frame) -> Tensor:
        if isinstance(self.strategy, Rolling):
            return self.strategy.simulate(frame, Draws(), torch.zeros_like(self.inputs.target(frame)[0]))
        law = self.strategy(frame, Draws())
        return law.start + law.unit * law.outputs[:, 0]

    @torch.no_grad()
    def forecast(self, windows: Windows, noise: Floats) -> Forecast:
        """In standard deviations. Where it `samples`, `noise` [step, path] drives every window's paths."""
        if self.samples:
            paths = self.paths(windows, noise[..., None].repeat(len(windows.typical), axis=2))
            quantiles = np.quantile(paths, LEVELS, axis=1, method="normal_unbiased")
            return Forecast(paths.mean(1), np.sort(np.moveaxis(quantiles, 0, -1)))
        frame = self.inputs.frame(windows)
        if isinstance(self.head, Point):
            mean = self._points(frame)
            spread = mean[:, None] + self.errors
        else:
            law = self.strategy(frame, Draws())
            mean = law.start + law.unit * self.head.mean(law.outputs)
            spread = law.start[:, None] + law.unit[:, None] * self.head.quantiles(law.outputs)
        return Forecast(_unframed(frame, mean), np.sort(_unframed(frame, spread)))

    @torch.no_grad()
    def paths(self, windows: Windows, noise: Floats) -> Floats:
        """[window, path, step] in standard deviations, from standard normal `noise` [step, path, window]."""
        assert isinstance(self.strategy, Rolling)
        frame = self.inputs.frame(windows)
        futures = self.strategy.simulate(frame, Draws(), torch.as_tensor(noise).to(frame.scale).flatten(1))
        return _unframed(frame, futures.reshape(noise.shape)).swapaxes(1, 2)


def _unframed(frame: Frame, values: Tensor) -> Floats:
    """[..., window] in a frame's units as [window, ...] in standard deviations, in double precision."""
    return (frame.centre.double() + frame.scale.double() * values).movedim(-1, 0).cpu().numpy()
