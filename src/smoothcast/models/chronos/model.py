"""Chronos-2 behind the model contract. Fitting only finds the weights and chooses what it is shown."""

import sys
import uuid
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveInt

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import LEVELS, MASSES, Forecast
from smoothcast.models.chronos import weights
from smoothcast.models.chronos.inputs import View, groups_of, view_of
from smoothcast.models.contract import FitInfo, FitRequest, Model, Sampling, State
from smoothcast.runtime import deadlines
from smoothcast.runtime.errors import InputError, UnsuitableError
from smoothcast.runtime.settings import Settings
from smoothcast.runtime.threads import mapped

CALL_TOKENS = 25  # what a pass through the weights costs, however little it forecasts
LOAD_SECONDS = 10.0  # of its libraries and weights, which no deadline can interrupt


class ChronosSettings(Settings):
    """`conf/model/chronos2.yaml` explains each key."""

    weights: str | None = None
    context: int = Field(2048, ge=16, le=8192)
    group: PositiveInt = 32
    precision: Literal["auto", "float32", "bfloat16"] = "auto"
    backtest_tokens: PositiveInt = 4000
    backtest_forecasts: PositiveInt = 16
    most_tokens: PositiveInt = 60_000

    def digest(self) -> str:
        """New each time while the weights are missing, so that a comparison tries again."""
        try:
            folder = weights.is_installed() and weights.local_folder(self.weights)
        except UnsuitableError:
            folder = None
        return str((folder / weights.WEIGHTS).stat().st_mtime_ns) if folder else uuid.uuid4().hex


@dataclass(frozen=True)
class Chronos(Model[ChronosSettings]):
    prior_group = "foundation"
    cost, trial_share = 30.0, 0.0
    packages = ("torch", "chronos-forecasting", "httpx")
    settings_type = ChronosSettings
    local = warm = open_ended = sampled = True

    settings: ChronosSettings
    sha256: str
    view: View
    horizon: int

    @property
    def joint(self) -> bool:
        return self.settings.group > 1

    @classmethod
    def fit(cls, settings: ChronosSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        info, panel = FitInfo(), request.panel
        if request.start:  # a saved model keeps its weights, whatever the panel has grown to
            return cls.restore(settings, task, request.start.state), info
        deadlines.check(0 if "transformers" in sys.modules else LOAD_SECONDS)
        view = view_of(panel, task, settings.context)
        if (tokens := view.tokens(panel.lengths, task.horizon).sum()) > settings.most_tokens:
            raise UnsuitableError(
                f"The panel is too large for it: one forecast of all {len(panel):,} series takes {tokens:,}"
                f" tokens, and model.chronos2.most_tokens is {settings.most_tokens:,}."
            )
        return cls(
            settings, weights.sha256_of(weights.fetched_folder(settings.weights)), view, task.horizon
        ), info

    def sampling(self, panel: Panel, cutoffs: Cutoffs) -> Sampling:
        groups = groups_of(panel, cutoffs, self.settings.group)
        tokens = self.view.tokens(cutoffs.known, self.horizon)
        costs = np.array([CALL_TOKENS + tokens[rows].sum() for rows in groups])
        whole = CALL_TOKENS + self.view.tokens(panel.lengths, self.horizon).sum()
        budget = min(self.settings.backtest_tokens, self.settings.backtest_forecasts * whole)
        return Sampling(groups, costs / budget)

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        try:
            folder = weights.fetched_folder(self.settings.weights)
        except UnsuitableError as error:
            raise InputError(f"This model needs Chronos-2. {error}") from None
        if weights.sha256_of(folder) != self.sha256:
            raise InputError(
                f"{folder} holds other weights than this model was fitted with, whose SHA-256 is"
                f" {self.sha256}. {weights.BY_HAND if self.sha256 == weights.SHA256 else 'Restore those.'}"
            )
        from smoothcast.models.chronos.network import loaded, quantiles_of
        from smoothcast.models.modules import one_thread

        pipeline = loaded(folder, self.sha256, self.settings.precision)
        quantiles: Floats = np.empty((len(cutoffs), self.horizon, len(LEVELS)))

        def fill(rows: Ints) -> None:
            shown = [
                self.view.at(panel, cutoffs.series[row], cutoffs.known[row], self.horizon) for row in rows
            ]
            inputs, centres, scales = zip(*shown, strict=True)
            found = quantiles_of(pipeline, list(inputs), self.horizon)
            quantiles[rows] = (np.array(centres) + np.array(scales) * np.nan_to_num(found).T).T

        with one_thread():  # for each group, so that the numbers do not depend on the threads
            mapped(fill, groups_of(panel, cutoffs, self.settings.group))
        return Forecast(quantiles @ MASSES, quantiles)

    def state(self) -> State:
        revision = weights.REVISION if self.sha256 == weights.SHA256 else None
        return State({"revision": revision, "sha256": self.sha256, "view": self.view._asdict()})

    @classmethod
    def restore(cls, settings: ChronosSettings, task: Task, state: State) -> Self:
        view = View(**state.values["view"])
        view = view._replace(past=tuple(view.past), future=tuple(view.future))
        return cls(settings, state.values["sha256"], view, task.horizon)
