"""A fitted model with all it needs to forecast from a user's table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from smoothcast.charts.fan import fan_chart
from smoothcast.data.delivery import Delivery
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.prepared import check_bounds, forecast_notes
from smoothcast.data.screening.listing import anomalies, screening_notes, with_sentinels
from smoothcast.data.table import Table
from smoothcast.explain.effects import effect_explanations, effects_of
from smoothcast.explain.explanation import Explanation, explanation_frame, named_values
from smoothcast.explain.models import own_explanations
from smoothcast.explain.probes import probes
from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.fitting.loop.outputs import Outputs
from smoothcast.fitting.loop.paths import simulated
from smoothcast.fitting.loop.prediction import checked_horizon, predict_table
from smoothcast.fitting.loop.sampling import cost_of
from smoothcast.fitting.loop.storage import restored, state_of
from smoothcast.fitting.loop.update import updated, with_updated_totals
from smoothcast.fitting.loop.upgrade import upgraded
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import with_labels
from smoothcast.forecasts.prediction import Prediction
from smoothcast.forecasts.quantiles import added_levels
from smoothcast.models.store import read_model, write_model
from smoothcast.planning.attached import attached
from smoothcast.planning.periods import Question
from smoothcast.reading.frames import as_pandas, table_like, with_ids_of, with_leading_zeros
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Levels = float | Iterable[float] | None
Attachment: TypeAlias = str | PathLike[str] | pd.DataFrame | None

REPLAY_SHARE = 0.2  # of a costly member's budget for a backtest, the most that explaining a series spends


@dataclass(frozen=True, repr=False)
class Forecaster(PanelForecaster):
    """A fitted model with its calibration, which `fit` and `load` return.

    Attributes:
        name: The model's name on the leaderboard.
        horizon: The number of steps that it was fitted for.
        gap: The steps between the cutoff and the first of those.
    """

    def __repr__(self) -> str:
        return f"Forecaster({self.name!r}, horizon={self.horizon}{f', gap={self.gap}' if self.gap else ''})"

    def predict(
        self,
        table: pd.DataFrame,
        *,
        as_of: object = None,
        horizon: int | None = None,
        quantiles: Levels = None,
        outliers: Literal["auto", "keep"] | None = None,
        floor: float | None = None,
        cap: float | None = None,
        gap: int | None = None,
        over: int | str | None = None,
        statistic: Literal["sum", "max"] = "sum",
        above: float | None = None,
        like: str | Sequence[str] | Mapping[Any, Any] | None = None,
        adjustments: Attachment = None,
        what_if: Attachment = None,
    ) -> pd.DataFrame:
        """Forecast each series. Future covariates are read from the rows after its last value.

        Args:
            table: The history, as a tidy table or with the columns of the file that the model was fitted on.
            as_of: A time to forecast every series from. By default each goes on from its last value.
            horizon: The number of steps, if it is not the model's own.
            quantiles: Levels to add to the usual thirteen, such as 0.99.
            outliers: `"keep"` believes every reading. By default it is as in the fit.
            floor: The least value that the target can take, if not the fit's.
            cap: The greatest value that the target can take, if not the fit's.
            gap: The steps between the cutoff and the first that is forecast, if not the fit's.
            over: Forecast periods in place of steps: of so many steps, `"all"`, or such as `"MS"` or `"D"`.
            statistic: What a period is forecast by: its `"sum"`, or its peak as `"max"`.
            above: A limit. The column `p_above` gives the chance of passing it.
            like: The series that new ones resemble, as in `{"new": ["old", "other"]}`.
            adjustments: A file or a frame with a planner's changes, which give the column `adjusted`.
            what_if: A file or a frame with a second plan. Its forecast and the `difference` stand beside.

        Returns:
            A frame with `unique_id`, `ds`, `step`, `mean` and a column for each quantile, such as `q0.9`.
            Periods have `steps` in place of `step`.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> model = smoothcast.fit(table, "ets", horizon=24)
            >>> model.predict(table, horizon=2, quantiles=0.99).columns[-2:].tolist()
            ['q0.975', 'q0.99']
        """
        levels, question = (
            added_levels(quantiles),
            Question.parse({"over": over, "statistic": statistic, "above": above}),
        )
        model = self.with_screening(outliers=outliers, floor=floor, cap=cap)
        read = attached(model._read(table, as_of, like), {"adjustments": adjustments, "what_if": what_if})
        return self._like(table, model.outputs(read, horizon, levels, question, gap).answer())

    def predict_totals(
        self,
        table: pd.DataFrame,
        *,
        as_of: object = None,
        horizon: int | None = None,
        quantiles: Levels = None,
        gap: int | None = None,
        over: int | str | None = None,
        statistic: Literal["sum", "max"] = "sum",
        above: float | None = None,
        adjustments: Attachment = None,
        what_if: Attachment = None,
    ) -> pd.DataFrame:
        """Forecast the totals. The model must be the champion of a comparison that had `totals=`.

        Args:
            table: The history, as a tidy table or with the columns of the file that the model was fitted on.
            as_of: A time to forecast every series from. By default each goes on from its last value.
            horizon: The number of steps, if it is not the model's own.
            quantiles: Levels to add to the usual thirteen, such as 0.99.
            gap: As for `predict`.
            over: As for `predict`.
            statistic: As for `predict`.
            above: As for `predict`.
            adjustments: As for `predict`. The series' changes are carried into their totals.
            what_if: As for `predict`.

        Returns:
            A frame like that of `predict`. Its id columns are empty where they were summed over.

        Example:
            >>> table = smoothcast.read("examples/sales.csv", target="units", totals="shop")
            >>> model = smoothcast.compare(table, 7, models="naive").champion
            >>> model.predict_totals(table)["shop"].unique().tolist()
            ['north', 'south', 'west']
        """
        levels, question = (
            added_levels(quantiles),
            Question.parse({"over": over, "statistic": statistic, "above": above}),
        )
        read = attached(self._read(table, as_of), {"adjustments": adjustments, "what_if": what_if})
        return self._like(table, self.outputs(read, horizon, levels, question, gap).answer(totals=True))

    def outputs(
        self,
        table: Table,
        horizon: int | None,
        levels: tuple[float, ...],
        question: Question,
        gap: int | None = None,
    ) -> Outputs:
        model, horizon = self, self.horizon if horizon is None else horizon
        if gap not in (None, self.gap):
            if isinstance(gap, bool) or not isinstance(gap, Integral) or gap < 0:
                raise InputError(f"The gap cannot be {gap!r}. Give a whole number of steps, or 0.")
            model = replace(self, context=self.context.replace(delivery=Delivery(gap=int(gap))))
        return Outputs(model, table, model.predict_table(table, horizon), levels, question)

    def predict_table(self, table: Table, horizon: int | None = None) -> Prediction:
        """Also tells the user of ragged ends, gaps in the horizon and new readings that were set aside."""
        horizon = checked_horizon(self, horizon, len(table.lengths))
        check_bounds(replace(table, schema=self.context.columns))
        issued, skipped = self.context.delivery.settled(table)
        progress.note(*forecast_notes(issued, skipped + horizon, self.context.encoding))
        ahead = predict_table(self, table, horizon)
        progress.note(*screening_notes(ahead.screening, ahead.anomalies))
        return ahead

    def anomalies(self, table: Table, since: Self | None = None) -> tuple[pd.DataFrame, list[str]]:
        """What screening decides with all of the table in view, and that in words. With `since`, only the
        rows that are new to that model are listed."""
        panel, timestamps = self.context.encoding.panel(table, self.reach)
        screening = self.context.screened(panel, panel.lengths)
        found = anomalies(
            screening, timestamps, since.known(panel, timestamps) if since else 0 * panel.lengths
        )
        notes = screening_notes(screening, found)
        return with_labels(with_sentinels(found, screening, timestamps, table.sentinels), table.labels), notes

    def with_screening(self, **given: object) -> Self:
        """With the `outliers`, `floor` or `cap` that are not None."""
        if not (changes := {key: value for key, value in given.items() if value is not None}):
            return self
        columns = self.context.columns.replace(layout=self.context.columns.layout.replace(**changes))
        return replace(self, context=self.context.replace(columns=columns))

    def _read(self, frame: pd.DataFrame, as_of: object = None, like: object = None) -> Table:
        columns = self.context.columns
        columns = columns if like is None else columns.replace(layout=columns.layout.replace(like=like))
        table = table_like(with_leading_zeros(as_pandas(frame), columns, self.record.series), columns, as_of)
        progress.note(*table.notes)
        return table

    def _like(self, frame: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        columns = self.context.columns
        return with_ids_of(with_leading_zeros(as_pandas(frame), columns, self.record.series), rows, columns)

    def paths(
        self, table: pd.DataFrame, count: int = 500, *, as_of: object = None, horizon: int | None = None
    ) -> pd.DataFrame:
        """Draw sample paths, whose quantiles at each step agree with those of `predict`.

        Args:
            table: The history, as a tidy table or with the columns of the file that the model was fitted on.
            count: The number of paths for each series.
            as_of: A time to forecast every series from. By default each goes on from its last value.
            horizon: The number of steps, if it is not the model's own.

        Returns:
            A frame with `unique_id`, `ds`, `step`, `path` and `y`.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> model = smoothcast.fit(table, "ets", horizon=24)
            >>> daily_totals = model.paths(table, count=100).groupby("path")["y"].sum()
            >>> len(daily_totals)
            100
        """
        if count < 1:
            raise InputError(f"Cannot draw {count} paths. Ask for at least one.")
        ahead = self.predict_table(self._read(table, as_of), horizon)
        steps = self._like(table, ahead.steps())
        steps = steps.loc[steps.index.repeat(count)].reset_index(drop=True)
        steps = steps.assign(path=steps.index % count, y=simulated(self, ahead, count).ravel())
        return steps[steps["step"] > ahead.skipped].reset_index(drop=True)

    def plot(
        self,
        table: pd.DataFrame,
        series: str | None = None,
        *,
        as_of: object = None,
        horizon: int | None = None,
    ) -> "Figure":
        """Draw the forecast with its prediction intervals.

        Args:
            table: The history, as a tidy table or with the columns of the file that the model was fitted on.
            series: A `unique_id`. By default the first few series are drawn, with a menu.
            as_of: A time to forecast every series from. By default each goes on from its last value.
            horizon: The number of steps, if it is not the model's own.

        Returns:
            A plotly figure.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> model = smoothcast.fit(table, "ets", horizon=24)
            >>> model.plot(table).write_html("forecast.html")
        """
        read = self._read(table, as_of)
        return fan_chart(read.frame, self.predict_table(read, horizon).frame(), read.schema.calendar, series)

    def explain(self, table: pd.DataFrame) -> pd.DataFrame:
        """Explain the forecast of each series, as the report does.

        Args:
            table: The history, as a tidy table or with the columns of the file that the model was fitted on.

        Returns:
            A frame with a row for each point of each exhibit. `reading` says how to read the exhibit.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> model = smoothcast.fit(table, "ets", horizon=24)
            >>> "Impulse response" in set(model.explain(table)["exhibit"])
            True
        """
        read = self._read(table)
        panel, timestamps = self.context.encoding.panel(read, self.reach)
        frames = [
            explanation_frame(
                [*effects, *self.explanations(panel, i)], panel.ids[i], timestamps[panel.starts[i] :]
            )
            for i, effects in enumerate(self.effects(panel, np.arange(len(panel))))
        ]
        return self._like(table, with_labels(pd.concat(frames, ignore_index=True), read.labels))

    def effects(self, panel: Panel, series: Ints) -> list[list[Explanation]]:
        """For each of some series: past its end or, if no covariate is known there, over its last horizon."""
        ends = panel.ends()[series]
        if np.isnan(panel.future[panel.target_rows(panel.ends(), self.reach)]).all((0, 1)).any():
            ends = replace(ends, known=(ends.known - self.reach).clip(min=1))
        found = self.effects_at(panel, ends)
        return [effect_explanations(found, *each) for each in enumerate(ends.known.tolist())]

    def effects_at(self, panel: Panel, cutoffs: Cutoffs) -> dict[str, Floats]:
        encoding, future = self.context.encoding, self.context.columns.future

        def calibrated(panel: Panel, cutoffs: Cutoffs) -> Forecast:
            raw = self.raw(panel, cutoffs)
            return self.calibration.apply(panel.ids, cutoffs, raw) if self.calibration else raw

        return effects_of(
            calibrated, panel, cutoffs, self.reach, encoding, future + encoding.calendar_effects
        )

    def frugal(self) -> Self:
        """Without the members whose forecasts are costly, if it has others."""
        cheap = np.array([not member.spec.family.sampled for member in self.members])
        if cheap.all() or not cheap.any():
            return self
        return replace(self, members=tuple(compress(self.members, cheap)), weights=self.weights.only(cheap))

    def explanations(self, panel: Panel, index: int, probed: Self | None = None) -> list[Explanation]:
        """The model that is `probed` forecasts in its place."""
        probed = probed or self
        columns, task = self.context.columns, self.context.task
        if not any(
            member.model.joint for member in self.members
        ):  # then the other series would only cost time
            panel, index = panel.only(index), 0
        names = self.context.encoding.names(
            columns.past + columns.future + self.context.encoding.calendar_effects
        )
        if self.spec.kind == "ensemble":
            reading = "These are the models' weights for this series. A network's seeds share its weight."
            own = [
                named_values("Ensemble weights", reading, self.weights.shares(self.weights.of(panel)[index]))
            ]
        else:
            screened = self.context.screened(panel, panel.lengths).panel
            own = own_explanations(self.spec.kind, self.model, screened, index, names)
        cost = sum(cost_of(member.model, panel, panel.ends()[index : index + 1]) for member in probed.members)
        return [*own, *probes(probed.raw, panel, index, task, REPLAY_SHARE / cost if cost else np.inf)]

    def update(
        self, table: pd.DataFrame, *, as_of: object = None, trainer: Mapping[str, Any] | None = None
    ) -> Self:
        """Learn from new rows, at a small part of the cost of a comparison.

        Args:
            table: The whole history, with its new rows and any new series.
            as_of: A time after which the target is left out.
            trainer: Settings in place of the fit's, such as `{"accelerator": "cpu", "devices": 1}`.

        Returns:
            A new `Forecaster`. This one is unchanged.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> smoothcast.fit(table[:-48], "ets", horizon=24).update(table)
            Forecaster('ets', horizon=24)
        """
        return self.with_trainer(trainer or {}).update_table(self._read(table, as_of))

    def with_trainer(self, changes: Mapping[str, Any]) -> Self:
        """For its later fits, and those of its totals."""
        trainer = self.record.trainer.parse({**dict(self.record.trainer), **changes}, "trainer")
        if trainer == self.record.trainer:
            return self
        record, totals = self.record.replace(trainer=trainer), self.totals
        if totals:
            totals = replace(
                totals, model=replace(totals.model, record=totals.model.record.replace(trainer=trainer))
            )
        return replace(self, record=record, totals=totals)

    def update_table(self, table: Table) -> Self:
        check_bounds(replace(table, schema=self.context.columns))
        model = updated(self, *self.context.encoding.panel(table, self.reach)).model
        progress.note(*model.anomalies(table, since=self)[1])
        return with_updated_totals(model, table)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write a model folder, which `load` and the command line read.

        Args:
            folder: A new folder, or a model folder to replace.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> model = smoothcast.fit(table, "ets", horizon=24)
            >>> model.save("load-model")
        """
        write_model(Path(folder), *state_of(self))

    @classmethod
    def load(cls, folder: Path) -> Self:
        return restored(cls, *upgraded(*read_model(folder)))
