"""What a recogniser of shapes is given, and gives back."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.text import as_text
from smoothcast.reading.cells import is_missing
from smoothcast.reading.sheet import Sheet

_SHAPING = ("time", "target", "id", "shape", "meta_rows")


@dataclass(frozen=True)
class Shaped:
    sheet: Sheet
    layout: Layout  # to read this sheet by
    notes: list[str]
    for_model: bool = False
    remembered: dict[str, Any] = field(default_factory=dict)  # settings that read the file itself again

    @property
    def is_long(self) -> bool:
        """Whether an earlier recogniser has rearranged it."""
        return "shape" in self.remembered

    def holding(self, cells: pd.DataFrame, **remembered: Any) -> Self:
        return replace(self, sheet=self.sheet.holding(cells), remembered=self.remembered | remembered)

    def made_long(self, sheet: Sheet, layout: dict[str, Any], **remembered: Any) -> Self:
        """`layout` names the new sheet's columns."""
        given = {key: getattr(self.layout, key) for key in _SHAPING}
        long = self.layout.replace(**{key: getattr(Layout(), key) for key in _SHAPING} | layout)
        return replace(self, sheet=sheet, layout=long, remembered=self.remembered | given | remembered)

    def time_candidates(self, count: int) -> list[str]:
        """The columns that the user has named as the time, or else the first few."""
        named = [column for name in self.layout.time for column in self.sheet.matches(name)]
        return named or self.sheet.columns[:count]

    def named(self) -> list[str]:
        """The sheet's columns that the user has named for anything but the time and the target."""
        layout = self.layout
        names = (*layout.id, *layout.past, *layout.future, *layout.static, *layout.keep, *layout.summed_by)
        return list(dict.fromkeys(column for name in names for column in self.sheet.matches(name)))


def has_value(cells: pd.DataFrame, na: tuple[str, ...]) -> np.ndarray:
    """[row, column]"""
    text = as_text(pd.Series(cells.to_numpy(object).ravel()))
    return ~is_missing(text, na).to_numpy().reshape(cells.shape)
