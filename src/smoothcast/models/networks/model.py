"""A composed network as a model. It holds plain arrays, and imports torch only for what needs it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.data.windows import Windows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.tails import with_tail
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.networks.forward import Forward, is_covered
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.tables import Tables
from smoothcast.models.windowed.batches import Sizes, View
from smoothcast.models.windowed.scales import Scales
from smoothcast.runtime.threads import mapped

if TYPE_CHECKING:
    from smoothcast.models.networks.network import InTorch, Network


@dataclass(eq=False)
class NetworkModel(Model[NetworkSettings]):
    prior_group = "learned"
    settings_type = NetworkSettings
    by_gradients = stops_early = warm = True

    settings: NetworkSettings
    task: Task
    stored: State

    @classmethod
    def gains_from_seeds(cls, chosen: dict[str, Any]) -> bool:
        return True

    @classmethod
    def fit(cls, settings: NetworkSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        from smoothcast.models.networks.network import InTorch

        trained, info = InTorch.fit(settings, task, request)
        model = cls(settings, task, trained.state())
        model.in_torch = trained
        return model, info

    @cached_property
    def in_torch(self) -> "InTorch":
        from smoothcast.models.networks.network import InTorch

        return InTorch.restore(self.settings, self.task, self.stored)

    @property
    def network(self) -> "Network":
        return self.in_torch.network

    @property
    def scales(self) -> Scales:
        return Scales.from_arrays(self.stored.values["ids"], self.stored.arrays)

    def batches(self, panel: Panel, cutoffs: Cutoffs, paths: int) -> Iterator[tuple[Windows, Floats, Floats]]:
        """Of tensors."""
        return self.in_torch.batches(panel, cutoffs, paths)

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        forecast = (self._in_numpy if is_covered(self.settings) else self.in_torch.forecast)(panel, cutoffs)
        if self.settings.head == "count":  # scaling there and back has left them nearly whole
            return replace(forecast, quantiles=forecast.quantiles.round())
        if self.task.sparse and self.settings.head == "quantile":
            return with_tail(forecast, panel, cutoffs)
        return forecast

    def _in_numpy(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        sizes = Sizes.parse(self.stored.values["sizes"])
        tables = Tables.of(self.settings, self.task, sizes.length)
        forward = Forward(self.settings, tables, sizes.future, self.stored.arrays)
        view = View(self.task, tables.reach, tables.span, tables.lags.anchor, self.settings.calendar)

        def of_batch(batch: tuple[Windows, Floats, Floats]) -> Forecast:
            windows, mean, sd = batch
            return forward(windows).affine(sd, mean)

        return Forecast.concatenate(mapped(of_batch, view.batches(self.scales, panel, cutoffs, 1)))

    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        return self.in_torch.paths(panel, cutoffs, count)

    def state(self) -> State:
        return self.stored

    @classmethod
    def restore(cls, settings: NetworkSettings, task: Task, state: State) -> Self:
        own = {name: array for name, array in state.arrays.items() if not name.startswith("calibration.")}
        return cls(settings, task, State(state.values, own))
