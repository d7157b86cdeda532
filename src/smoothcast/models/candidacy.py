"""The key `candidate` of a model's YAML: on which data the model is trained by default."""

from math import inf
from typing import Literal

import numpy as np

from smoothcast.data.panel import Ints
from smoothcast.diagnostics.task import Task
from smoothcast.runtime.settings import Settings


class Candidacy(Settings):
    fewest_steps: int = 0  # over all series
    shortest_history: int = 0  # steps of the median series
    most_series: float = inf
    longest_season: float = inf
    needs: tuple[Literal["seasons", "effects", "sparse"], ...] = ()  # at least one of these findings
    costly: bool = False  # it must then earn its place in a trial, or is backtested on a sample

    def suits(self, task: Task, lengths: Ints) -> bool:
        """`lengths` are each series' training steps."""
        found = not self.needs or any(getattr(task, finding) for finding in self.needs)
        fits = len(lengths) <= self.most_series and task.season <= self.longest_season
        enough = lengths.sum() >= self.fewest_steps and np.median(lengths) >= self.shortest_history
        return bool(found and fits and enough)
