"""One global network for a panel, behind the model contract."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np
import torch

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.windows import ScaledPanel, Windows, cutoffs_of_rows, training_rows
from smoothcast.diagnostics.task import Task
from smoothcast.errors import UnsuitableError
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.noise import balanced_noise
from smoothcast.models.contract import Job, Model, Record, State
from smoothcast.models.networks.inputs import Blueprint
from smoothcast.models.networks.lags import Lags
from smoothcast.models.networks.network import Network
from smoothcast.models.networks.scales import Scales
from smoothcast.models.networks.settings import NetworkSettings

FEWEST_WINDOWS = 8
SAMPLE_WINDOWS = 2048  # for starting values, and the most that early stopping looks at
BATCH_COLUMNS = 4096  # windows times paths in one forecasting batch


@contextmanager
def _one_thread() -> Iterator[None]:
    """These small products gain nothing from torch's threads, whose number would change the rounding."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class NetworkModel(Model[NetworkSettings]):
    settings_type = NetworkSettings

    def __init__(self, network: Network, scales: Scales, task: Task, seed: int) -> None:
        self.network, self.scales, self.task, self.seed = network.eval(), scales, task, seed

    @classmethod
    @_one_thread()
    def fit(cls, settings: NetworkSettings, task: Task, job: Job) -> tuple[Self, Record]:
        from smoothcast.training.fit import train

        panel, lags = job.panel, Lags.choose(settings, task, job.train)
        warm_up = lags.anchor + 2 if lags.anchor else max(lags.steps, lags.stacked)
        rows = training_rows(panel, job.train, task.horizon, warm_up)
        if len(rows) < FEWEST_WINDOWS:
            raise UnsuitableError(
                f"A network needs {FEWEST_WINDOWS} training windows; there are {len(rows)}."
            )
        blueprint = Blueprint(
            horizon=task.horizon,
            lags=lags,
            past=panel.past.shape[1],
            future=panel.future.shape[1],
            clock=panel.clock.shape[1] * settings.calendar,
            static=panel.static.shape[1],
        )
        scales = Scales.of(panel, job.train, job.scaling(), lags.anchor)
        model = cls(Network(settings, blueprint, job.seed), scales, task, job.seed)
        scaled = model._scaled(panel, scales)

        def sample(size: int, rng: np.random.Generator, share: slice = slice(None)) -> Windows:
            cutoffs = cutoffs_of_rows(panel.starts, rows[rng.integers(len(rows), size=size)][share])
            return model._windows(scaled, cutoffs, job.train[cutoffs.series])

        rng = np.random.default_rng(job.seed)
        typical = sample(SAMPLE_WINDOWS, rng)
        model.network.prepare(typical)
        checked = job.validation[np.sort(rng.permutation(len(job.validation))[:SAMPLE_WINDOWS])]
        validation = model._windows(scaled, checked, panel.lengths[checked.series]) if len(checked) else None
        outcome = train(model.network, sample, len(rows), validation, job.plan())
        model.network.eval().finish(typical)
        size = sum(parameter.numel() for parameter in model.network.parameters())
        return model, Record({"steps": outcome.steps, "schedule": outcome.schedule}, outcome.curves, [], size)

    @_one_thread()
    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        # Every cutoff shares one set of noise, so its forecast does not depend on its place in a batch.
        paths = self.network.settings.paths if self.network.samples else 1
        noise = balanced_noise(self.task.horizon, paths, np.random.default_rng(self.seed))
        return Forecast.concatenate(
            [
                self.network.forecast(windows, noise).affine(sd, mean)
                for windows, mean, sd in self._batches(panel, cutoffs, paths)
            ]
        )

    @_one_thread()
    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        if not self.network.samples:
            raise UnsuitableError("Paths need strategy=rolling, with a head that is not point.")
        rng = np.random.default_rng(self.seed)
        return np.concatenate(
            [
                self.network.paths(windows, rng.standard_normal((self.task.horizon, count, len(sd))))
                * sd[..., None]
                + mean[..., None]
                for windows, mean, sd in self._batches(panel, cutoffs, count)
            ]
        )

    def _batches(
        self, panel: Panel, cutoffs: Cutoffs, paths: int
    ) -> Iterator[tuple[Windows, Floats, Floats]]:
        """Windows that end at the cutoffs, each batch with its [cutoff, 1] means and standard deviations."""
        scales = self.scales.matching(panel, cutoffs, self.network.blueprint.lags.anchor)
        scaled, size = self._scaled(panel, scales), max(1, BATCH_COLUMNS // max(paths, 4))
        for first in range(0, len(cutoffs), size):
            batch = cutoffs[first : first + size]
            moments = scales.moments.target[batch.series]
            yield self._windows(scaled, batch, batch.known), moments[:, :1], moments[:, 1:]

    def _scaled(self, panel: Panel, scales: Scales) -> ScaledPanel:
        seasons = self.task.seasons if self.network.blueprint.lags.anchor > 1 else ()
        return ScaledPanel.of(panel, scales.moments, scales.typical, seasons, self.network.settings.calendar)

    def _windows(self, scaled: ScaledPanel, cutoffs: Cutoffs, visible: Ints) -> Windows:
        inputs = self.network.inputs
        windows = scaled.gather(cutoffs, visible, inputs.reach, inputs.span, self.task.horizon)
        return Windows(*map(torch.from_numpy, windows))

    def state(self) -> State:
        weights = {f"network.{name}": value.numpy() for name, value in self.network.state_dict().items()}
        values = {"blueprint": self.network.blueprint.model_dump(), "ids": self.scales.ids, "seed": self.seed}
        return State(values, weights | self.scales.arrays())

    @classmethod
    def restore(cls, settings: NetworkSettings, task: Task, state: State) -> Self:
        network = Network(settings, Blueprint.parse(state.values["blueprint"]), seed=0)
        network.load_state_dict(
            {name: torch.tensor(state.arrays[f"network.{name}"]) for name in network.state_dict()}
        )
        return cls(network, Scales.from_arrays(state.values["ids"], state.arrays), task, state.values["seed"])
