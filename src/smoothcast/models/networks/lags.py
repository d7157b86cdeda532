"""Which differences of the history a network reads. Offsets count from the cutoff, which is 0."""

from math import ceil
from typing import NamedTuple, Self

from smoothcast.diagnostics.task import Task
from smoothcast.models.networks.settings import NetworkSettings

LONGEST_ENCODER = 48  # steps; seasonal inputs reach further back at less cost
MOST_CYCLES = (8, 4, 2)  # of the shortest season, the next and the last
LEVEL_SPANS = (4, 16, 64)


class Term(NamedTuple):
    """The mean of `length` values up to `offset`."""

    offset: int
    length: int = 1


TRAINING_MEAN = Term(0, 0)
Pair = tuple[Term, Term]  # the first minus the second


class Lags(NamedTuple):
    anchor: int  # forecasts start from the latest value a multiple of this back; 0 for the training mean
    cycles: tuple[tuple[int, int], ...]  # (season, how many of its past cycles to read)
    steps: int  # steps that the body runs over
    stacked: int  # recent values shown at each step
    level_spans: tuple[int, ...]
    stationary: bool  # in levels, so that the distance from the training mean is worth reading

    @classmethod
    def choose(cls, settings: NetworkSettings, task: Task, length: int) -> Self:
        seasonal = settings.anchor == "season" or (settings.anchor == "auto" and task.seasonal_differences)
        seasons = task.seasons if settings.seasonal_inputs and settings.anchor != "none" else ()
        lookback = settings.lookback or min(max(task.lookback, 2 * task.season, 12), LONGEST_ENCODER)
        return cls(
            anchor=0 if settings.anchor == "none" else task.season if seasonal else 1,
            cycles=tuple(
                (season, max(1, min(most, length // (2 * season))))
                for season, most in zip(seasons, MOST_CYCLES, strict=False)
            ),
            steps=lookback if settings.recurrent else 1,
            stacked=1 if settings.recurrent else lookback,
            level_spans=tuple(span for span in LEVEL_SPANS if span <= length // 2),
            stationary=not (task.differences or task.seasonal_differences),
        )

    def start(self, now: int, step: int) -> Term:
        """The value that the forecast of `now + step` starts from."""
        if not self.anchor:
            return TRAINING_MEAN
        return Term(now + step - self.anchor * ceil(step / self.anchor))

    def observations(self, now: int) -> list[Pair]:
        """What the body is told about the value at `now`."""
        if not self.anchor:
            return [(Term(now - back), TRAINING_MEAN) for back in range(self.stacked)]
        pairs = [(Term(now - back), Term(now - back - self.anchor)) for back in range(self.stacked)]
        others = {1} | {
            season * (cycle + 1) for season, count in self.cycles for cycle in range(min(count, 2))
        }
        return pairs + [(Term(now), Term(now - lag)) for lag in sorted(others - {self.anchor})]

    def references(self, now: int, step: int, means: bool) -> list[Pair]:
        """Corrections to `start` that the network may weigh. Means of several values need `now` to be 0."""
        if not self.anchor:
            return []
        start, last = self.start(now, step), Term(now)
        pairs = [(Term(now - back), Term(now - back - self.anchor)) for back in range(3)]
        for season, count in self.cycles:
            shortest = self.cycles[0][0]
            for cycle in range(count):
                back = season * (ceil(step / season) + cycle)
                if cycle or season != self.anchor:
                    pairs.append((Term(now + step - back), start))  # the same phase in an earlier cycle
                if cycle < 2 or cycle == count - 1 or season != shortest:
                    pairs.append((last, Term(now - back)))  # and how the level has moved since
                    if means:
                        pairs.append((Term(0, shortest), Term(-back, shortest)))
        if self.anchor == 1:
            pairs += [
                (Term(0, span), last) if means else (Term(now - span), last) for span in self.level_spans
            ]
        if self.stationary and (self.anchor == 1 or means):
            pairs.append((TRAINING_MEAN, Term(now, self.anchor)))
        return pairs
