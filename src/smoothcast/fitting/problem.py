"""What every model in a comparison is given."""

from dataclasses import dataclass
from typing import Self

from smoothcast.data.prepared import Prepared, prepare
from smoothcast.data.table import Table
from smoothcast.diagnostics.task import Task
from smoothcast.evaluation.holdouts import Holdouts
from smoothcast.fitting.forecaster import Context
from smoothcast.fitting.settings import FitSettings
from smoothcast.models.contract import FitRequest

SEED_SPACING = 1000  # so that the repeats of one seed are not the first fits of the next


def seed_of(settings: FitSettings, repeat: int) -> int:
    return settings.seed + SEED_SPACING * repeat


@dataclass(frozen=True)
class Problem:
    data: Prepared
    task: Task
    holdouts: Holdouts

    @classmethod
    def of(cls, table: Table, settings: FitSettings) -> Self:
        from smoothcast.diagnostics.diagnose import diagnose_training_rows

        data = prepare(table, settings.horizon, settings.split)
        task = diagnose_training_rows(data, settings.diagnostics).task
        return cls(data, task, Holdouts.of(data, task, settings.split.stride))

    def context(self, settings: FitSettings) -> Context:
        columns, encoding = self.data.summary.columns, self.data.summary.encoding
        return Context(
            columns=columns, encoding=encoding, task=self.task, allow_negative=settings.allow_negative
        )

    def request(self, settings: FitSettings, repeat: int = 0, threads: int = 1) -> FitRequest:
        """A fit on the training rows, with validation to stop it."""
        split, learning = self.data.split, (settings.training, settings.trainer)
        rows = self.data.panel.until(split.validation), split.train, self.holdouts.validation.cutoffs
        return FitRequest(
            *rows,
            seed_of(settings, repeat),
            threads,
            *learning,
            moments=self.data.moments,
            periods=self.periods(settings),
        )

    def periods(self, settings: FitSettings) -> tuple[float, ...]:
        """The user's seasons, or else those that the tests found, with the calendar's until there are two.
        A year of 52 weeks becomes the calendar's 52.18."""
        exact = self.data.summary.columns.calendar.periods
        found = {
            next((p for p in exact if abs(p - season) < 1), float(season)) for season in self.task.seasons
        }
        others = [] if settings.diagnostics.seasons else [period for period in exact if period not in found]
        return tuple(sorted([*found, *others[: max(2 - len(found), 0)]]))
