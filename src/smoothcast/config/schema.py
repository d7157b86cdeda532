"""The whole configuration, as typed settings."""

import re
from copy import deepcopy
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, FiniteFloat, PositiveInt

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.remote import scheme_of
from smoothcast.data.sources import Dataset
from smoothcast.evaluation.protocol import Protocol
from smoothcast.fitting.settings import ENSEMBLE, FitSettings
from smoothcast.forecasts.quantiles import added_levels
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.planning.periods import Question, Span
from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.extras import require
from smoothcast.runtime.passwords import Address
from smoothcast.runtime.settings import Settings
from smoothcast.tracking.settings import TrackingSettings

RULES = ("auto", "all")  # that `models` may hold in place of names
# A key that is left empty takes the data set's value.
FROM_DATASET = {
    "horizon": "dataset.horizon",
    "split.test": "dataset.test",
    "split.stride": "dataset.stride",
    "diagnostics.seasons": "dataset.seasons",
}


class PartitionSettings(Settings):
    rows: PositiveInt = 500_000
    sample: PositiveInt = 2000


class Config(FitSettings):
    dataset: Dataset
    tracking: TrackingSettings
    retrain: RetrainSettings
    cluster: str | None
    partitions: PartitionSettings = PartitionSettings()
    protocol: Protocol | None
    network: NetworkSettings
    quantiles: Annotated[tuple[float, ...], BeforeValidator(added_levels)] = ()
    over: Span = None
    statistic: Literal["sum", "max"] = "sum"
    above: FiniteFloat | None = None
    adjustments: Address | None = None
    what_if: Address | None = None

    _inherited: tuple[str, ...] = ()  # the keys that follow the data set

    @classmethod
    def checked(cls, values: dict[str, Any], models: str = "auto") -> Self:
        """Validated and resolved, so that each setting has one key. `models` stands in for null."""
        if (names := values.get("models")) is None or isinstance(names, str):
            values = values | {"models": names if names in RULES else names.split(",") if names else models}
        given = cls.parse(values)
        inherited = tuple(key for key in FROM_DATASET if given.at(key) in (None, ()))
        config = cls.parse(given._with(*((key, given.at(FROM_DATASET[key])) for key in inherited)))
        config._inherited = inherited
        defined = [name for name, entry in config.model.items() if "kind" in entry] + [ENSEMBLE]
        if config.tuning.method == "optuna":
            require("optuna", "tuning.method=optuna, which preset=thorough sets,")
        if ENSEMBLE in config.model:
            raise InputError("The ensemble's settings are ensemble.KEY, not model.ensemble.KEY.")
        for name in [*config.model, *config.selected]:
            if name not in defined:
                raise InputError(f"Unknown model {name!r}. {suggest(name, defined)}")
            checked_name(name)
        return config

    @property
    def question(self) -> Question:
        return Question.parse({"over": self.over, "statistic": self.statistic, "above": self.above})

    @property
    def attachments(self) -> dict[str, str]:
        """The files beside the data. A reference that names none is a column."""
        reference = self.dataset.layout.reference
        is_place = reference and (scheme_of(reference) or Path(reference).expanduser().is_file())
        named = {
            "reference": is_place and reference,
            "adjustments": self.adjustments,
            "what_if": self.what_if,
        }
        return {name: place for name, place in named.items() if isinstance(place, str) and place}

    def at(self, key: str) -> Any:
        """The value at a dotted key."""
        return attrgetter(key)(self)

    def changed(self, changes: dict[str, Any]) -> Self:
        """As `with_values`, for flags: None leaves a setting alone."""
        return self.with_values({key: value for key, value in changes.items() if value is not None})

    def with_values(self, changes: dict[str, Any]) -> Self:
        """With the values at some dotted keys replaced. They never pass through Hydra."""
        return self.checked(self._with(*dict.fromkeys(self._inherited).items(), *changes.items()))

    def _with(self, *changes: tuple[str, Any]) -> dict[str, Any]:
        values = self.model_dump(mode="json")
        for key, value in changes:
            *path, last = key.split(".")
            group = values
            for part in path:
                group = group.setdefault(part, {})
            group[last] = deepcopy(value)
        return values


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"Rename model {name!r}: use lower-case letters, digits and underscores.")
    return name
