"""A user's model: two functions in a file of their configuration folder. docs/how-to/own-model.md has one."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from runpy import run_path
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field

from smoothcast.data.panel import Floats, Ints
from smoothcast.diagnostics.task import Task
from smoothcast.models.contract import State
from smoothcast.models.local.model import Arrays, GaussianForecast, PerSeriesModel, Series, SeriesRequest
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.files import sha256_of
from smoothcast.runtime.settings import CONFIG_VARIABLE, Settings, own_folder


class CodeChangedError(InputError):
    """A saved model's source file is not the one that it was fitted with."""


class History(NamedTuple):
    """One series up to a cutoff. Gaps are NaN."""

    y: Floats  # [step]
    past: Floats  # [step, covariate]
    future: Floats  # [step + horizon, covariate]
    season: int
    horizon: int


class CustomSettings(Settings):
    source: str = Field(pattern=r"^[a-z][a-z0-9_]*$")  # so a saved model can name no file outside the folder
    options: dict[str, Any] = {}

    @property
    def file(self) -> Path:
        folder = own_folder()
        if not folder or not (path := folder / "model" / f"{self.source}.py").is_file():
            raise InputError(
                f"This model's code is model/{self.source}.py in a configuration folder of your own."
                f" Name that folder with --config-dir or {CONFIG_VARIABLE}."
            )
        return path

    def digest(self) -> str:
        return sha256_of(self.file)


class Custom(PerSeriesModel[CustomSettings]):
    settings_type = CustomSettings

    def __init__(self, settings: CustomSettings, *others: Any) -> None:
        super().__init__(settings, *others)
        self.digest = settings.digest()
        self.learn, self.foresee = _functions(settings.file, self.digest)

    def state(self) -> State:
        state = super().state()
        return State(state.values | {"digest": self.digest}, state.arrays)

    @classmethod
    def restore(cls, settings: CustomSettings, task: Task, state: State) -> Self:
        if state.values.get("digest") not in (None, settings.digest()):
            raise CodeChangedError(
                f"{settings.file} has been edited since this model was fitted, so its forecasts would change."
                " Restore that file, or fit the model again."
            )
        return super().restore(settings, task, state)

    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        fitted = self.learn(self._history(series, len(series.y)), **self.settings.options)
        if fitted is None:
            return None
        return {"fitted": np.ones(1)} | {
            f"own.{name}": np.asarray(v, np.float64) for name, v in fitted.items()
        }

    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        fitted = {name.removeprefix("own."): array for name, array in fit.items() if name != "fitted"}
        mean, sd = np.empty((2, len(known), self.task.horizon))
        for cutoff, steps in enumerate(known):
            answer = self.foresee(fitted, self._history(series, steps), **self.settings.options)
            try:
                mean[cutoff], sd[cutoff] = answer
            except (TypeError, ValueError):
                raise RunError(
                    f"forecast() in {self.settings.file} must give (mean, sd), each a horizon long."
                ) from None
        return GaussianForecast(mean, sd)

    def _history(self, series: Series, steps: int) -> History:
        horizon = self.task.horizon
        parts = series.y[:steps], series.past[:steps], series.future[: steps + horizon]
        return History(parts[0].copy(), parts[1].copy(), parts[2].copy(), self.season, horizon)


@cache
def _functions(file: Path, digest: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    names = run_path(str(file))
    if missing := [name for name in ("fit", "forecast") if not callable(names.get(name))]:
        raise InputError(f"{file} has no function {missing[0]}(). Define both fit() and forecast().")
    return names["fit"], names["forecast"]
