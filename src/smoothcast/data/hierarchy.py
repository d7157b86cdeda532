"""The totals that `--totals` asks for, and their history as a table of its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import EVERYTHING, Layout
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.table import Schema, Table, frame_name
from smoothcast.runtime.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SILENT_HORIZONS, SILENT_STEPS = 4, 12  # with no value for longer than both, a series has ended


@dataclass(frozen=True)
class Hierarchy:
    names: tuple[str, ...]  # [total]
    levels: tuple[str, ...]  # [total] its entry of `--totals`
    labels: pd.DataFrame  # [total] its name as `unique_id`, and the id columns, empty where summed over
    sums: "csr_array"  # [total, series] ones for its series

    @classmethod
    def of(cls, table: Table) -> Self:
        return cls.over(table.labels, table.schema.layout)

    @classmethod
    def over(cls, series: pd.DataFrame, layout: Layout) -> Self:
        """From the series' labels."""
        from scipy.sparse import csr_array

        columns = list(series.columns[1:])
        names, levels, frames, owners = list[str](), [], [], []
        for text, level in zip(layout.totals, layout.levels, strict=True):
            if "unique_id" in level:
                raise InputError("--totals unique_id would sum nothing. Name other columns, or all.")
            kept = list(map(frame_name, level))
            if (blank := series[kept] == "").any(axis=None):
                row, column = np.argwhere(blank)[0]
                raise InputError(
                    f"Series {series['unique_id'][row]!r} has no {kept[column]!r} (--totals). Fill it in."
                )
            owner = (
                series.groupby(kept, sort=False).ngroup().to_numpy() if kept else np.zeros(len(series), int)
            )
            own = series.iloc[np.unique(owner, return_index=True)[1]][kept]
            owners.append(owner + len(names))
            names += [
                ", ".join(f"{name} {label!r}" for name, label in zip(kept, row, strict=True)) or EVERYTHING
                for row in own.to_numpy()
            ]
            levels += [text] * len(own)
            frames.append(own.reindex(columns=columns, fill_value=""))
        places = np.concatenate(owners), np.tile(np.arange(len(series)), len(owners))
        labels = pd.concat(frames, ignore_index=True).astype("str")
        labels.insert(0, "unique_id", pd.array(names, "str"))
        return cls(tuple(names), tuple(levels), labels, csr_array((np.ones(len(places[0])), places)))


@dataclass(frozen=True)
class Summands:
    """A panel whose series end together, as parts of totals. All is judged from each row's past."""

    panel: Panel
    horizon: int  # that the model was fitted for

    @cached_property
    def usual(self) -> Floats:
        """[row] the series' mean so far, or 0 once it has ended."""
        panel, seen = self.panel, np.isfinite(self.panel.y)
        values = (
            pd.DataFrame({"sum": np.nan_to_num(panel.y), "count": seen}).groupby(panel.row_series).cumsum()
        )
        return np.where(self.ended, 0, values["sum"] / values["count"].clip(lower=1))

    @cached_property
    def ended(self) -> np.ndarray:
        """[row]"""
        panel, rows = self.panel, np.arange(len(self.panel.y))
        latest = np.maximum.accumulate(np.where(np.isfinite(panel.y), rows, 0))
        silent = np.minimum(rows, (panel.starts + panel.lengths - 1)[panel.row_series]) - latest
        return silent > max(SILENT_HORIZONS * self.horizon, SILENT_STEPS)

    def table(self, hierarchy: Hierarchy, timestamps: pd.Index, schema: Schema) -> Table:
        return self.sums(hierarchy, timestamps, schema.calendar).table(schema)

    def sums(self, hierarchy: Hierarchy, timestamps: pd.Index, calendar: Calendar) -> "Sums":
        panel, seen, size = self.panel, np.isfinite(self.panel.y), np.abs(self.usual)
        ends, longest = timestamps[panel.starts + panel.lengths - 1], int(panel.lengths.argmax())
        if calendar.dated and (odd := ends != ends[longest]).any():
            raise InputError(
                f"Series {panel.ids[odd.argmax()]!r} and {panel.ids[longest]!r} fall on different days or"
                " hours, so --totals cannot add them. Put them on one grid with a coarser --freq."
            )
        parts = [seen, *(np.where(seen, own, 0) for own in (panel.y, size))]
        parts += [np.where(seen, 0, own) for own in (self.usual, size)]
        for x in panel.future.T:
            parts += [(weights := np.where(np.isfinite(x), size, 0)) * np.nan_to_num(x), weights]
        values = np.array([self._summed(hierarchy, own) for own in parts])
        own = timestamps[panel.starts[longest] :][: values.shape[2]]
        return Sums(
            pd.Index(hierarchy.names, dtype="str"),
            own,
            int(panel.lengths[longest]),
            values,
            bool(np.nanmin(panel.y) < 0),
        )

    def _summed(self, hierarchy: Hierarchy, values: np.ndarray) -> Floats:
        """[total, step] of [row] values, on the steps of the longest series."""
        from scipy.sparse import csr_array

        panel = self.panel
        steps: Ints = np.arange(len(values)) - (panel.starts + panel.lengths)[panel.row_series]
        places = panel.row_series, steps + panel.lengths.max()
        return (hierarchy.sums @ csr_array((values.astype(float), places))).toarray()


@dataclass(frozen=True)
class Sums:
    """What the totals' history is made of. Those of several partitions add up, if they end together."""

    names: pd.Index  # [total]
    timestamps: pd.Index  # [step]
    length: int  # the steps of history
    values: Floats  # [part, total, step]; see `table`
    signed: bool  # some value is negative

    def __add__(self, other: Self) -> Self:
        names, longer = self.names.append(other.names).unique(), max(self, other, key=lambda own: own.length)
        values = np.zeros((len(self.values), len(names), len(longer.timestamps)))
        for own in self, other:
            values[:, names.get_indexer(own.names), longer.length - own.length :] += own.values
        return replace(longer, names=names, values=values, signed=self.signed or other.signed)

    def table(self, schema: Schema) -> Table:
        """A series that lacks a value is taken to have moved with the others of its total. Where such series
        are over half of it, the total is missing. A future covariate is the series' mean, by their size."""
        seen, y, present, lacking, absent, *covariates = self.values
        pace = np.divide(y, present, out=np.ones_like(y), where=(present > 0) & (not self.signed))
        y = np.where((absent > present) | (np.arange(y.shape[1]) >= self.length), np.nan, y + pace * lacking)
        begun = np.logical_or.accumulate(np.isfinite(y) & (seen > 0), axis=1)
        total, step = np.nonzero(begun)
        columns = {"unique_id": self.names.array[total], "ds": self.timestamps[step], "y": y[begun]}
        for number, (top, bottom) in enumerate(zip(covariates[::2], covariates[1::2], strict=True), 1):
            columns[f"covariate {number}"] = (top / np.where(bottom > 0, bottom, np.nan))[begun].round(9)
        future = tuple(columns)[3:]
        layout = Layout(
            future=future, holidays=schema.layout.holidays, outliers=schema.layout.outliers, totals=EVERYTHING
        )
        own = Schema(layout=layout, calendar=schema.calendar, future=future)
        return Table(pd.DataFrame(columns), own, (), begun[:, : self.length].sum(1))
