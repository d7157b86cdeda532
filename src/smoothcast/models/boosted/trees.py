"""A predictive law from two sets of LightGBM trees and a table of shapes.

Trees for each of the 13 quantiles would cost six times as much.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from smoothcast.data.panel import Floats
from smoothcast.forecasts.forecast import LEVELS, NORMAL_QUANTILES
from smoothcast.runtime import deadlines
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.runtime.settings import Settings

LARGEST = 30.0  # an error that the spread is trained on
SHAPE_ROWS, MOST_SHAPES = 400, 12  # the least rows for one shape, and the most shapes
PRIOR_ROWS = 20  # that a normal shape counts for


class BoostedSettings(Settings):
    rows: PositiveInt = 40_000  # pairs of a cutoff and a step to train on
    trees: PositiveInt = 200  # at most
    leaves: int = Field(31, ge=2)
    learning_rate: PositiveFloat = 0.12


@dataclass(frozen=True)
class Trees:
    """The first trees give the median and the second the spread, which scales one shape. For sparse demand,
    the first give the mean and the second the chance of a demand, which picks a shape for it to scale."""

    sparse: bool
    texts: tuple[str, ...]  # in LightGBM's format
    edges: Floats  # [shape - 1] of the chance
    shapes: Floats  # [shape, level + 1] quantiles, and then the mean

    @classmethod
    def fit(
        cls, x: Floats, y: Floats, held: np.ndarray, sparse: bool, settings: BoostedSettings, seed: int
    ) -> Self:
        """The `held` rows stop the training and give the shapes. A few more trees then learn from all."""
        lightgbm, options = _lightgbm(), _options(settings, seed, len(y))
        central = options | {"objective": "poisson" if sparse else "huber"}
        first = _grown(central, x, y, held, settings.trees)
        middle, most = first.predict(x, num_threads=1), settings.trees // 4 + 1
        options |= {"num_leaves": min(settings.leaves, 12), "learning_rate": 0.15}
        if sparse:
            second = _grown(options | {"objective": "cross_entropy"}, x, 1.0 * (y > 0), held, most)
            shapes = _shapes_by_chance((y / middle)[held], second.predict(x[held], num_threads=1))
        else:
            second = _grown(
                options | {"objective": "gamma"}, x, np.abs(y - middle).clip(0.02, LARGEST), held, most
            )
            shapes = np.zeros(0), _shape((y - middle)[held] / second.predict(x[held], num_threads=1))[None]
        everything = lightgbm.Dataset(x, y, params=central)
        first = lightgbm.train(central, everything, first.num_trees() // 3 + 5, init_model=first)
        return cls(sparse, (first.model_to_string(), second.model_to_string()), *shapes)

    def predict(self, x: Floats) -> Floats:
        """[row, level + 1] quantiles, and then the mean."""
        first, second = (booster.predict(x, num_threads=1) for booster in self._boosters)
        if self.sparse:
            return first[:, None] * self.shapes[np.searchsorted(self.edges, second)]
        return first[:, None] + second[:, None] * self.shapes[0]

    @property
    def leaves(self) -> int:
        lines = (line.partition("=") for text in self.texts for line in text.splitlines())
        return sum(int(value) for key, _, value in lines if key == "num_leaves")

    @cached_property
    def _boosters(self) -> list[Any]:
        return [_lightgbm().Booster(model_str=text) for text in self.texts]


def _lightgbm() -> Any:
    try:
        import lightgbm
    except OSError:
        raise UnsuitableError(
            "LightGBM cannot find its OpenMP library. Install libgomp1 on Debian, or libomp on macOS."
        ) from None
    return lightgbm


def _options(settings: BoostedSettings, seed: int, rows: int) -> dict[str, Any]:
    return {
        "num_leaves": settings.leaves,
        "learning_rate": settings.learning_rate,
        "min_data_in_leaf": int(np.clip(rows // 100, 10, 100)),
        "feature_fraction": 0.6,
        "lambda_l2": 5.0,
        "max_bin": 63,
        "seed": seed % 2**31,
        "num_threads": 1,  # so that the number of cores changes no result
        "deterministic": True,
        "force_col_wise": True,
        "verbosity": -1,
    }


def _grown(options: dict[str, Any], x: Floats, y: Floats, held: np.ndarray, most: int) -> Any:
    """Until the `held` rows stop gaining."""
    deadlines.check()
    lightgbm = _lightgbm()
    training, stopping = (
        lightgbm.Dataset(x[~held], y[~held], params=options),
        lightgbm.early_stopping(20, verbose=False),
    )
    return lightgbm.train(
        options, training, most, [training.create_valid(x[held], y[held])], callbacks=[stopping]
    )


def _shape(errors: Floats) -> Floats:
    """About the median, for errors whose mean size is near one. The mean is not read from the quantiles."""
    found = np.r_[np.quantile(errors, LEVELS), errors.mean()] - np.median(errors)
    return (len(errors) * found + PRIOR_ROWS * 1.25 * np.r_[NORMAL_QUANTILES, 0]) / (len(errors) + PRIOR_ROWS)


def _shapes_by_chance(ratios: Floats, chances: Floats) -> tuple[Floats, Floats]:
    count = int(np.clip(len(ratios) // SHAPE_ROWS, 1, MOST_SHAPES))
    edges = np.unique(np.quantile(chances, np.arange(1, count) / count, method="lower"))
    edges = edges[edges < chances.max()]
    places = np.searchsorted(edges, chances)
    return edges, np.array(
        [np.r_[np.quantile(ratios[places == k], LEVELS), 1] for k in range(len(edges) + 1)]
    )
