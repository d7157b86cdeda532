"""The pretrained network behind the model contract. Fitting only takes a copy of its weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.pretrained import forward
from smoothcast.models.pretrained.covariates import Covariates, Extras, extras_of
from smoothcast.models.pretrained.forward import NUMPY, Architecture, Weights
from smoothcast.models.pretrained.head import Law, law_of, mean_of, with_effects
from smoothcast.models.pretrained.long_view import LongView
from smoothcast.models.pretrained.peers import peer_index
from smoothcast.models.pretrained.queries import Queries
from smoothcast.models.pretrained.windows import SeriesInputs, extents, queries_of, windows_of
from smoothcast.models.store import MANIFEST, read_model
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.settings import Settings
from smoothcast.runtime.threads import mapped

SHIPPED = Path(__file__).parent / "assets"
BATCH_WINDOWS, BATCH_QUERIES = 64, 8192


class PretrainedSettings(Settings):
    weights: str | None = None  # a folder that `make pretrain` wrote; by default the shipped one
    peers: bool = True  # read the panel's other series

    def read(self) -> tuple[dict[str, Any], Weights]:
        folder = Path(self.weights).expanduser() if self.weights else SHIPPED
        about, weights = read_model(folder) if (folder / MANIFEST).is_file() else ({}, {})
        if "architecture" not in about:
            raise InputError(
                f"{folder} holds no pretrained weights. Set weights to a folder that `make pretrain` wrote."
            )
        return about, weights

    def digest(self) -> str:
        return self.read()[0]["arrays_sha256"]


@dataclass(frozen=True)
class Pretrained(Model[PretrainedSettings]):
    prior_group = "pretrained"
    cost = 1.0
    settings_type = PretrainedSettings
    local = warm = open_ended = True

    architecture: Architecture
    weights: Weights
    periods: tuple[float, ...]
    horizon: int
    peers: bool
    idle: tuple[int, ...] = ()  # the future covariates that showed no relation to the target

    @property
    def joint(self) -> bool:
        return self.peers

    @classmethod
    def fit(cls, settings: PretrainedSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        periods = task.seasons if request.periods is None else request.periods
        others = [f"{period:g}" for period in periods[2:]]
        notes = [f"It reads two seasons, so it leaves out {', '.join(others)}."] if others else []
        if request.start:  # a saved model keeps its own weights
            return cls.restore(settings, task, request.start.state), FitInfo(notes=notes)
        about, weights = settings.read()
        architecture = Architecture.parse(about["architecture"])
        model = cls(architecture, weights, periods[:2], task.horizon, settings.peers, task.idle_future)
        return model, FitInfo(notes=notes)

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        source, covariates, horizon = self.source(panel), self.covariates(panel), self.horizon
        starts, stops = extents(panel, cutoffs, source.periods)
        ahead = panel.target_rows(cutoffs, horizon) + 1 - stops[:, None]
        mean, quantiles = np.empty((len(cutoffs), horizon)), np.empty((len(cutoffs), horizon, len(LEVELS)))

        def fill(rows: Ints) -> None:
            known = stops[rows, None].repeat(horizon, 1)
            queries, view, extras = self.read(
                source, covariates, cutoffs.series[rows], starts[rows], known, ahead[rows]
            )
            law = self.law(queries, view, extras)
            own = mean_of(np.maximum(law.quantiles, queries.floor[:, None]), law.skew, queries, NUMPY)
            mean[rows] = (queries.last + queries.scale * own).reshape(-1, horizon)
            spread = queries.last[:, None] + queries.scale[:, None] * np.sort(law.quantiles)
            quantiles[rows] = spread.reshape(len(rows), horizon, -1)

        mapped(fill, in_batches(cutoffs.known, horizon))  # by no value, so that none moves another's rounding
        return Forecast(mean, quantiles)

    def source(self, panel: Panel) -> SeriesInputs:
        index = peer_index(panel) if self.peers and len(panel) > 1 else np.zeros(0)
        read = ~np.isin(np.arange(panel.future.shape[1]), self.idle)
        return SeriesInputs.of(panel, self.periods, index, panel.future[:, read])

    def covariates(self, panel: Panel) -> Covariates | None:
        return None

    def read(
        self,
        source: SeriesInputs,
        covariates: Covariates | None,
        series: Ints,
        starts: Ints,
        known: Ints,
        ahead: Ints,
    ) -> tuple[Queries, LongView | None, Extras | None]:
        """All that the head is given, with the body's state before the features. See `windows_of`."""
        queries, view = queries_of(windows_of(source, starts, known, ahead), self.architecture)
        states = forward.states(self.architecture, self.weights["cell"], queries.inputs)
        parts = [states[queries.position, :, queries.window], queries.features]
        queries = queries._replace(features=np.hstack([*parts, view.features] if view else parts))
        return (
            queries,
            view,
            covariates and extras_of(covariates, source, series, starts, known, ahead, queries.scale),
        )

    def law(self, queries: Queries, view: LongView | None, extras: Extras | None) -> Law:
        weights = self.weights
        hidden = forward.head(
            self.architecture, weights, queries.features, extras.features @ weights["mix"] if extras else 0.0
        )
        if extras:
            queries, view = with_effects(queries, view, hidden @ weights["effects"], extras.references)
        return law_of(forward.affine(weights, "last", hidden), queries, view, NUMPY)

    def state(self) -> State:
        values = {"architecture": self.architecture.model_dump(), "periods": self.periods}
        return State(values, {f"network.{name}": array for name, array in self.weights.items()})

    @classmethod
    def restore(cls, settings: PretrainedSettings, task: Task, state: State) -> Self:
        weights = {
            name.removeprefix("network."): array
            for name, array in state.arrays.items()
            if name.startswith("network.")
        }
        architecture = Architecture.parse(state.values["architecture"])
        periods = tuple(state.values["periods"])
        return cls(architecture, weights, periods, task.horizon, settings.peers, task.idle_future)


def in_batches(lengths: Ints, each: int) -> Iterator[Ints]:
    """Windows of like length together, since the body runs for the longest of a batch."""
    order, size = np.argsort(lengths, kind="stable"), int(np.clip(BATCH_QUERIES // each, 1, BATCH_WINDOWS))
    return (order[first : first + size] for first in range(0, len(order), size))
