"""A TAGI-LSTM training step at batch 1 on one thread, against the authors' pytagi."""

from collections.abc import Iterator

import numpy as np

from benchmarks.speed.timing import Row, fastest, peer, row
from smoothcast.models.tagi.layout import Shape
from smoothcast.models.tagi.member import SeriesLearner
from smoothcast.models.tagi.settings import TagiSettings

STEPS, WINDOW, COVARIATES = 2000, 24, 2


def seconds(layers: int, units: int) -> float:
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal(STEPS), rng.standard_normal((STEPS, COVARIATES), np.float32)
    settings = TagiSettings(units=units, gains=(1.0,) * layers, noise="schedule")
    member = SeriesLearner(settings, Shape.of(COVARIATES, WINDOW, units, layers), held=0)
    return fastest(lambda: member.fit(y, x, STEPS, np.zeros(0, np.int64), 1, 1, [0]))[0] / STEPS


def measure() -> Iterator[Row]:
    for layers, units in (1, 50), (3, 40):
        ratio = peer("tagi_step.py", WINDOW + COVARIATES, layers, units) / seconds(layers, units)
        yield row(f"A TAGI-LSTM training step, {layers}x{units} units, against pytagi", ratio, "x")
