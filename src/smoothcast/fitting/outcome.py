"""What training a model leaves: how it went and, if it finished, the model and its forecasts."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, Self

from pydantic import Field

from smoothcast.evaluation.trials import Trial
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo
from smoothcast.models.registry import Recipe
from smoothcast.runtime.errors import InputError, RunError, UnsuitableError
from smoothcast.runtime.settings import Settings


class FitId(NamedTuple):
    name: str
    repeat: int = 0  # above 0, the same model from another seed

    def __str__(self) -> str:
        return self.name + f", seed {self.repeat + 1}" * bool(self.repeat)


class Outcome(Settings):
    status: Literal["ok", "skipped", "failed"]
    reason: str = ""
    baseline: bool = False
    recipe: dict[str, Any]
    info: FitInfo = Field(FitInfo(), alias="record")
    trials: tuple[Trial, ...] = ()
    steps: int = 0  # over all series, that its last fit learned from
    fit_seconds: float | None = None
    forecast_seconds: float | None = None
    traceback: str = Field("", exclude=True)

    @classmethod
    def of(cls, recipe: Recipe, status: str = "ok", **others: Any) -> Self:
        return cls.parse({"status": status, "recipe": recipe.entry(), "baseline": recipe.baseline, **others})


class Trained(Protocol):
    """A fit that finished, in memory or in a run folder. Its model is that of the last origin, and its
    backtest has raw forecasts from every cutoff of the evidence."""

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


def attempt(recipe: Recipe, fit: Callable[[], InMemory]) -> InMemory | Outcome:
    """A model that fails gives only its outcome, so that the others can finish."""
    try:
        return fit()
    except UnsuitableError as error:
        return Outcome.of(recipe, "skipped", reason=str(error))
    except OSError:  # the machine's fault, not the model's
        raise
    except Exception as error:
        reason = (
            str(error) if isinstance(error, RunError | InputError) else f"{type(error).__name__}: {error}"
        )
        return Outcome.of(recipe, "failed", reason=reason, traceback=traceback.format_exc())
