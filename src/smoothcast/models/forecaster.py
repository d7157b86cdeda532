"""A fitted model with all it needs to forecast from a user's table."""

from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Self

import pandas as pd

from smoothcast.data.encoding import Encoding, has_future
from smoothcast.data.frames import table_like
from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.data.table import Schema, Table
from smoothcast.diagnostics.task import Task
from smoothcast.errors import InputError
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import step_frame, with_forecast
from smoothcast.models.contract import Model, State
from smoothcast.models.registry import Recipe
from smoothcast.models.store import read_model, write_model
from smoothcast.settings import Settings


class Context(Settings):
    """The data that a model was fitted for."""

    columns: Schema
    encoding: Encoding
    task: Task
    allow_negative: bool = False


@dataclass(frozen=True, repr=False)
class Forecaster:
    """What `smoothcast.fit` and `smoothcast.load` return."""

    recipe: Recipe
    context: Context
    model: Model

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def horizon(self) -> int:
        return self.context.task.horizon

    def __repr__(self) -> str:
        return f"Forecaster({self.name!r}, horizon={self.horizon})"

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """The horizon after each series' last value: `unique_id, ds, step, mean` and the quantiles."""
        return self.continue_table(table_like(table, self.context.columns))

    def continue_table(self, table: Table) -> pd.DataFrame:
        if not has_future(table, self.horizon):
            names = ", ".join(map(repr, table.schema.future))
            raise InputError(
                f"The model needs the future covariates {names}. Add {self.horizon} rows after each"
                " series' last target value, with those columns filled in and the target empty."
            )
        return self.continue_panel(*self.context.encoding.panel(table, self.horizon))

    def continue_panel(self, panel: Panel, stamps: pd.Index) -> pd.DataFrame:
        steps = step_frame(panel, stamps, panel.ends(), self.horizon).drop(columns=["cutoff", "y"])
        return with_forecast(steps, self.raw(panel, panel.ends()))

    def raw(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        """The model's own forecasts. It is shown nothing after each series' last cutoff."""
        if not len(cutoffs):
            return Forecast.empty(self.horizon)
        visible = panel.lengths.copy()
        visible[cutoffs.series] = cutoffs.known
        forecast = self.model.forecast(panel.until(visible), cutoffs)
        return Bounds.of(panel, cutoffs, self.context.allow_negative).apply(forecast)

    def save(self, folder: str | PathLike[str]) -> None:
        state = self.model.state()
        content = {
            "smoothcast": version("smoothcast"),
            "name": self.name,
            "recipe": self.recipe.entry(),
            "context": self.context.model_dump(mode="json"),
            "state": state.values,
        }
        write_model(Path(folder), content, state.arrays)

    @classmethod
    def load(cls, folder: Path) -> Self:
        content, arrays = read_model(folder)
        recipe, context = Recipe.parse(content["name"], content["recipe"]), Context.parse(content["context"])
        kind, settings = recipe.build()
        return cls(recipe, context, kind.restore(settings, context.task, State(content["state"], arrays)))
