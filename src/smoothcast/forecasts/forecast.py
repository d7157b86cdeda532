"""The one forecast type that every model returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.runtime.errors import RunError

LEVELS = np.array([0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975])
QUANTILE_COLUMNS = [f"q{level:g}" for level in LEVELS]
NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
LEVEL_EDGES = np.r_[0, (LEVELS[1:] + LEVELS[:-1]) / 2, 1]  # of the probability that each quantile stands for
MASSES = np.diff(LEVEL_EDGES)  # weights that make quantiles a mean
MEDIAN = 6
DECILES = slice(2, 11)
BANDS = {20: (5, 7), 40: (4, 8), 60: (3, 9), 80: (2, 10), 90: (1, 11), 95: (0, 12)}  # percent: levels


def band_columns(percent: int) -> tuple[str, str]:
    low, high = BANDS[percent]
    return QUANTILE_COLUMNS[low], QUANTILE_COLUMNS[high]


@dataclass(frozen=True)
class Forecast:
    """Finite means and ordered quantiles, in the data's units."""

    mean: Floats  # [cutoff, step]
    quantiles: Floats  # [cutoff, step, level]
    # Named parts of the predictive variance, each [cutoff, step], from models that can split it.
    variances: dict[str, Floats] = field(default_factory=dict)
    members: Floats | None = None  # [cutoff, step, member] of an ensemble; NaN for one that is left out
    stand_in: np.ndarray | None = None  # [cutoff] where the model made no forecast, and another is given

    def __post_init__(self) -> None:
        if self.mean.ndim != 2 or self.quantiles.shape != (*self.mean.shape, len(LEVELS)):
            raise RunError(f"A forecast has means {self.mean.shape} but quantiles {self.quantiles.shape}.")
        if not (np.isfinite(self.mean).all() and np.isfinite(self.quantiles).all()):
            raise RunError("The forecast is not finite: the model diverged.")
        if (self.quantiles[..., 1:] < self.quantiles[..., :-1]).any():
            raise RunError("The forecast's quantiles are not in order.")

    @classmethod
    def gaussian(cls, mean: Floats, sd: Floats) -> Self:
        """From [cutoff, step] means and standard deviations."""
        return cls(mean, mean[..., None] + sd[..., None] * NORMAL_QUANTILES)

    @classmethod
    def of_paths(cls, paths: Floats) -> Self:
        """From [cutoff, path, step] samples."""
        ordered, count = np.sort(paths.swapaxes(1, 2)), paths.shape[1]
        rank = (LEVELS * count - 0.5).clip(0, count - 1)
        low, high = ordered[..., np.floor(rank).astype(int)], ordered[..., np.ceil(rank).astype(int)]
        return cls(ordered.mean(-1), np.sort(low + (rank % 1) * (high - low)))

    @classmethod
    def of_members(cls, members: Floats) -> Self:
        """A normal law with the mean and the spread of the members."""
        present = np.ma.masked_invalid(members)
        mean, sd = present.mean(-1).filled(np.nan), present.std(-1, ddof=1).filled(0)
        return replace(cls.gaussian(mean, sd), members=members)

    @classmethod
    def empty(cls, horizon: int) -> Self:
        return cls(np.zeros((0, horizon)), np.zeros((0, horizon, len(LEVELS))))

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        variances = dict(arrays)
        members, stand_in = variances.pop("members", None), variances.pop("stand_in", None)
        return cls(variances.pop("mean"), variances.pop("quantiles"), variances, members, stand_in)

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)
        } | self.variances

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        arrays = [part.arrays() for part in parts]
        if any(part.stand_in is not None for part in parts):
            arrays = [own | {"stand_in": ~part.covered} for own, part in zip(arrays, parts, strict=True)]
        shared = [name for name in arrays[0] if all(name in each for each in arrays)]
        return cls.from_arrays({name: np.concatenate([each[name] for each in arrays]) for name in shared})

    @property
    def median(self) -> Floats:
        return self.quantiles[..., MEDIAN]

    @property
    def covered(self) -> np.ndarray:
        """[cutoff] where the forecast is the model's own. An ensemble weighs and uses it only there."""
        return np.ones(len(self.mean), bool) if self.stand_in is None else ~self.stand_in

    def notes(self) -> list[str]:
        if self.members is None or not (lost := np.isnan(self.members).any(1)).any():
            return []
        return [
            f"{lost.sum():,} of the members' {lost.size:,} paths diverged, and are left out of the forecast."
            " The interval comes from the spread of the others."
        ]

    def __getitem__(self, cutoffs: slice | np.ndarray) -> Self:
        return self.from_arrays({name: part[cutoffs] for name, part in self.arrays().items()})

    def among(self, covered: np.ndarray, others: Self | None = None) -> Self:
        """At the cutoffs of a mask. At the rest, the `others` or else zeros stand in."""
        if covered.all():
            return self
        mean, quantiles = (np.zeros((len(covered), *own.shape[1:])) for own in (self.mean, self.quantiles))
        mean[covered], quantiles[covered] = self.mean, self.quantiles
        if others:
            mean[~covered], quantiles[~covered] = others.mean, others.quantiles
        return type(self)(mean, quantiles, stand_in=~covered)

    def affine(self, scale: Floats, shift: Floats) -> Self:
        """The forecast of `scale * y + shift`. Both broadcast to [cutoff, step]; `scale` is positive."""
        return type(self)(
            self.mean * scale + shift,
            self.quantiles * scale[..., None] + shift[..., None],
            {name: part * scale**2 for name, part in self.variances.items()},
            None if self.members is None else self.members * scale[..., None] + shift[..., None],
            self.stand_in,
        )
