"""What tuning may try, the folds that it tries it on, and how each trial went."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from smoothcast.data.panel import Ints
from smoothcast.data.splits import Split
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime.settings import Settings


class TuningSettings(Settings):
    """`conf/config.yaml` explains each key. An empty list leaves that setting as the model has it."""

    method: Literal["grid", "optuna"] | None = None
    trials: PositiveInt = 12
    folds: PositiveInt = 3
    units: tuple[PositiveInt, ...] = (16, 32, 48, 96)
    l1: tuple[NonNegativeFloat, ...] = (0.0, 0.00001, 0.0001, 0.001)
    lookback: tuple[PositiveInt, ...] = (8, 24, 48, 96)
    learning_rate: tuple[PositiveFloat, ...] = (0.001, 0.003, 0.01, 0.02)

    @property
    def space(self) -> dict[str, tuple[float, ...]]:
        keys = "units", "l1", "lookback", "learning_rate"
        return {key: values for key in keys if (values := getattr(self, key))}

    def applies_to(self, spec: ModelSpec) -> bool:
        return bool(self.method and self.space) and spec.kind == "network"


class Trial(Settings):
    settings: dict[str, int | float | None]
    losses: tuple[float, ...]  # of the folds that ran
    outcome: Literal["chosen", "finished", "pruned", "failed"]

    @property
    def loss(self) -> float:
        """NaN unless every fold ran."""
        return float(np.mean(self.losses)) if self.outcome in ("chosen", "finished") else np.nan


def expanding_folds(lengths: Ints, count: int) -> Iterator[Split]:
    """The last `count` of `count + 1` equal spans, each with all before it to train on. Latest first."""
    span = lengths // (count + 1)
    for fold in range(count):
        yield Split(lengths - (fold + 1) * span, lengths - fold * span)
