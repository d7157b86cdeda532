"""Whether the means add up. A loss on quantiles hardly notices if they do not."""

from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.diagnostics.demand import SPARSE_FROM
from smoothcast.forecasts.arrivals import arrivals
from smoothcast.forecasts.forecast import MEDIAN
from smoothcast.kernels.jit import kernel

MEMORY = 30.0  # horizons
PRIOR_DEMANDS, PRIOR_HORIZONS = 20.0, 2.0  # that a factor of one counts for; series share their shocks
WIDEST = 8.0
LARGEST = 10.0  # times a series' usual demand; a bulk order counts as no more
LATEST_STEPS, BLOCKS = 1000, 4
BLOCK_DEMANDS, SMALL_BLOCK_DEMANDS = 6, 2
UPSIDE_SHARES, PRIOR_EVIDENCE = (-0.1, 0.3), 10.0


class Demand(NamedTuple):
    """What each [cutoff] knows of its series, if that is sparse."""

    size: Floats  # the mean demand, zeros left out; NaN if the series is not sparse
    rate: Floats  # the mean per step
    credibility: Floats  # of a model's own level against that rate, from 0 to 1; NaN with too few demands
    rough: Floats  # the same from smaller blocks, which fewer demands fill

    @classmethod
    def of(cls, panel: Panel, cutoffs: Cutoffs) -> Self:
        starts = panel.starts[cutoffs.series]
        y, stops = np.array(panel.y, np.float64), starts + cutoffs.known
        size, rate, credibility = _demand(y, starts, stops, BLOCK_DEMANDS)
        return cls(size, rate, credibility, _demand(y, starts, stops, SMALL_BLOCK_DEMANDS)[2])

    def steadied(self, mean: Floats, roughly: bool) -> Floats:
        """[cutoff, step] with its level drawn towards the rate, and its shape kept."""
        level = mean.mean(1)
        ratio = np.divide(self.rate, level, out=np.ones(len(level)), where=level > self.rate / WIDEST)
        credibility = np.where(np.isnan(self.credibility) & roughly, self.rough, self.credibility)
        credibility = np.nan_to_num(credibility, nan=1)
        return mean * (credibility + (1 - credibility) * ratio)[:, None]


