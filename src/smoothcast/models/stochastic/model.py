"""The stochastic GRU as a model: its loss, its paths and its training windows."""

from math import ceil

import numpy as np
import torch
from torch import Tensor

from smoothcast.data.panel import Cutoffs, Floats, Ints
from smoothcast.data.windows import ScaledPanel, Windows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.noise import balanced_noise
from smoothcast.models.contract import FitInfo
from smoothcast.models.stochastic.departures import Departures
from smoothcast.models.stochastic.settings import StochasticSettings
from smoothcast.models.stochastic.state_space import Normal, StateSpace
from smoothcast.models.windowed.batches import Sizes
from smoothcast.models.windowed.model import WindowedModel, WindowedNetwork

COLLAPSED = 0.02  # nats a step


class StochasticNetwork(WindowedNetwork):
    settings: StochasticSettings

    def __init__(self, settings: StochasticSettings, task: Task, sizes: Sizes, seed: int) -> None:
        super().__init__(settings, task, sizes, seed)
        self.departures = Departures(settings, task, sizes)
        inputs, self.context = self.departures.inputs, self.departures.context
        blank = self.departures(inputs.blank().windows)[0]
        self.core = StateSpace(
            blank.x.shape[-1],
            blank.evidence.shape[-1],
            settings.units,
            settings.latent,
            settings.mlp_layers,
            torch.Generator().manual_seed(seed),
        )
        if settings.start == "autoencoder":
            self.core.start_as_autoencoder()
        self.reach, self.span, self.anchor = inputs.reach, inputs.span, inputs.lags.anchor
        self.warm_up = 1 if settings.windows == "disjoint" else self.departures.length + self.anchor
        self.calendar, self.path_count = settings.calendar, min(settings.state_paths, settings.paths)

    def prepare(self, windows: Windows) -> None:
        self.departures.prepare(windows)

    def losses(self, windows: Windows, generator: torch.Generator) -> dict[str, Tensor]:
        """Minus the ELBO and its KL part, in nats per observed step. Only training weighs the KL."""
        sequences = self.departures(windows)[0]
        if self.settings.windows != "forecast":
            sequences = sequences.between(self.context - self.departures.length, self.context)
        y, count = sequences.y, sequences.seen.sum().clamp(min=1)
        noise = torch.randn(*y.shape, self.core.latent, generator=generator, device=y.device, dtype=y.dtype)
        parts = self.core.bound(y, sequences.evidence, sequences.seen, sequences.x, noise)
        surprise, kl = (part.sum() / count for part in parts)
        return {"loss": surprise + kl * (self.settings.kl_weight if self.training else 1), "kl": kl}

    def finish(self, windows: Windows, info: FitInfo) -> None:
        kl = self.losses(windows, torch.Generator().manual_seed(self.seed))["kl"].item()
        if kl < COLLAPSED:
            info.notes.append(
                f"The posterior has collapsed (KL {kl:.3f} nats a step): the latent state ignores the target,"
                " so a path's steps are nearly independent. That is right if the errors are; otherwise"
                " lower the model's kl_weight, or train for longer."
            )

    def forecast(self, windows: Windows) -> Forecast:
        """Every window takes the same noise. Paths share states, and states share contexts."""
        settings, rng, horizon = self.settings, np.random.default_rng(self.seed), self.task.horizon
        before = _mirrored(self.context, min(settings.context_paths, self.path_count), settings.latent, rng)
        after = _mirrored(horizon, self.path_count, settings.latent, rng)
        emitted = balanced_noise(horizon, settings.paths, rng)[..., None, None]
        return Forecast.of_paths(self._simulate(windows, before, after, emitted))

    def paths(self, windows: Windows, count: int, rng: np.random.Generator) -> Floats:
        horizon, latent = self.task.horizon, self.settings.latent
        shapes = (self.context, latent), (horizon, latent), (horizon, 1)
        noise = (rng.standard_normal((steps, count, len(windows.typical), size)) for steps, size in shapes)
        return self._simulate(windows, *noise)

    def _simulate(self, windows: Windows, *noise: Floats) -> Floats:
        """[window, path, step] from the noise of the context's z, the horizon's z and y, each
        [step, path, window or 1, size]. Where one has fewer paths than the next, they are reused in turn."""
        sequences, frame, start = self.departures(windows)
        shift, scale = (
            frame.centre.double() + frame.scale.double() * start,
            frame.scale * self.departures.units,
        )
        before, after, emitted = (torch.from_numpy(part).to(sequences.y) for part in noise)
        context = sequences.between(0, self.context)
        state = self.core.condition(
            context.evidence, context.seen, context.x, before, 1 + self.settings.carry
        )
        state = state[torch.arange(after.shape[1]) % len(state)]
        law = self.core.simulate(state, sequences.x[self.context :], after)
        turns = torch.arange(emitted.shape[1]) % after.shape[1]
        y = Normal(*(part.index_select(1, turns) for part in law)).draw(emitted)[..., 0]
        return torch.addcmul(shift[:, None], scale[:, None], y).permute(2, 1, 0).cpu().numpy()


def _mirrored(steps: int, paths: int, size: int, rng: np.random.Generator) -> Floats:
    """[step, path, 1, size] normal noise in opposite pairs, which steadies the mean of few paths."""
    half = rng.standard_normal((steps, ceil(paths / 2), 1, size))
    if paths > 1:
        half /= np.sqrt(np.square(half).mean(1, keepdims=True))
    return np.stack([half, -half], axis=2).reshape(steps, -1, 1, size)[:, :paths]


class StochasticModel(WindowedModel[StochasticSettings]):
    settings_type = StochasticSettings
    network_type = StochasticNetwork
    network: StochasticNetwork

    def _windows(self, scaled: ScaledPanel, cutoffs: Cutoffs, visible: Ints) -> Windows:
        if self.network.settings.windows == "disjoint":
            ends = block_ends(cutoffs.known, visible, self.network.departures.length)
            cutoffs = Cutoffs(cutoffs.series, ends)
        return super()._windows(scaled, cutoffs, visible)


def block_ends(known: Ints, visible: Ints, length: int) -> Ints:
    """Move each cutoff to the end of the block of `length` steps that its next step is in, or else of the
    last whole block. A forecast's cutoff, which sees nothing further, stays."""
    ends = np.minimum(known // length + 1, visible // length) * length
    return np.where(visible > known, np.where(ends > 0, ends, visible), known)
