"""From a table to a panel: covariates as numbers, and a horizon of rows after each series."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from smoothcast.data.covariates import fill_horizon, marked_only
from smoothcast.data.exclusions import usable
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.table import Table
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
    from_opening: bool = False  # zeros before a series opened are left out

    @classmethod
    def of(cls, table: Table, train: Ints, from_opening: bool = False) -> Self:
        """`table` is one that `usable` gave."""
        frame, schema = table.frame, table.schema
        starts, _ = table.extents
        training = _ranges(starts, train)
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
        return cls(
            categories=categories,
            time_features=time_features,
            marked=marked_only(frame[["y", *schema.future]].iloc[training], schema.future),
            holidays=schema.calendar.holiday_names(pd.Index(frame["ds"])),
            from_opening=from_opening,
        )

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
            result[_ranges(starts, counts)] = values[_ranges(sources, counts)]
            return result

        known = pd.Index(frame["ds"])
        order = np.empty(total, np.int64)
        order[_ranges(starts, lengths)] = _ranges(sources, lengths)
        order[_ranges(starts + lengths, np.full(len(lengths), horizon))] = len(known) + np.arange(
            len(lengths) * horizon
        )
        timestamps = known.append(schema.calendar.following(known[sources + lengths - 1], horizon))[order]
        codes, distinct = timestamps.factorize(sort=True)
        used = [schema.calendar.feature_names.index(name) for name in self.time_features]
        future = spread(self._numbers(frame, schema.future), np.minimum(sizes, lengths + horizon))
        marked = np.array([name in self.marked for name in schema.future for _ in self.names((name,))], bool)
        future[np.isnan(future) & marked] = 0
        fill_horizon(future, starts, lengths, horizon)
        panel = Panel(
            ids=tuple(frame["unique_id"].iloc[sources]),
            starts=starts,
            lengths=lengths,
            y=spread(frame["y"].to_numpy(), lengths),
            past=spread(self._numbers(frame, schema.past), lengths),
            future=future,
            time_features=np.ascontiguousarray(schema.calendar.features(distinct)[:, used])[codes],
            holidays=schema.calendar.holiday_bits(distinct, self.holidays)[codes],
            static=self._numbers(frame.iloc[sources], schema.static),
            firsts=codes[starts].astype(np.int64),
        )
        return panel, timestamps

    def _numbers(self, frame: pd.DataFrame, columns: tuple[str, ...]) -> Floats:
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


def _ranges(starts: Ints, counts: Ints) -> Ints:
    """`counts[i]` consecutive integers from each `starts[i]`, joined."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
