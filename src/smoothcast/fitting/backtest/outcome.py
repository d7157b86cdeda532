"""What training a model leaves: how it went and, if it finished, the model and its forecasts."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field

from smoothcast.data.panel import Ints
from smoothcast.evaluation.trials import Trial
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime.errors import InputError, RunError, UnsuitableError
from smoothcast.runtime.settings import Settings


class FitId(NamedTuple):
    name: str
    repeat: int = 0  # above 0, the same model from another seed

    def __str__(self) -> str:
        return f"{self.name}, seed {self.repeat + 1}" if self.repeat else self.name


class Outcome(Settings):
    status: Literal["ok", "skipped", "failed"]
    reason: str = ""
    baseline: bool = False
    sampled: bool = False  # it forecast from only some of the cutoffs, and is scored on those
    spec: dict[str, Any]
    info: FitInfo = Field(FitInfo(), alias="record")
    trials: tuple[Trial, ...] = ()
    fit_seconds: float | None = None
    forecast_seconds: float | None = None
    traceback: str = Field("", exclude=True)

    @classmethod
    def of(cls, spec: ModelSpec, status: str = "ok", **others: Any) -> Self:
        return cls.parse({"status": status, "spec": spec.entry(), "baseline": spec.baseline, **others})


class Trained(Protocol):
    """A fit that finished, in memory or in a run folder. Its model is that of the last origin, and its
    backtest has raw forecasts from every cutoff."""

    @property
    def id(self) -> FitId: ...
    @property
    def outcome(self) -> Outcome: ...
    @property
    def forecaster(self) -> Forecaster: ...
    @property
    def backtest(self) -> Forecast: ...


@dataclass(frozen=True, eq=False)
class InMemory:
    id: FitId
    outcome: Outcome
    forecaster: Forecaster
    backtest: Forecast


def scored_rows(fit: Trained, rows: Ints) -> np.ndarray:
    """[row] which of some cutoffs count for it. A model that could not be fitted early on is not excused."""
    return fit.backtest.covered[rows] if fit.outcome.sampled else np.ones(len(rows), bool)


def attempt(spec: ModelSpec, fit: Callable[[], InMemory]) -> InMemory | Outcome:
    """A model that fails gives only its outcome, so that the others can finish."""
    try:
        return fit()
    except UnsuitableError as error:
        return Outcome.of(spec, "skipped", reason=str(error))
    except OSError:  # the machine's fault, not the model's
        raise
    except Exception as error:
        reason = (
            str(error) if isinstance(error, RunError | InputError) else f"{type(error).__name__}: {error}"
        )
        return Outcome.of(spec, "failed", reason=reason, traceback=traceback.format_exc())
