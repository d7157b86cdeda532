"""What every model in a comparison is given."""

from dataclasses import dataclass
from typing import Self

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.data.prepared import Prepared, prepare
from smoothcast.data.table import Table
from smoothcast.diagnostics.task import Task, Tasks
from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.fitting.experience import seed_of
from smoothcast.fitting.fitted import Context
from smoothcast.fitting.settings import FitSettings
from smoothcast.models.contract import FitRequest
from smoothcast.runtime import progress


@dataclass(frozen=True)
class Problem:
    data: Prepared
    tasks: Tasks
    holdouts: Holdouts

    @classmethod
    def of(cls, table: Table, settings: FitSettings, also: Cutoffs | None = None) -> Self:
        from smoothcast.diagnostics.diagnose import diagnose_blocks

        data = prepare(table, settings.horizon, settings.split, settings.diagnostics.effects)
        tasks, diagnosis = diagnose_blocks(data, settings.diagnostics, bool(settings.split.origins))
        progress.note(*data.summary.notes, *diagnosis.notes())
        return cls(data, tasks, Holdouts.of(data, tasks.test, settings.split, also))

    @property
    def task(self) -> Task:
        """The one that sets the candidates, the cutoffs and the scores' scale."""
        return self.tasks.test

    def context(self, settings: FitSettings, task: Task) -> Context:
        columns, encoding = self.data.summary.columns, self.data.summary.encoding
        return Context(columns=columns, encoding=encoding, task=task, allow_negative=settings.allow_negative)

    def request(
        self, settings: FitSettings, panel: Panel, task: Task, repeat: int = 0, threads: int = 1
    ) -> FitRequest:
        """A fit on all of `panel`."""
        rows, seed = (panel, panel.lengths, panel.ends()[:0]), seed_of(settings.seed, repeat)
        return FitRequest(
            *rows, seed, threads, settings.training, settings.trainer, periods=self.periods(settings, task)
        )

    def periods(self, settings: FitSettings, task: Task) -> tuple[float, ...]:
        """The user's seasons, or else those that the tests found, with the calendar's until there are two.
        A year of 52 weeks becomes the calendar's 52.18."""
        exact = self.data.summary.columns.calendar.periods
        found = {next((p for p in exact if abs(p - season) < 1), float(season)) for season in task.seasons}
        others = [] if settings.diagnostics.seasons else [period for period in exact if period not in found]
        return tuple(sorted([*found, *others[: max(2 - len(found), 0)]]))
