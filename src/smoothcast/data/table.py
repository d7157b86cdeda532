"""The data as understood: one tidy frame on a regular grid, and what its columns mean."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import Layout
from smoothcast.data.text import as_text
from smoothcast.runtime.files import atomic_file, read_json, write_json
from smoothcast.runtime.settings import Settings

BESIDE = ("sentinels", "unborn", "reference", "adjustments", "what_if")  # a table's further frames


def frame_name(covariate: str) -> str:
    """A covariate cannot take one of the tidy table's own names."""
    return f"{covariate}_covariate" if covariate in ("unique_id", "ds", "y") else covariate


def label_parts(name: str, layout: Layout) -> dict[str, str]:
    """What the id columns hold in a series of this `unique_id`, which joins them by slashes."""
    parts = re.findall(r"((?:[^/\\]|\\.)*)/", f"{name}/") if len(layout.id) > 1 else [name]
    unescaped = [re.sub(r"\\(.)", r"\1", part) for part in parts] if len(layout.id) > 1 else parts
    return (
        dict(zip(map(frame_name, layout.id), unescaped, strict=True)) if len(parts) == len(layout.id) else {}
    )


class Schema(Settings):
    """What a saved model needs in order to read a later file the same way."""

    layout: Layout
    calendar: Calendar
    past: tuple[str, ...] = ()
    future: tuple[str, ...] = ()
    static: tuple[str, ...] = ()
    joint: bool = False  # the series came from several named target columns
    labels: tuple[str, ...] = ()  # the columns that outputs carry beside unique_id


@dataclass(frozen=True, eq=False)
class Table:
    """Each series is contiguous and in time order, and starts at its first observed target.

    Gaps are NaN. Rows past the last observed target are there only to carry future covariates.
    """

    frame: pd.DataFrame  # unique_id, ds, y, then the covariates and the keys
    schema: Schema
    notes: tuple[str, ...]  # what was inferred and repaired
    lengths: NDArray[np.int64]  # [series] rows up to and including the last observed target, or `as_of`
    header: tuple[str, ...] = ()  # every column of the source, used or not
    as_of: str | None = None  # it belongs to these rows, so a model's schema does not keep it
    sentinels: pd.DataFrame = field(default_factory=pd.DataFrame)  # unique_id, ds, y of codes read as gaps
    unborn: pd.DataFrame = field(default_factory=pd.DataFrame)  # as `frame`, of the series with no value yet
    # What a planner gives beside the data, and no model learns from. See `reading/attachments.py`.
    reference: pd.DataFrame = field(default_factory=pd.DataFrame)
    adjustments: pd.DataFrame = field(default_factory=pd.DataFrame)
    what_if: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def extents(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """[series] the first row in the frame, and the number of rows."""
        sizes = np.bincount(self.frame["unique_id"].factorize()[0])
        return np.cumsum(sizes) - sizes, sizes

    @property
    def ends(self) -> pd.Index:
        """[series] the time of the last step that is known."""
        return pd.Index(self.frame["ds"])[self.extents[0] + self.lengths - 1]

    @property
    def tidy(self) -> pd.DataFrame:
        """A copy of `frame`, with all else that would read as this table again."""
        rows = pd.concat([self.frame, self.unborn], ignore_index=True) if len(self.unborn) else self.frame
        if (name := self.schema.layout.reference) and len(self.reference):
            return rows.merge(self.reference.rename(columns={"value": name}), "left", ["unique_id", "ds"])
        return rows.copy()

    @property
    def newcomers(self) -> pd.DataFrame:
        """[series] as `labels`, with the static covariates: the unborn, and any that only `--like` names."""
        rows = self.unborn.drop_duplicates("unique_id") if len(self.unborn) else self.frame[:0]
        rows = rows[list(dict.fromkeys([*self.labels, *self.schema.static]))]
        known = {*self.labels["unique_id"], *rows["unique_id"]}
        named = [
            label_parts(name, self.schema.layout) | {"unique_id": name}
            for name, olds in self.schema.layout.likes.items()
            if name not in known and known.intersection(olds)
        ]
        rows = pd.concat([rows, pd.DataFrame(named)], ignore_index=True)[list(rows)]
        return rows.assign(**{name: as_text(rows[name]) for name in self.labels})

    @cached_property
    def labels(self) -> pd.DataFrame:
        """[series] `unique_id`, and those of the keys that these rows have, as text."""
        rows = self.frame.iloc[self.extents[0]].reset_index(drop=True)
        names = ["unique_id", *(key for key in self.schema.labels if key in rows)]
        return rows[names].apply(as_text)

    def save(self, folder: Path) -> None:
        with atomic_file(folder / "table.parquet") as draft:
            self.frame.to_parquet(draft, index=False)
        for name in BESIDE:
            if len((rows := getattr(self, name)).columns):
                with atomic_file(folder / f"{name}.parquet") as draft:
                    rows.to_parquet(draft, index=False)
        about = {
            "schema": self.schema.model_dump(),
            "notes": self.notes,
            "lengths": self.lengths,
            "header": self.header,
            "as_of": self.as_of,
        }
        write_json(folder / "table.json", about)

    @classmethod
    def load(cls, folder: Path) -> Self:
        about = read_json(folder / "table.json")
        frame = pd.read_parquet(folder / "table.parquet")
        lengths = np.array(about["lengths"], np.int64)
        return cls(
            frame,
            Schema.parse(about["schema"]),
            tuple(about["notes"]),
            lengths,
            tuple(about.get("header", ())),
            about.get("as_of"),
            **{
                name: pd.read_parquet(file)
                for name in BESIDE
                if (file := folder / f"{name}.parquet").exists()
            },
        )
