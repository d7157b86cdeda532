"""The moments of a backtest at which a model is fitted, and the cutoffs that each fit serves."""

from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Cutoffs, Ints
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.settings import FitSettings
from smoothcast.models.registry import ModelSpec


class Origin(NamedTuple):
    known: Ints  # [series] the steps that the fit may see
    rows: Ints  # among the cutoffs of the backtest
    task: Task
    asked: bool  # by `refit.every`, so the fit starts afresh


def origins_of(problem: Problem, settings: FitSettings, spec: ModelSpec) -> list[Origin]:
    """In time order. A model that cannot go on from an earlier fit is fitted once for each block."""
    data, cutoffs, count = problem.data, problem.holdouts.whole.cutoffs, settings.split.origins
    family = spec.family
    split, each = data.split, count if family.warm else min(count, 1)
    moments = _through(split.train, split.validation, max(each, 1))
    if settings.refit.every:
        moments += _every(problem.holdouts.test.cutoffs, settings.refit.every, split.validation)
    else:
        moments += _through(split.validation, data.panel.lengths, each)
    if count and data.timeline.dated and not spec.is_local(problem.task):
        moments = _by_date(problem, moments if family.warm or settings.refit.every else moments[:1])
    latest = (np.array(moments)[:, cutoffs.series] <= cutoffs.known).sum(0) - 1
    origins = []
    for number in np.unique(latest).tolist() or [0]:
        rows = np.flatnonzero(latest == number)
        testing = bool((cutoffs.known[rows] >= data.openings[1, cutoffs.series[rows]]).all())
        task = problem.tasks.test if testing else problem.tasks.validation
        origins.append(Origin(moments[number], rows, task, bool(number and testing and settings.refit.every)))
    return origins


def _through(start: Ints, end: Ints, count: int) -> list[Ints]:
    return [start + (end - start) * number // count for number in range(count)]


def _every(test: Cutoffs, every: int, start: Ints) -> list[Ints]:
    """Each series' first test cutoff, and then every so many."""
    rank, known, moments = np.arange(len(test)) - np.searchsorted(test.series, test.series), start, []
    for first in range(0, rank.max(initial=-1) + 1, every):
        known = known.copy()
        known[test.series[rank == first]] = test.known[rank == first]
        moments.append(known)
    return moments


def _by_date(problem: Problem, moments: list[Ints]) -> list[Ints]:
    """The blocks' openings, and dates that share out the series' own moments evenly. Where all series
    have the same dates, those are the moments themselves."""
    data, timeline = problem.data, problem.data.timeline
    own = Cutoffs(np.tile(np.arange(len(data.panel)), len(moments)), np.concatenate(moments))
    dates = np.sort(timeline.at(own))[:: len(data.panel)]
    later = [known for known in map(timeline.known, dates) if known.sum() > data.openings[0].sum()]
    return sorted([*data.openings, *later], key=np.sum)
