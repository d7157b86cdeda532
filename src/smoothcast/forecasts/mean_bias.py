"""Whether the means of sparse demand add up. A loss on quantiles hardly notices if they do not."""

from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.forecasts.arrivals import arrivals

MEMORY = 30.0  # horizons
PRIOR_DEMANDS, PRIOR_HORIZONS = 20.0, 2.0  # that a factor of one counts for; series share their shocks
WIDEST = 8.0


class MeanBias(NamedTuple):
    """Fading sums over all series."""

    truth: float = 0.0
    mean: float = 0.0
    demands: float = 0.0
    horizons: float = 0.0
    prior: float = 10.0  # horizons; that of format 3, which does not store it

    @property
    def factor(self) -> float:
        if min(self.truth, self.mean) <= 0:
            return 1.0
        ratio = min(max(self.truth / self.mean, 1 / WIDEST), WIDEST)
        return ratio ** (1 / (1 + PRIOR_DEMANDS / self.demands + self.prior / self.horizons))

    def follow(self, times: Ints, y: Floats, mean: Floats, share: float) -> tuple[Floats, Self]:
        """[cutoff] factors from the [cutoff, step] truths that had arrived by then, each worth `share` of
        a horizon, and the sums after them all."""
        bias, factors = self, np.ones(len(y))
        for fresh, batch in arrivals(times, np.isfinite(y)):
            kept = np.exp(-share * len(fresh[0]) / MEMORY)
            added = y[fresh].sum(), mean[fresh].sum(), np.count_nonzero(y[fresh]), share * len(fresh[0])
            sums = [float(kept * old + new) for old, new in zip(bias[:4], added, strict=True)]
            bias = bias._replace(truth=sums[0], mean=sums[1], demands=sums[2], horizons=sums[3])
            factors[batch] = bias.factor
        return factors, bias