@kernel
def _demand(y: Floats, starts: Ints, stops: Ints, block_demands: int) -> Floats:
    """The credibility is Bühlmann's: the variance of the rate between blocks of a few demands, over that plus
    the noise in a level that is read from several blocks. So a chance cluster of orders is not a trend."""
    found = np.ones((3, len(starts)))
    found[2] = np.nan
    for cutoff in range(len(starts)):
        first, stop = max(starts[cutoff], stops[cutoff] - LATEST_STEPS), stops[cutoff]
        steps, demands, total = 0, 0, 0.0
        for row in range(first, stop):
            if not np.isnan(y[row]):
                steps, demands, total = steps + 1, demands + (y[row] > 0), total + max(y[row], 0.0)
        if not 0 < demands <= (1 - SPARSE_FROM) * steps:
            found[0, cutoff] = np.nan
            continue
        found[0, cutoff], found[1, cutoff] = total / demands, total / steps
        width = -(-block_demands * steps // demands)
        blocks, count, own, squares, sums, between = 0, 0, 0.0, 0.0, 0.0, 0.0
        for row in range(stop - 1, first - 1, -1):
            if not np.isnan(y[row]) and blocks < steps // width:
                count, own, squares = count + 1, own + y[row], squares + y[row] ** 2
                if count == width:
                    blocks, sums, between = blocks + 1, sums + own / width, between + (own / width) ** 2
                    count, own = 0, 0.0
        if blocks >= BLOCKS:
            noise = (squares / width - between) / (blocks * max(width - 1, 1))
            drift = max((between - sums**2 / blocks) / (blocks - 1) - noise, 0.0)
            found[2, cutoff] = drift / (drift + noise / BLOCKS) if noise > 0 else 1.0
    return found


class MeanBias(NamedTuple):
    """Fading sums over the sparse series, each in units of its own usual demand."""

    truth: float = 0.0
    mean: float = 0.0
    demands: float = 0.0
    horizons: float = 0.0
    prior: float = PRIOR_HORIZONS
    steadies: bool = False  # no plan or season sets the horizon's level, so `Demand.steadied` may
    of_all: bool = False  # the sums are over every series, as a stored model's are until an update
    roughly: bool = False  # it also steadies a series with few demands

    @property
    def factor(self) -> float:
        if min(self.truth, self.mean) <= 0:
            return 1.0
        ratio = min(max(self.truth / self.mean, 1 / WIDEST), WIDEST)
        return ratio ** (1 / (1 + PRIOR_DEMANDS / self.demands + self.prior / self.horizons))

    def apply(self, mean: Floats, demand: Demand, factors: Floats | None = None) -> Floats:
        """To [cutoff, step] means, with its own factor or one for each cutoff."""
        factors = np.where(
            np.isnan(demand.size) & (not self.of_all), 1.0, self.factor if factors is None else factors
        )
        return (
            demand.steadied(mean * factors[:, None], self.roughly)
            if self.steadies
            else mean * factors[:, None]
        )

    def follow(
        self, times: Ints, y: Floats, mean: Floats, demand: Demand, share: float, overlap: float
    ) -> tuple[Floats, Self]:
        """[cutoff, step] means, corrected by the truths that had arrived by each cutoff, and the sums after
        them all. A truth is worth `share` of a horizon, and `overlap` of a demand, as cutoffs share it."""
        bias, factors = self._replace(of_all=False), np.ones(len(y))
        truth, own = (np.nan_to_num(part / demand.size[:, None]).clip(0, LARGEST) for part in (y, mean))
        for fresh, batch in arrivals(times, np.isfinite(y)):
            kept, demands = np.exp(-share * len(fresh[0]) / MEMORY), overlap * np.count_nonzero(truth[fresh])
            added = truth[fresh].sum(), own[fresh].sum(), demands, share * len(fresh[0])
            sums = [float(kept * old + new) for old, new in zip(bias[:4], added, strict=True)]
            bias = bias._replace(truth=sums[0], mean=sums[1], demands=sums[2], horizons=sums[3])
            factors[batch] = bias.factor
        return bias.apply(mean, demand, factors), bias


class Upside(NamedTuple):
    """What the means of dense series have missed, per unit of their forecasts' skew.

    Models are fitted robustly, so they read rare peaks as noise and their means lean towards the median. The
    further a forecast reaches up than down, the more is missing. A symmetric one stays as it is.
    """

    missed: float = 0.0  # fading sums, each forecast in its own scale
    skew: float = 0.0
    evidence: float = 0.0  # horizons, times the root of the number of series

    @property
    def share(self) -> float:
        ratio = np.clip(self.missed / self.skew, *UPSIDE_SHARES) if self.skew > 0 else 0.0
        return float(ratio * self.evidence / (self.evidence + PRIOR_EVIDENCE))

    def apply(self, mean: Floats, quantiles: Floats) -> Floats:
        return mean + self.share * _skew(quantiles)

    def follow(
        self, times: Ints, y: Floats, mean: Floats, quantiles: Floats, share: float, series: int
    ) -> tuple[Floats, Self]:
        """As `MeanBias.follow`."""
        scale = (np.abs(mean) + np.ptp(quantiles, axis=-1) / 4).mean(1, keepdims=True) + np.finfo(float).tiny
        skew, upside, shares = _skew(quantiles), self, np.zeros(len(y))
        missed, own = (y - mean).clip(-LARGEST * scale, LARGEST * scale) / scale, skew / scale
        for fresh, batch in arrivals(times, np.isfinite(y)):
            horizons = share * len(fresh[0])
            added, kept = (
                (missed[fresh].sum(), own[fresh].sum(), horizons * series**0.5),
                np.exp(-horizons / MEMORY),
            )
            upside = type(self)(*(float(kept * old + new) for old, new in zip(upside, added, strict=True)))
            shares[batch] = upside.share
        return mean + shares[:, None] * skew, upside


def _skew(quantiles: Floats) -> Floats:
    """How much further the 95% interval reaches above the median than below it."""
    return (quantiles[..., -1] + quantiles[..., 0] - 2 * quantiles[..., MEDIAN]).clip(min=0)
