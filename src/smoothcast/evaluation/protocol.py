"""What an experiment says about the paper that it follows, and the figures that the paper reports."""

from typing import Any, Literal

import numpy as np
from pydantic import PositiveInt

from smoothcast.evaluation.scores import Truth, covered, quantile_loss, scores
from smoothcast.forecasts.forecast import Forecast
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.settings import Settings

Score = Literal[
    "mae",
    "mse",
    "rmse",
    "nrmse",
    "crps",
    "mase",
    "nd",
    "wql",
    "sql",
    "ql_90",
    "mape",
    "coverage_80",
    "coverage_90",
    "coverage_95",
]


class Figure(Settings):
    """One score, pooled over some steps of the horizon."""

    score: Score
    steps: tuple[PositiveInt, PositiveInt] | None = None  # the first and the last; null for all
    intervals: Literal["raw", "calibrated"] = "calibrated"

    def of(self, truth: Truth, forecast: Forecast) -> float:
        first, last = self.steps or (1, truth.y.shape[1])
        if not first <= last <= truth.y.shape[1]:
            raise InputError(
                f"protocol.figures scores steps {first} to {last}, outside the horizon of {truth.y.shape[1]}."
                " Change one of them."
            )
        steps = slice(first - 1, last)
        truth = Truth(truth.cutoffs, truth.y[:, steps], truth.scales)
        forecast = Forecast(forecast.mean[:, steps], forecast.quantiles[:, steps])
        found = scores(truth, forecast) | {"coverage_90": truth.mean(covered(truth.y, forecast, 90))}
        with np.errstate(divide="ignore", invalid="ignore"):
            found |= {"mse": found["rmse"] ** 2, "nrmse": np.divide(found["rmse"], truth.mean(truth.y))}
        return float((found | {"crps": truth.mean(quantile_loss(truth.y, forecast))})[self.score])


class Correlograms(Settings):
    """The partial autocorrelations of the test, and of each model's forecasts of it but the naive ones."""

    step: PositiveInt = 1  # of the horizon
    lags: PositiveInt = 30


class Protocol(Settings):
    source: str  # the paper, and the table in it
    departures: tuple[str, ...] = ()  # from the paper, and from smoothcast's evaluation rules
    figures: dict[str, Figure] = {}  # by heading
    published: dict[str, dict[str, float]] = {}  # model: heading or score: the paper's figure
    correlograms: Correlograms | None = None
    seeds: PositiveInt = 1  # fits of each learned model, for the spread
    setting: str = ""  # names this run beside its variants
    variants: dict[str, dict[str, Any]] = {}  # name: dotted keys to change for another backtest
    stand_in: str | None = None  # an experiment to run instead where the mirror holds only its data

    @property
    def shown(self) -> dict[str, Figure]:
        """A published figure without a heading of its own is a score over all steps."""
        named = [key for own in self.published.values() for key in own if key not in self.figures]
        return self.figures | {key: Figure.parse({"score": key}, "protocol.published") for key in named}
