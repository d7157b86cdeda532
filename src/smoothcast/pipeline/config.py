"""The whole configuration, as typed settings."""

import re
from typing import Any, Literal, Self

from pydantic import NonNegativeInt, PositiveInt

from smoothcast.data.sources import Dataset
from smoothcast.data.splits import RefitSettings, SplitSettings
from smoothcast.diagnostics.settings import DiagnosticsSettings
from smoothcast.errors import InputError, suggest
from smoothcast.evaluation.champion import ChampionSettings
from smoothcast.evaluation.protocol import Protocol
from smoothcast.evaluation.trials import TuningSettings
from smoothcast.forecasts.calibration import CalibrationSettings
from smoothcast.models.ensemble import ABOUT, EnsembleSettings
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.registry import Recipe
from smoothcast.pipeline.retraining.settings import RetrainSettings
from smoothcast.settings import Settings
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.training.settings import TrainerSettings, TrainingSettings

ALWAYS_SCORED = ("naive", "seasonal_naive")
ENSEMBLE = "ensemble"
RULES = ("auto", "all")  # that `models` may hold in place of names


class Config(Settings):
    seed: NonNegativeInt
    horizon: PositiveInt | None
    models: Literal["auto", "all"] | tuple[str, ...] | None
    allow_negative: bool
    workers: PositiveInt | None
    dataset: Dataset
    split: SplitSettings
    diagnostics: DiagnosticsSettings
    training: TrainingSettings
    trainer: TrainerSettings
    tuning: TuningSettings
    ensemble: EnsembleSettings
    refit: RefitSettings
    calibration: CalibrationSettings
    champion: ChampionSettings
    tracking: TrackingSettings
    retrain: RetrainSettings
    cluster: str | None
    protocol: Protocol | None
    network: NetworkSettings
    model: dict[str, dict[str, Any]]

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        """Also refuses a model name that is not known."""
        if isinstance(names := values.get("models"), str) and names not in RULES:
            values = values | {"models": names.split(",")}
        config = cls.parse(values)
        defined = [name for name, entry in config.model.items() if "kind" in entry] + [ENSEMBLE]
        if ENSEMBLE in config.model:
            raise InputError("The ensemble's settings are ensemble.KEY, not model.ensemble.KEY.")
        for name in [*config.model, *config.selected]:
            if name not in defined:
                raise InputError(f"Unknown model {name!r}. {suggest(name, defined)}")
            checked_name(name)
        return config

    @property
    def selected(self) -> list[str]:
        """Until the diagnostics have chosen the candidates, any model may be one."""
        named = self.models if isinstance(self.models, tuple) else [*self.model, ENSEMBLE]
        return sorted(dict.fromkeys([*ALWAYS_SCORED, *named]), key=ENSEMBLE.__eq__)

    @property
    def trained(self) -> list[str]:
        return [name for name in self.selected if name != ENSEMBLE]

    def recipe(self, name: str) -> Recipe:
        if name == ENSEMBLE:
            return Recipe(name, ENSEMBLE, ABOUT, None, self.ensemble)
        return Recipe.parse(name, self.model[name])

    def changed(self, changes: dict[str, Any]) -> Self:
        """As `with_values`, for flags: None leaves a setting alone."""
        return self.with_values({key: value for key, value in changes.items() if value is not None})

    def with_values(self, changes: dict[str, Any]) -> Self:
        """With the values at some dotted keys replaced. They never pass through Hydra."""
        values = self.model_dump(mode="json")
        for key, value in changes.items():
            *path, last = key.split(".")
            group = values
            for part in path:
                group = group.setdefault(part, {})
            group[last] = value
        return self.checked(values)


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"Rename model {name!r}: use lower-case letters, digits and underscores.")
    return name
