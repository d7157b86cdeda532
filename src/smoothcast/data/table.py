"""The data as understood: one tidy frame on a regular grid, and what its columns mean."""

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


def frame_name(covariate: str) -> str:
    """A covariate cannot take one of the tidy table's own names."""
    return f"{covariate}_covariate" if covariate in ("unique_id", "ds", "y") else covariate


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

    @cached_property
    def extents(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """[series] the first row in the frame, and the number of rows."""
        sizes = np.bincount(self.frame["unique_id"].factorize()[0])
        return np.cumsum(sizes) - sizes, sizes

    @property
    def labels(self) -> pd.DataFrame:
        """[series] `unique_id`, and those of the keys that these rows have, as text."""
        rows = self.frame.iloc[self.extents[0]].reset_index(drop=True)
        names = ["unique_id", *(key for key in self.schema.labels if key in rows)]
        return rows[names].apply(as_text)

    def save(self, folder: Path) -> None:
        with atomic_file(folder / "table.parquet") as draft:
            self.frame.to_parquet(draft, index=False)
        if len(self.sentinels):
            with atomic_file(folder / "sentinels.parquet") as draft:
                self.sentinels.to_parquet(draft, index=False)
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
            pd.read_parquet(file) if (file := folder / "sentinels.parquet").exists() else pd.DataFrame(),
        )
