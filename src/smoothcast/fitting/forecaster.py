"""A fitted model with all it needs to forecast from a user's table."""

from dataclasses import dataclass, replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from smoothcast.data.covariates import has_future
from smoothcast.data.frames import table_like
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.prepared import forecast_notes
from smoothcast.data.table import Table
from smoothcast.explain.effects import effect_explanations, effects_of
from smoothcast.explain.explanation import Explanation, explanation_frame
from smoothcast.explain.models import own_explanations
from smoothcast.explain.probes import probes
from smoothcast.fitting.experience import Experience
from smoothcast.fitting.fitted import Context, Fitted
from smoothcast.fitting.update import updated
from smoothcast.forecasts.calibration import Calibration
from smoothcast.forecasts.frames import step_frame, with_forecast
from smoothcast.forecasts.paths import restretched
from smoothcast.models.contract import State
from smoothcast.models.registry import Recipe
from smoothcast.models.store import read_model, write_model
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

FEWEST_PATHS = 200  # drawn, so that their quantiles are worth matching


@dataclass(frozen=True, repr=False)
class Forecaster(Fitted):
    """What `smoothcast.fit` and `smoothcast.load` return."""

    def __repr__(self) -> str:
        return f"Forecaster({self.name!r}, horizon={self.horizon})"

    def predict(self, table: pd.DataFrame, *, as_of: object = None) -> pd.DataFrame:
        """The horizon after each series' last value, or after `as_of`: `unique_id, ds, step, mean` and
        the quantiles."""
        return self.predict_table(self.noted(table_like(table, self.context.columns, as_of)))

    def noted(self, table: Table) -> Table:
        """Tell the user of ragged ends and of gaps in the horizon, as a comparison does at its start."""
        for note in forecast_notes(table, self.horizon, self.context.encoding):
            progress.note(note)
        return table

    def paths(self, table: pd.DataFrame, count: int = 500, *, as_of: object = None) -> pd.DataFrame:
        """Simulated futures, stretched to agree with the calibrated bands: `unique_id, ds, step, path, y`."""
        if count < 1:
            raise InputError(f"Cannot draw {count} paths. Ask for at least one.")
        panel, timestamps = self._panel(table_like(table, self.context.columns, as_of))
        (familiar, units), ends = self._familiar(panel, timestamps), panel.ends()
        paths = self.model.paths(familiar, ends, max(count, FEWEST_PATHS))
        paths = restretched(paths, self.calibrated(familiar, ends)) * units[:, None, None]
        paths = self.bounds(panel, ends).clip(paths.swapaxes(1, 2))[..., :count]
        steps = step_frame(panel, timestamps, ends, self.horizon).drop(columns=["cutoff", "y"])
        steps = steps.loc[steps.index.repeat(count)].reset_index(drop=True)
        return steps.assign(path=steps.index % count, y=paths.ravel())

    def explain(self, table: pd.DataFrame) -> pd.DataFrame:
        """What the model shows about each series, a row per point of each explanation's lines."""
        panel, timestamps = self.context.encoding.panel(table_like(table, self.context.columns), self.horizon)
        frames = [
            explanation_frame(
                [*effects, *self.explanations(panel, i)], panel.ids[i], timestamps[panel.starts[i] :]
            )
            for i, effects in enumerate(self.effects(panel, np.arange(len(panel))))
        ]
        return pd.concat(frames, ignore_index=True)

    def effects(self, panel: Panel, series: Ints) -> list[list[Explanation]]:
        """For each of some series: past its end or, if no covariate is known there, over its last horizon."""
        ends, context = panel.ends()[series], self.context
        if np.isnan(panel.future[panel.target_rows(panel.ends(), self.horizon)]).all((0, 1)).any():
            ends = replace(ends, known=(ends.known - self.horizon).clip(min=1))
        found = effects_of(self.raw, panel, ends, self.horizon, context.encoding, context.columns.future)
        return [effect_explanations(found, *each) for each in enumerate(ends.known.tolist())]

    def explanations(self, panel: Panel, index: int) -> list[Explanation]:
        columns, task = self.context.columns, self.context.task
        if not self.model.joint:  # then the other series would only cost time
            panel, index = panel.only(index), 0
        names = self.context.encoding.names(columns.past + columns.future)
        own = own_explanations(self.recipe.kind, self.model, panel, index, names)
        return [*own, *probes(self.raw, panel, index, task)]

    def predict_table(self, table: Table) -> pd.DataFrame:
        return self.predict_panel(*self._panel(table))

    def _panel(self, table: Table) -> tuple[Panel, pd.Index]:
        if not has_future(table, self.horizon, self.context.encoding.marked):
            names = ", ".join(map(repr, table.schema.future))
            raise InputError(
                f"The model needs the future covariates {names}. Add {self.horizon} rows after each"
                " series' last target value, with those columns filled in and the target empty."
            )
        return self.context.encoding.panel(table, self.horizon)

    def predict_panel(self, panel: Panel, timestamps: pd.Index) -> pd.DataFrame:
        steps = step_frame(panel, timestamps, panel.ends(), self.horizon).drop(columns=["cutoff", "y"])
        familiar, units = self._familiar(panel, timestamps)
        forecast = self.calibrated(familiar, panel.ends()).affine(units[:, None], np.zeros((1, 1)))
        return with_forecast(steps, self.bounds(panel, panel.ends()).apply(forecast))

    def _familiar(self, panel: Panel, timestamps: pd.Index) -> tuple[Panel, Floats]:
        """The panel on the scale that the model learned, and the [series] factors that lead back."""
        if not self.experience:
            return panel, np.ones(len(panel))
        units = self.experience.units(panel, timestamps)
        for note in self.experience.notes(panel, timestamps, units, self.horizon):
            progress.note(note)
        return panel.in_units(units), units

    def update(self, table: pd.DataFrame, *, as_of: object = None) -> Self:
        """A new model that has also learned from the rows that `table` adds to the history."""
        return self.update_table(table_like(table, self.context.columns, as_of))

    def update_table(self, table: Table) -> Self:
        return updated(self, *self.context.encoding.panel(table, self.horizon)).model

    def save(self, folder: str | PathLike[str]) -> None:
        write_model(Path(folder), *self._state())

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls._restore(*read_model(folder))

    def __reduce__(self) -> tuple[Any, ...]:
        """It passes between processes as the plain data that `save` writes."""
        return self._restore, self._state()

    def _state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        state = self.model.state()
        calibration, learned = self.calibration.state() if self.calibration else (None, {})
        content = {
            "smoothcast": version("smoothcast"),
            "name": self.name,
            "recipe": self.recipe.entry(),
            "context": self.context.model_dump(mode="json"),
            "state": state.values,
            "calibration": calibration,
            "experience": self.experience and self.experience.model_dump(mode="json"),
        }
        return content, state.arrays | learned

    @classmethod
    def _restore(cls, content: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        recipe, context = Recipe.parse(content["name"], content["recipe"]), Context.parse(content["context"])
        kind, settings = recipe.build(context.task)
        model = kind.restore(settings, context.task, State(content["state"], arrays))
        calibration = content["calibration"] and Calibration.restore(content["calibration"], arrays)
        experience = Experience.parse(content["experience"]) if content.get("experience") else None
        return cls(recipe, context, model, calibration, experience)
