"""A fitted model with all it needs to forecast from a user's table."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from smoothcast.charts.fan import fan_chart
from smoothcast.data.frames import table_like
from smoothcast.data.panel import Ints, Panel
from smoothcast.data.prepared import forecast_notes
from smoothcast.data.table import Table
from smoothcast.explain.effects import effect_explanations, effects_of
from smoothcast.explain.explanation import Explanation, explanation_frame
from smoothcast.explain.models import own_explanations
from smoothcast.explain.probes import probes
from smoothcast.fitting.fitted import Fitted
from smoothcast.fitting.outlook import Outlook, checked_horizon, outlook
from smoothcast.fitting.simulation import simulated
from smoothcast.fitting.storage import restored, state_of
from smoothcast.fitting.update import updated, with_updated_totals
from smoothcast.forecasts.frames import with_labels
from smoothcast.forecasts.quantiles import added_levels
from smoothcast.models.store import read_model, write_model
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Levels = float | Iterable[float] | None


@dataclass(frozen=True, repr=False)
class Forecaster(Fitted):
    """What `smoothcast.fit` and `smoothcast.load` return."""

    def __repr__(self) -> str:
        return f"Forecaster({self.name!r}, horizon={self.horizon})"

    def predict(
        self,
        table: pd.DataFrame,
        *,
        as_of: object = None,
        horizon: int | None = None,
        quantiles: Levels = None,
    ) -> pd.DataFrame:
        """The horizon after each series' last value, or after `as_of`: `unique_id, ds, step, mean` and
        the quantiles, with any further `quantiles`."""
        levels = added_levels(quantiles)
        return self.outlook(table_like(table, self.context.columns, as_of), horizon).frame(levels)

    def predict_totals(
        self,
        table: pd.DataFrame,
        *,
        as_of: object = None,
        horizon: int | None = None,
        quantiles: Levels = None,
    ) -> pd.DataFrame:
        """As `predict`, for the totals that it was fitted with: the id columns, empty where summed over."""
        levels = added_levels(quantiles)
        return self.outlook(table_like(table, self.context.columns, as_of), horizon).totals_frame(levels)

    def outlook(self, table: Table, horizon: int | None = None) -> Outlook:
        """Also tells the user of ragged ends and of gaps in the horizon, as a comparison does."""
        horizon = checked_horizon(self, horizon, len(table.lengths))
        for note in forecast_notes(table, horizon, self.context.encoding):
            progress.note(note)
        return outlook(self, table, horizon)

    def paths(
        self, table: pd.DataFrame, count: int = 500, *, as_of: object = None, horizon: int | None = None
    ) -> pd.DataFrame:
        """Simulated futures that agree with the calibrated bands: `unique_id, ds, step, path, y`."""
        if count < 1:
            raise InputError(f"Cannot draw {count} paths. Ask for at least one.")
        ahead = self.outlook(table_like(table, self.context.columns, as_of), horizon)
        steps = ahead.steps()
        steps = steps.loc[steps.index.repeat(count)].reset_index(drop=True)
        return steps.assign(path=steps.index % count, y=simulated(self, ahead, count).ravel())

    def plot(
        self,
        table: pd.DataFrame,
        series: str | None = None,
        *,
        as_of: object = None,
        horizon: int | None = None,
    ) -> "Figure":
        """The fan chart of one series, or of the first few with a menu, as a plotly figure."""
        read = table_like(table, self.context.columns, as_of)
        return fan_chart(read.frame, self.outlook(read, horizon).frame(), series)

    def explain(self, table: pd.DataFrame) -> pd.DataFrame:
        """What the model shows about each series, a row per point of each explanation's lines."""
        read = table_like(table, self.context.columns)
        panel, timestamps = self.context.encoding.panel(read, self.horizon)
        frames = [
            explanation_frame(
                [*effects, *self.explanations(panel, i)], panel.ids[i], timestamps[panel.starts[i] :]
            )
            for i, effects in enumerate(self.effects(panel, np.arange(len(panel))))
        ]
        return with_labels(pd.concat(frames, ignore_index=True), read.labels)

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

    def update(self, table: pd.DataFrame, *, as_of: object = None) -> Self:
        """A new model that has also learned from the rows that `table` adds to the history."""
        return self.update_table(table_like(table, self.context.columns, as_of))

    def update_table(self, table: Table) -> Self:
        return with_updated_totals(
            updated(self, *self.context.encoding.panel(table, self.horizon)).model, table
        )

    def save(self, folder: str | PathLike[str]) -> None:
        write_model(Path(folder), *state_of(self))

    @classmethod
    def load(cls, folder: Path) -> Self:
        return restored(cls, *read_model(folder))

    def __reduce__(self) -> tuple[Any, ...]:
        """It passes between processes as the plain data that `save` writes."""
        return restored, (type(self), *state_of(self))
