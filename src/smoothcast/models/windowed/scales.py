"""The scale of each series that a global network has seen, and of those it has not."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.scaling import Moments, mean_change

SMALLEST_CHANGE = 1e-4  # standard deviations; what an exactly periodic series is taken to have


@dataclass(frozen=True)
class Scales:
    ids: tuple[str, ...]
    moments: Moments
    typical: Floats  # [series] mean absolute change at the anchor's lag, in standard deviations

    @classmethod
    def of(cls, panel: Panel, lengths: Ints, moments: Moments, anchor: int) -> Self:
        typical = mean_change(panel, lengths, max(anchor, 1)) / moments.target[:, 1]
        return cls(panel.ids, moments, np.nan_to_num(typical, nan=1.0).clip(min=SMALLEST_CHANGE))

    def matching(self, panel: Panel, cutoffs: Cutoffs, anchor: int) -> Self:
        """In the order of `panel`. A new series is measured up to its first cutoff."""
        place = panel.places_in(self.ids)
        target, typical, new = self.moments.target[place], self.typical[place], place < 0
        if new.any():
            lengths = cutoffs.first_known(len(panel))
            own = self.of(panel, lengths, Moments.of(panel, lengths), anchor)
            target[new], typical[new] = own.moments.target[new], own.typical[new]
        return type(self)(panel.ids, self.moments.with_target(target), typical)

    def arrays(self) -> dict[str, Floats]:
        return {"typical": self.typical, **self.moments.arrays()}

    @classmethod
    def from_arrays(cls, ids: Sequence[str], arrays: dict[str, np.ndarray]) -> Self:
        return cls(tuple(ids), Moments.from_arrays(arrays), arrays["typical"])
