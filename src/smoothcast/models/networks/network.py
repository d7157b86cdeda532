"""A composed network: its loss, and its forecasts for a batch of windows."""

from dataclasses import replace
from math import gcd

import numpy as np
import torch
from torch import Tensor

from smoothcast.data.panel import Floats
from smoothcast.data.windows import Windows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.counts import negative_binomial_quantiles
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.forecasts.noise import balanced_noise, total_variance
from smoothcast.models.contract import FitInfo
from smoothcast.models.networks.heads import Count, Head, Point
from smoothcast.models.networks.inputs import Frame, Inputs
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.strategies import STRATEGIES
from smoothcast.models.networks.weights import Draws, Matrix
from smoothcast.models.windowed.batches import Sizes
from smoothcast.models.windowed.model import WindowedModel, WindowedNetwork
from smoothcast.runtime.errors import UnsuitableError

HEAVIEST_WINDOW = 10.0  # times the weight of a window of typical volatility
LEVEL_MEMORY = 0.9  # a step, of the level that a count head starts from
SPLITTING_DRAWS = 24  # of random weights, to measure their part of the variance


class Network(WindowedNetwork):
    settings: NetworkSettings
    errors: Tensor  # [step, level, 1] quantiles of a point head's training errors
    step_weights: Tensor  # [step, 1] in the loss

    def __init__(self, settings: NetworkSettings, task: Task, sizes: Sizes, seed: int) -> None:
        super().__init__(settings, task, sizes, seed)
        generator = torch.Generator().manual_seed(seed)
        self.strategy = STRATEGIES[settings.strategy](settings, Inputs(settings, task, sizes), generator)
        self.register_buffer("errors", torch.zeros(task.horizon, len(LEVELS), 1))
        steps = torch.tensor([settings.early_steps] * (task.horizon - 1) + [1.0])
        self.register_buffer("step_weights", steps[:, None] / steps.mean(), persistent=False)
        lags = self.inputs.lags
        self.reach, self.span, self.anchor = self.inputs.reach, self.inputs.span, lags.anchor
        self.warm_up = lags.anchor + 2 if lags.anchor else max(lags.steps, lags.stacked)
        self.calendar = settings.calendar
        self.path_count = settings.paths if settings.simulated else 1
        self.matrices = [part for part in self.modules() if isinstance(part, Matrix)]

    @property
    def inputs(self) -> Inputs:
        return self.strategy.inputs

    @property
    def head(self) -> Head:
        return self.strategy.head

    def draws(self, count: int = 1, generator: torch.Generator | None = None) -> Draws:
        generator = generator or torch.Generator(self.errors.device).manual_seed(self.seed)
        return Draws(count if self.settings.random_weights else 1, generator, self.fused)

    def prepare(self, windows: Windows) -> None:
        frame = self.inputs.frame(windows)
        self.inputs.prepare(frame)
        self.strategy.body.prepare(self.strategy.body_inputs(frame))

    def losses(self, windows: Windows, generator: torch.Generator) -> dict[str, Tensor]:
        frame = self.inputs.frame(windows)
        law = self.strategy(frame, self.draws(gcd(len(frame.scale), self.settings.draws), generator))
        target, seen = self.inputs.target(frame)
        weight = seen * self.step_weights
        if self.head.power and self.inputs.anchored:  # weigh errors as the scores do: by the series' scale
            volatility = (frame.scale / windows.typical).clamp(max=HEAVIEST_WINDOW)
            weight = weight * (volatility * law.unit / law.unit.mean()) ** self.head.power
        if isinstance(self.head, Count):
            counts, level = self._counts(windows)
            loss = (self.head.count_loss(law.outputs, level, counts[self.reach :]) * weight).mean()
        else:
            loss = (self.head.loss(law.outputs, (target - law.start) / law.unit) * weight).mean()
        if self.training and self.settings.l1:
            loss = loss + self.settings.l1 * sum(matrix.l1_norm() for matrix in self.matrices)
        if self.training and self.settings.prior == "bayes":
            divergence = sum(matrix.divergence() for matrix in self.matrices) / self.sizes.values
            return {"loss": loss + self.settings.kl_weight * divergence, "kl": torch.as_tensor(divergence)}
        return {"loss": loss}

    def finish(self, windows: Windows, info: FitInfo) -> None:
        """Give a point head the quantiles of its errors on the training windows."""
        if isinstance(self.head, Point) and not self.settings.simulated:
            frame = self.inputs.frame(windows)
            target, seen = self.inputs.target(frame)
            errors = (target - self._without_noise(frame, 1)[:, 0]).masked_fill(seen == 0, torch.nan)
            quantiles = errors.nanquantile(torch.tensor(LEVELS).to(errors), dim=1).T.nan_to_num()
            self.errors.copy_(quantiles[..., None])

    def forecast(self, windows: Windows) -> Forecast:
        frame = self.inputs.frame(windows)
        if self.settings.simulated:
            return self._from_paths(frame)
        if isinstance(self.head, Count):
            return self._from_counts(self.head, frame)
        if isinstance(self.head, Point):
            mean = self._without_noise(frame, 1)[:, 0]
            spread = mean[:, None] + self.errors
        else:
            law = self.strategy(frame, self.draws())
            mean = law.start + law.unit * self.head.mean(law.outputs)
            spread = law.start[:, None] + law.unit[:, None] * self.head.quantiles(law.outputs)
        return Forecast(_unframed(frame, mean), np.sort(_unframed(frame, spread)))

    def paths(self, windows: Windows, count: int, rng: np.random.Generator) -> Floats:
        if self.settings.strategy != "rolling" or isinstance(self.head, Point):
            raise UnsuitableError("Paths need strategy=rolling, with a head that is not point.")
        frame = self.inputs.frame(windows)
        noise = torch.tensor(rng.standard_normal((self.task.horizon, count, len(frame.scale))))
        return _unframed(frame, self._simulate(frame, noise)).swapaxes(1, 2)

    def _counts(self, windows: Windows) -> tuple[Tensor, Tensor]:
        """In the data's units: [step, window] the values, and [window] their level at the cutoff."""
        mean, sd = windows.moments
        counts, seen = (mean + sd * windows.y).clamp(min=0), windows.observed[: self.reach]
        weights = seen * LEVEL_MEMORY ** torch.arange(self.reach - 1, -1, -1).to(seen)[:, None]
        return counts, ((weights * counts[: self.reach]).sum(0) + 0.5 * mean.abs()) / (
            weights.sum(0) + 0.5
        ) + 1e-4

    def _from_counts(self, head: Count, frame: Frame) -> Forecast:
        moments = head.moments(self.strategy(frame, self.draws()).outputs, self._counts(frame.windows)[1])
        mean, excess = (part.T.double().cpu().numpy() for part in moments)
        centre, sd = frame.windows.moments.double().cpu().numpy()[..., None]
        counts = Forecast(mean, negative_binomial_quantiles(mean, mean * (1 + excess), LEVELS))
        return counts.affine(1 / sd, -centre / sd)

    def _from_paths(self, frame: Frame) -> Forecast:
        count = self.settings.paths
        if self.settings.interval == "weights":
            paths = _unframed(frame, self._without_noise(frame, count))
            return Forecast.gaussian(paths.mean(-1), paths.std(-1, ddof=count > 1))
        noise = balanced_noise(self.task.horizon, count, np.random.default_rng(self.seed))
        paths = _unframed(frame, self._simulate(frame, torch.tensor(noise)[..., None]))
        forecast = Forecast.of_paths(paths.swapaxes(1, 2))
        if not self.settings.random_weights:
            return forecast
        total, (between, within) = paths.var(-1), self._variance_parts(frame)
        share = between / np.maximum(between + within, np.finfo(float).tiny)
        return replace(forecast, variances={"weights": share * total, "noise": (1 - share) * total})

    def _variance_parts(self, frame: Frame) -> tuple[Floats, Floats]:
        """Each draw of the weights gets two independent paths, and their mirror images."""
        rng = np.random.default_rng([self.seed, 1])
        noise = [balanced_noise(self.task.horizon, SPLITTING_DRAWS, rng) for _ in range(2)]
        mirrored = torch.tensor(np.stack([sign * each for each in noise for sign in (1, -1)], axis=-1))
        paths = _unframed(frame, self._simulate(frame, mirrored.flatten(1)[..., None], per_draw=4))
        by_draw = paths.reshape(*paths.shape[:2], SPLITTING_DRAWS, 2, 2)
        return total_variance(np.moveaxis(by_draw, (-2, -1), (0, 1)))

    def _without_noise(self, frame: Frame, count: int) -> Tensor:
        return self._simulate(frame, torch.zeros(self.task.horizon, count, 1))

    def _simulate(self, frame: Frame, noise: Tensor, per_draw: int = 1) -> Tensor:
        """[step, path, window], to which `noise` broadcasts. `per_draw` paths in a row share weights."""
        noise = noise.to(frame.scale).expand(-1, -1, len(frame.scale))
        draws = self.draws(noise.shape[1] // per_draw)
        return self.strategy.simulate(frame, draws, noise.flatten(1)).view(noise.shape)


def _unframed(frame: Frame, values: Tensor) -> Floats:
    """[..., window] in a frame's units as [window, ...] in standard deviations, in double precision."""
    return (frame.centre.double() + frame.scale.double() * values).movedim(-1, 0).cpu().numpy()


class InTorch(WindowedModel[NetworkSettings]):
    """What `NetworkModel` trains, and forecasts with where numpy does not cover the settings."""

    settings_type = NetworkSettings
    network_type = Network
    network: Network
