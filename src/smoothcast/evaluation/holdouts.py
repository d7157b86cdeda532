"""The cutoffs that every model shares, with what followed them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints
from smoothcast.data.prepared import Prepared
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import (
    SplitSettings,
    backtest_cutoffs,
    default_stride,
    on_the_clock,
    phase_of,
    scored_cutoffs,
    validation_cutoffs,
)
from smoothcast.diagnostics.task import Task
from smoothcast.evaluation.scores import Truth


@dataclass(frozen=True)
class Holdouts:
    """Every model forecasts from all the cutoffs of `whole`. The blocks are scored on some of them."""

    whole: Truth
    times: Ints  # [cutoff, 1 + step] of each cutoff and its targets, comparable between series
    tested: Ints  # [test cutoff] its row in `whole`
    validation_ends: Ints  # [series]
    validation_scales: Floats  # [series]
    phase: int  # the season if the cutoffs keep to one of its phases, or else 1

    @classmethod
    def of(cls, prepared: Prepared, task: Task, settings: SplitSettings, also: Cutoffs | None = None) -> Self:
        """`also` are further cutoffs to forecast from."""
        panel, split, horizon, season = prepared.panel, prepared.split, task.horizon, task.season
        delivery, cycle = prepared.summary.delivery, prepared.summary.columns.calendar.cycle
        usual = default_stride(panel.lengths - split.validation, horizon, season)
        stride = settings.stride or (usual if delivery.phase is None else cycle * max(1, usual // cycle))
        test = scored_cutoffs(panel, split, horizon, stride)
        others = (backtest_cutoffs if settings.origins else validation_cutoffs)(
            panel, split, horizon, season, stride, settings.validation_stride
        )
        if stride % cycle == 0 and panel.clock.any():
            test = on_the_clock(panel, test, split.validation)
            if phase_of(split, season, stride) > 1:
                others = on_the_clock(panel, others, split.validation)
        others = others.union(also) if also else others
        test, cutoffs = (
            own[own.known >= prepared.openings[0, own.series]] for own in (test, test.union(others))
        )
        y = delivery.delivered(panel.truth(cutoffs, horizon))
        return cls(
            Truth(cutoffs, y, mean_change(panel, split.validation, season)),
            prepared.timeline.around(cutoffs, horizon),
            np.searchsorted(cutoffs.keys, test.keys),
            split.validation,
            mean_change(panel, split.train, season),
            phase_of(split, season, stride),
        )

    @cached_property
    def test(self) -> Truth:
        return self.whole[self.tested]

    @cached_property
    def validation(self) -> Truth:
        """On the cutoffs of `whole`, with only the truths before each series' test."""
        cutoffs, y = self.whole.cutoffs, self.whole.y
        inside = np.arange(y.shape[1]) < (self.validation_ends[cutoffs.series] - cutoffs.known)[:, None]
        return Truth(cutoffs, np.where(inside, y, np.nan), self.validation_scales)

    @property
    def opening(self) -> int:
        """The time of the earliest test cutoff of any series."""
        return int(self.times[self.tested, 0].min(initial=np.iinfo(np.int64).max))

    @property
    def early(self) -> np.ndarray:
        """[cutoff] whether it comes before the test opens."""
        return self.times[:, 0] < self.opening

    @cached_property
    def before_test(self) -> Truth:
        """Those truths of validation that had arrived when the test opened."""
        return replace(
            self.validation, y=np.where(self.times[:, 1:] <= self.opening, self.validation.y, np.nan)
        )

    def arrays(self) -> dict[str, np.ndarray]:
        own = {name: np.atleast_1d(getattr(self, name)) for name in list(self.__dataclass_fields__)[1:]}
        return own | vars(self.whole.cutoffs) | {"y": self.whole.y, "scales": self.whole.scales}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        whole = Truth(Cutoffs(arrays["series"], arrays["known"]), arrays["y"], arrays["scales"])
        own = (arrays[name] for name in ("times", "tested", "validation_ends", "validation_scales"))
        times, tested, ends, scales = own
        return cls(whole, times, tested, ends, scales, int(arrays["phase"][0]))
