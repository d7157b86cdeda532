"""The base of models that train one global network on windows of a panel."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
import torch
from torch import Tensor, nn

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.windows import ScaledPanel, Windows, cutoffs_of_rows, sampling_chances, training_rows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, S, State
from smoothcast.models.modules import load_weights, one_thread, weights_of
from smoothcast.models.windowed.batches import Sizes, View
from smoothcast.models.windowed.scales import Scales
from smoothcast.runtime.errors import TooShortError, UnsuitableError
from smoothcast.runtime.threads import mapped

FEWEST_WINDOWS = 8
SAMPLE_WINDOWS = 2048  # for starting values
CHECKED_WINDOWS = 1024  # the most that early stopping looks at
CHECKED_BATCH = 256  # which fits in the cache


class WindowedNetwork(nn.Module):
    """Built from settings, a task and sizes alone. It works in standard deviations of each series."""

    reach: int  # steps of the target that a window holds, up to its cutoff
    span: int  # and of the covariates
    anchor: int = 0  # the lag of `Windows.typical`; above 1, gaps are filled a season back
    warm_up: int = 1  # steps that a training window would like to have before its cutoff
    calendar: bool = True  # whether `Windows.ahead` has the calendar features
    fused: bool = True  # False if the user asked for plain torch
    path_count: int = 1  # simulated for one forecast

    def __init__(self, settings: Any, task: Task, sizes: Sizes, seed: int) -> None:
        super().__init__()
        self.settings, self.task, self.sizes, self.seed = settings, task, sizes, seed

    def prepare(self, windows: Windows) -> None:
        """Take starting values from a sample of training windows."""

    def losses(self, windows: Windows, generator: torch.Generator) -> dict[str, Tensor]:
        """`loss` is minimised. Every entry is logged as a curve."""
        raise NotImplementedError

    def finish(self, windows: Windows, info: FitInfo) -> None:
        """After training, with the sample that `prepare` saw."""

    def forecast(self, windows: Windows) -> Forecast:
        """A window's forecast must not depend on its batch, so random draws are the same for all."""
        raise NotImplementedError

    def paths(self, windows: Windows, count: int, rng: np.random.Generator) -> Floats:
        """[window, path, step]"""
        raise UnsuitableError("This model gives quantiles per step, not paths.")


class WindowedModel(Model[S]):
    prior_group = "learned"
    by_gradients = stops_early = warm = True
    network_type: ClassVar[type[WindowedNetwork]]

    def __init__(self, network: WindowedNetwork, scales: Scales) -> None:
        self.network, self.scales, self.task = network.eval(), scales, network.task

    @classmethod
    @one_thread()
    def fit(cls, settings: S, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        from smoothcast.training.fit import train

        request = request.without_idle(task)
        panel = request.panel
        earlier = request.start and cls.restore(settings, task, request.start.state)
        sizes, moments = _sizes(panel, request.train), request.scaling()
        network = earlier.network if earlier else cls.network_type(settings, task, sizes, request.seed)
        moments = earlier.scales.moments.renewed(moments) if earlier else moments
        modules: Iterator[Any] = network.modules()
        for part in modules:
            if hasattr(part, "fused"):
                part.fused = request.training.backend == "auto"
        rows = training_rows(panel, request.train, task.horizon, network.warm_up)
        if len(rows) < FEWEST_WINDOWS:
            raise TooShortError(
                f"A network needs {FEWEST_WINDOWS} training windows, and these rows give {len(rows)}.",
                FEWEST_WINDOWS + min(network.warm_up, FEWEST_WINDOWS),
            )
        chances = sampling_chances(
            panel.starts, request.train, rows, task.horizon, request.training.recency
        ).cumsum()
        model = cls(network, Scales.of(panel, request.train, moments, network.anchor))
        scaled = model.view.scaled(panel, model.scales)

        def sample(size: int, rng: np.random.Generator, share: slice = slice(None)) -> Windows:
            drawn = np.searchsorted(chances, rng.random(size) * chances[-1])
            cutoffs = cutoffs_of_rows(panel.starts, rows[drawn][share])
            return model._windows(scaled, cutoffs, request.train[cutoffs.series])

        rng = np.random.default_rng(request.seed)
        typical = sample(SAMPLE_WINDOWS, rng)
        if not earlier:
            with torch.no_grad():
                network.prepare(typical)
        checked = request.validation[np.sort(rng.permutation(len(request.validation))[:CHECKED_WINDOWS])]
        parts = (checked[first : first + CHECKED_BATCH] for first in range(0, len(checked), CHECKED_BATCH))
        validation = [(model._windows(scaled, part, panel.lengths[part.series]), len(part)) for part in parts]
        plan = request.plan(getattr(settings, "step_share", 1.0), getattr(settings, "learning_rate", None))
        outcome = train(network, sample, len(rows), validation, plan)
        size = sum(parameter.numel() for parameter in network.parameters())
        info = FitInfo(outcome.chosen, outcome.curves, [], size)
        with torch.no_grad():
            network.eval().finish(typical, info)
        return model, info

    @one_thread()
    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        @torch.no_grad()
        def of_batch(batch: tuple[Windows, Floats, Floats]) -> Forecast:
            windows, mean, sd = batch
            return self.network.forecast(windows).affine(sd, mean)

        return Forecast.concatenate(mapped(of_batch, self.batches(panel, cutoffs, self.network.path_count)))

    @one_thread()
    @torch.no_grad()
    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        rng, batches = np.random.default_rng(self.network.seed), self.batches(panel, cutoffs, count)
        return np.concatenate(
            [
                self.network.paths(each, count, rng) * sd[..., None] + mean[..., None]
                for each, mean, sd in batches
            ]
        )

    def batches(self, panel: Panel, cutoffs: Cutoffs, paths: int) -> Iterator[tuple[Windows, Floats, Floats]]:
        """As `View.batches`, in tensors."""
        for windows, mean, sd in self.view.batches(self.scales, panel, cutoffs, paths):
            yield Windows(*map(torch.from_numpy, windows)), mean, sd

    @property
    def view(self) -> View:
        network = self.network
        return View(self.task, network.reach, network.span, network.anchor, network.calendar)

    def _windows(self, scaled: ScaledPanel, cutoffs: Cutoffs, visible: Ints) -> Windows:
        return Windows(*map(torch.from_numpy, self.view.windows(scaled, cutoffs, visible)))

    def state(self) -> State:
        values = {"sizes": self.network.sizes.model_dump(), "ids": self.scales.ids, "seed": self.network.seed}
        return State(values, weights_of(self.network) | self.scales.arrays())

    @classmethod
    def restore(cls, settings: S, task: Task, state: State) -> Self:
        network = cls.network_type(settings, task, Sizes.parse(state.values["sizes"]), state.values["seed"])
        load_weights(network, state.arrays)
        return cls(network, Scales.from_arrays(state.values["ids"], state.arrays))


def _sizes(panel: Panel, train: Ints) -> Sizes:
    seen = np.r_[0, np.cumsum(np.isfinite(panel.y))]
    widths = {kind: getattr(panel, kind).shape[1] for kind in ("past", "future", "time_features", "static")}
    values = (seen[panel.starts + train] - seen[panel.starts]).sum()
    return Sizes(length=int(np.median(train)), values=int(values), **widths)
