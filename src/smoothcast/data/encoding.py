"""From a table to a panel: covariates as numbers, and a horizon of rows after each series."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from smoothcast.data.calendar import DAY, WEEK, YEAR, Calendar
from smoothcast.data.calendar_effects import are_named_by_end, effects_shown, values_of
from smoothcast.data.covariates import fill_horizon, marked_only
from smoothcast.data.exclusions import usable
from smoothcast.data.holidays import ON, Holidays, holiday_bits
from smoothcast.data.panel import Floats, Ints, Panel, ranges
from smoothcast.data.screening import Screening
from smoothcast.data.table import Schema, Table
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.settings import Settings

MOST_CATEGORIES = 24  # of a text covariate; rarer values share the all-zero code
YEARS_TO_LEARN = 1.5  # with less, the time of year would only number the training rows


class Encoding(Settings):
    """What the training rows decided, kept with a model so that later data is encoded alike."""

    categories: dict[str, tuple[str, ...]] = {}  # text covariate: the values with a column each
    time_features: tuple[str, ...] = Field((), alias="clock")  # those in use
    marked: tuple[str, ...] = ()  # future covariates in which a blank means "off"
    holidays: tuple[str, ...] = ()  # by the bit that each has
    holiday_dates: tuple[tuple[int, ...], ...] = ()  # of each, in days since 1970
    named_by_end: bool = False  # a week's timestamp is its last day
    calendar_effects: tuple[str, ...] = ()  # future covariates that follow from the date, after the user's
    from_opening: bool = False  # zeros before a series opened are left out

    @classmethod
    def of(cls, table: Table, train: Ints, from_opening: bool = False) -> Self:
        """`table` is one that `usable` gave."""
        frame, schema = table.frame, table.schema
        starts, _ = table.extents
        training = ranges(starts, train)
        categories = {}
        for name in (*schema.past, *schema.future, *schema.static):
            if not pd.api.types.is_numeric_dtype(frame[name]):
                counts = frame[name].iloc[training].value_counts().sort_index()
                categories[name] = tuple(
                    counts.sort_values(ascending=False, kind="stable").index[:MOST_CATEGORIES]
                )
        time_features = schema.calendar.feature_names
        if time_features:
            timestamps = pd.Index(frame["ds"])
            days = (timestamps[starts + train - 1] - timestamps[starts]).days.max()
            if days < 365 * YEARS_TO_LEARN:
                time_features = tuple(name for name in time_features if not name.startswith("year"))
        calendar, holidays = schema.calendar, Holidays("", (), ())
        if calendar.holidays and calendar.duration < YEAR:
            holidays = Holidays.of(calendar.holidays, calendar.days_of(pd.Index(frame["ds"]), False)[0])
        return cls(
            categories=categories,
            time_features=time_features,
            marked=marked_only(frame[["y", *schema.future]].iloc[training], schema.future),
            holidays=holidays.names,
            holiday_dates=holidays.dates,
            named_by_end=bool(
                calendar.duration % WEEK == 0 and schema.layout.freq and schema.layout.duplicates
            ),
            from_opening=from_opening,
        )

    def with_calendar(self, panel: Panel, timestamps: pd.Index, schema: Schema) -> Self:
        """With what the history in `panel` shows about the dates."""
        calendar, holidays, by_end = schema.calendar, self._holidays(schema.calendar), self.named_by_end
        if not calendar.dated:
            return self
        panel = Screening.of(panel, schema, panel.lengths).panel
        if holidays and calendar.duration == WEEK and not by_end:
            by_end = are_named_by_end(panel, timestamps, calendar, holidays)
        effects = effects_shown(panel, timestamps, calendar, holidays, by_end)
        return self.replace(named_by_end=by_end, calendar_effects=effects)

    def given(self, panel: Panel) -> Panel:
        """With only the future covariates that the user gave."""
        return replace(panel, future=panel.future[:, : panel.future.shape[1] - len(self.calendar_effects)])

    def names(self, columns: tuple[str, ...]) -> list[str]:
        """A label for each encoded column."""
        return [
            label
            for name in columns
            for label in (
                [f"{name}={v}" for v in self.categories[name]] if name in self.categories else [name]
            )
        ]

    def panel(self, table: Table, horizon: int) -> tuple[Panel, pd.Index]:
        """The panel, and the timestamp of each of its rows."""
        table = usable(table, self.from_opening)
        frame, schema, lengths = table.frame, table.schema, table.lengths
        sources, sizes = table.extents
        starts = np.cumsum(lengths + horizon) - lengths - horizon
        total = int((lengths + horizon).sum())

        def spread(values: Floats, counts: Ints) -> Floats:
            result = np.full((total, *values.shape[1:]), np.nan)
            result[ranges(starts, counts)] = values[ranges(sources, counts)]
            return result

        known = pd.Index(frame["ds"])
        order = np.empty(total, np.int64)
        order[ranges(starts, lengths)] = ranges(sources, lengths)
        order[ranges(starts + lengths, np.full(len(lengths), horizon))] = len(known) + np.arange(
            len(lengths) * horizon
        )
        timestamps = known.append(schema.calendar.following(known[sources + lengths - 1], horizon))[order]
        codes, distinct = timestamps.factorize(sort=True)
        used = [schema.calendar.feature_names.index(name) for name in self.time_features]
        future = spread(self.numbers(frame, schema.future), np.minimum(sizes, lengths + horizon))
        marked = np.array([name in self.marked for name in schema.future for _ in self.names((name,))], bool)
        future[np.isnan(future) & marked] = 0
        fill_horizon(future, starts, lengths, horizon)
        calendar, holidays = schema.calendar, self._holidays(schema.calendar)
        effects = values_of(self.calendar_effects, calendar, holidays, distinct, self.named_by_end)
        features, bits = calendar.features(distinct)[:, used], np.zeros((len(distinct), 0), np.uint64)
        if holidays and calendar.duration <= WEEK:
            first = calendar.days_of(distinct, self.named_by_end)[0]
            bits = holiday_bits(holidays, first, max(1, calendar.duration // DAY))
            features[:, self.time_features.index("holiday")] = bits[:, ON].any(1)
        panel = Panel(
            ids=tuple(frame["unique_id"].iloc[sources]),
            starts=starts,
            lengths=lengths,
            y=spread(frame["y"].to_numpy(), lengths),
            past=spread(self.numbers(frame, schema.past), lengths),
            future=np.hstack([future, effects[codes]]) if self.calendar_effects else future,
            time_features=np.ascontiguousarray(features)[codes],
            holidays=bits[codes],
            clock=calendar.clock(distinct)[codes],
            static=self.numbers(frame.iloc[sources], schema.static),
            firsts=codes[starts].astype(np.int64),
        )
        return panel, timestamps

    def _holidays(self, calendar: Calendar) -> Holidays | None:
        named = calendar.holidays and self.holidays
        return Holidays(calendar.holidays or "", self.holidays, self.holiday_dates) if named else None

    def numbers(self, frame: pd.DataFrame, columns: tuple[str, ...]) -> Floats:
        """[row, encoded column]"""
        parts = [np.zeros((len(frame), 0))]
        for name in columns:
            column = frame[name]
            if name in self.categories:
                codes = pd.Index(self.categories[name]).get_indexer(_as_text(column))
                flags = (codes[:, None] == np.arange(len(self.categories[name]))).astype(np.float64)
                parts.append(np.where(column.isna().to_numpy()[:, None], np.nan, flags))
            elif pd.api.types.is_numeric_dtype(column):
                parts.append(column.to_numpy(np.float64)[:, None])
            else:
                raise InputError(
                    f"Column {name!r} held numbers when the model was fitted, and now holds text."
                    " Restore the numbers, or fit again."
                )
        return np.hstack(parts)


def _as_text(column: pd.Series) -> pd.Series:
    """A later file may hold only the values of a text column that look like numbers."""
    return column.map("{:.15g}".format) if pd.api.types.is_numeric_dtype(column) else column
