"""Sparse demand by the method of Teunter, Syntetos and Babai (2011), with a law for the size of a demand."""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from pydantic import Field

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.counts import negative_binomial_quantiles
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.kernels.jit import kernel
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.runtime.settings import Settings

RATES = (0.01, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4)
PRIOR_SPREAD = 0.5  # added to a size's relative variance after one rare demand


class IntermittentSettings(Settings):
    chance_rate: float | None = Field(None, gt=0, le=1)  # by default, the best over the panel
    size_rate: float | None = Field(None, gt=0, le=1)


@dataclass(frozen=True)
class Intermittent(Model[IntermittentSettings]):
    """The chance of a demand is smoothed at every step, and its size at every demand. A size is one more than
    a negative binomial count, or has a gamma law if the data are not counts. The mean is exact."""

    cost = 3.0
    settings_type = IntermittentSettings
    baseline = warm = open_ended = True

    rates: tuple[float, float]
    task: Task

    @classmethod
    def fit(cls, settings: IntermittentSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        panel = request.panel.until(request.train)
        if np.count_nonzero(panel.y < 0) > np.count_nonzero(panel.y > 0):
            raise UnsuitableError("It forecasts demand, and most of these values are negative.")
        y, rows = np.array(panel.y, np.float64), np.arange(len(panel.y))
        # A forecast is scored against the mean of the horizon that follows it, in each series' own units.
        stops = np.minimum(rows + 1 + task.horizon, (panel.starts + panel.lengths)[panel.row_series])
        totals, counts = (np.r_[0, np.cumsum(part)] for part in (np.nan_to_num(y), np.isfinite(y)))
        seen = (counts[stops] - counts[rows + 1]).clip(min=0)
        ahead = (totals[stops] - totals[rows + 1]) / seen.clip(min=1)
        squares = np.add.reduceat(np.nan_to_num(y) ** 2, panel.starts) / panel.lengths.clip(min=1)
        weights = seen / np.where(squares > 0, squares, np.inf)[panel.row_series]

        def loss(rates: tuple[float, float]) -> float:
            chance, size, _ = _smoothed(y, panel.starts, panel.lengths, *rates)
            return float((weights * (chance * size - ahead) ** 2).sum())

        options = ([given] if given else RATES for given in (settings.chance_rate, settings.size_rate))
        return cls(min(((a, b) for a, b in product(*options)), key=loss), task), FitInfo(parameters=2)

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        from scipy.special import gammaincinv

        smoothed = _smoothed(np.array(panel.y, np.float64), panel.starts, panel.lengths, *self.rates)
        chance, size, spread = smoothed[:, panel.starts[cutoffs.series] + cutoffs.known - 1]
        levels = 1 - (1 - LEVELS) / np.maximum(chance, 1e-12)[:, None]  # within the sizes' law
        if self.task.counts:
            sizes = 1 + negative_binomial_quantiles(size - 1, spread * size**2, levels)
        else:
            shape = 1 / spread.clip(1e-30, 1e3)[:, None]
            sizes = size[:, None] * gammaincinv(shape, levels.clip(min=0)) / shape
        quantiles = np.where((levels > 0) & (size[:, None] > 0), sizes, 0.0)
        mean, quantiles = (part[:, None].repeat(self.task.horizon, 1) for part in (chance * size, quantiles))
        return Forecast(mean, quantiles)

    def state(self) -> State:
        return State({"rates": self.rates})

    @classmethod
    def restore(cls, settings: IntermittentSettings, task: Task, state: State) -> Self:
        return cls((state.values["rates"][0], state.values["rates"][1]), task)


@kernel
def _smoothed(y: Floats, starts: Ints, lengths: Ints, chance_rate: float, size_rate: float) -> Floats:
    """[(chance, size, its relative variance), row] after each row. Rates start at one over the count."""
    states = np.zeros((3, len(y)))
    for series in range(len(starts)):
        chance, size, spread, steps, demands = 0.0, 0.0, 0.0, 0, 0
        for row in range(starts[series], starts[series] + lengths[series]):
            if not np.isnan(y[row]):
                steps += 1
                chance += max(chance_rate, 1 / steps) * ((y[row] > 0) - chance)
            if y[row] > 0:
                demands += 1
                if demands > 1:
                    spread += max(size_rate / 4, 1 / (demands - 1)) * (
                        min((y[row] / size - 1) ** 2, 9.0) - spread
                    )
                size += max(size_rate, 1 / demands) * (y[row] - size)
            doubt = PRIOR_SPREAD * (1 - chance) / max(demands, 1)
            states[0, row], states[1, row], states[2, row] = chance, size, spread + doubt
    return states
