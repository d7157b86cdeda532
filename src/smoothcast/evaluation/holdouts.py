"""The cutoffs that every model shares, with what followed them."""

from typing import NamedTuple, Self

from smoothcast.data.panel import Cutoffs, Ints
from smoothcast.data.prepared import Prepared
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import default_stride, scored_cutoffs, validation_cutoffs
from smoothcast.diagnostics.task import Task
from smoothcast.evaluation.scores import Truth


class Holdouts(NamedTuple):
    validation: Truth
    test: Truth

    @classmethod
    def of(cls, prepared: Prepared, task: Task, stride: int | None) -> Self:
        panel, split, horizon, season = prepared.panel, prepared.split, task.horizon, task.season
        stride = stride or default_stride(panel.lengths - split.validation, horizon, season)

        def truth(cutoffs: Cutoffs, start: Ints, end: Ints) -> Truth:
            return Truth(cutoffs, panel.until(end).truth(cutoffs, horizon), mean_change(panel, start, season))

        return cls(
            truth(validation_cutoffs(panel, split, horizon, season, stride), split.train, split.validation),
            truth(scored_cutoffs(panel, split, horizon, stride), split.validation, panel.lengths),
        )
