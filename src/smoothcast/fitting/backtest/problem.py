"""What every model in a comparison is given."""

from dataclasses import dataclass
from typing import Self

from smoothcast.data.panel import Cutoffs
from smoothcast.data.prepared import Prepared, prepare
from smoothcast.data.table import Table
from smoothcast.diagnostics.task import Task, Tasks
from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.fitting.loop.context import Batch, Context
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.fitting.settings import FitSettings
from smoothcast.runtime import progress


@dataclass(frozen=True)
class Problem:
    data: Prepared
    tasks: Tasks
    holdouts: Holdouts

    @classmethod
    def of(cls, table: Table, settings: FitSettings, also: Cutoffs | None = None) -> Self:
        from smoothcast.diagnostics.diagnose import diagnose_blocks

        data = prepare(table, settings.horizon, settings.split, settings.diagnostics.effects, settings.gap)
        tasks, diagnosis = diagnose_blocks(data, settings.diagnostics, bool(settings.split.origins))
        progress.note(*data.summary.notes, *diagnosis.notes())
        return cls(data, tasks, Holdouts.of(data, tasks.test, settings.split, also))

    @property
    def task(self) -> Task:
        """The one that sets the candidates, the cutoffs and the scores' scale."""
        return self.tasks.test

    def context(self, settings: FitSettings, task: Task) -> Context:
        shared = {key: getattr(self.data.summary, key) for key in ("columns", "encoding", "delivery")}
        return Context(**shared, task=task, allow_negative=settings.allow_negative)

    def batch(self, settings: FitSettings) -> Batch:
        """All the cutoffs of the backtest."""
        context, data = self.context(settings, self.task), self.data
        return Batch(context, data.panel, self.holdouts.whole.cutoffs, data.openings[0])

    def record(self, settings: FitSettings) -> TrainingRecord:
        """How every model is to be fitted, in the backtest and ever after."""
        shared = {key: getattr(settings, key) for key in ("seed", "training", "trainer", "refit")}
        return TrainingRecord(
            **shared, seasons_given=bool(settings.diagnostics.seasons), phase=self.holdouts.phase
        )
