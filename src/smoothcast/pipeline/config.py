"""The whole configuration: composed by Hydra, then checked against typed settings."""

import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import NonNegativeInt, PositiveInt

from smoothcast import progress
from smoothcast.data.sources import Dataset, is_mirrored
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
from smoothcast.pipeline.run import PACKAGE
from smoothcast.settings import Settings, own_folder
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.training.settings import TrainerSettings, TrainingSettings

CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parents[1] / "conf"
GROUPS = ("dataset", "preset", "trainer", "experiment")
ALWAYS_SCORED = ("naive", "seasonal_naive")
ENSEMBLE = "ensemble"
RULES = ("auto", "all")  # that `models` may hold in place of names
_HYDRA = threading.Lock()  # Hydra composes through one global object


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
            _checked_name(name)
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


def compose(overrides: Sequence[str] = ()) -> Config:
    """An experiment gives way to its stand-in where the mirror holds only the stand-in's data."""
    config = Config.checked(composed_values(overrides))
    if config.protocol and config.protocol.stand_in and not is_mirrored(config.dataset):
        others = [word for word in overrides if not word.lstrip("+").startswith("experiment=")]
        stand_in = Config.checked(composed_values([f"experiment={config.protocol.stand_in}", *others]))
        if stand_in.dataset != config.dataset and is_mirrored(stand_in.dataset):
            progress.note(f"The mirror lacks {config.dataset.name}, so {stand_in.dataset.name} stands in.")
            return stand_in
    return config


def composed_values(overrides: Sequence[str] = ()) -> dict[str, Any]:
    """What `params.yaml` holds. `${...}` under `dataset` is a user's text, and is left as it is."""
    import hydra
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException
    from yaml import YAMLError

    spelled = [*_own_files(), *map(_spell, overrides)]
    try:
        with _HYDRA, hydra.initialize_config_dir(str(CONF), version_base=None):
            tree = hydra.compose("config", spelled)
        dataset = OmegaConf.to_container(tree.dataset)
        tree.dataset = {}
        values: Any = OmegaConf.to_container(tree, resolve=True)
    except YAMLError as error:
        raise InputError(
            f"Cannot read a configuration file: {' '.join(str(error).split())}. Mend it."
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(
            f"Cannot apply the overrides {' '.join(overrides)}: {cause}."
            " Write key=value, with lists as [a,b] and odd text in quotes."
        ) from None
    return values | {"dataset": dataset}


def options(group: str) -> list[str]:
    return sorted({*_stems(CONF, group), *own_options(group)})


def own_options(group: str) -> list[str]:
    own = _stems(folder, group) if (folder := own_folder()) else []
    if clash := set(own) & set(_stems(CONF, group)):
        raise InputError(f"smoothcast has a {group} called {min(clash)!r} too. Rename yours, in {folder}.")
    return own


def _stems(folder: Path, group: str) -> list[str]:
    return sorted(path.stem for path in (folder / group).glob("*.yaml"))


def _own_files() -> list[str]:
    """Overrides that let Hydra find the user's folder, and add the models in it."""
    from hydra.core.override_parser.types import Quote, QuotedString

    if not (folder := own_folder()):
        return []
    place = QuotedString(f"file://{folder}", Quote.single).with_quotes()
    models = [f"+model@model.{_checked_name(name)}={name}" for name in own_options("model")]
    return [f"hydra.searchpath=[{place}]", *models]


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"Rename model {name!r}: use lower-case letters, digits and underscores.")
    return name


def _spell(override: str) -> str:
    """Let any key through Hydra, so that the typed settings refuse it with a suggestion."""
    key, equals, value = override.partition("=")
    key = key.lstrip("+")
    if not equals or not re.fullmatch(r"\w+(\.\w+)*", key) or key.split(".")[0] == "hydra":
        raise InputError(f"{override!r} is not a setting. Write key=value, such as preset=quick.")
    if key == "model":
        raise InputError(f"To choose models, write models=[{value}] or --models {value}.")
    if key == "models" and not value.startswith("[") and value not in RULES:
        value = f"[{value}]"
    if key not in GROUPS:
        return f"++{key}={value}"
    if value not in options(key):
        raise InputError(f"Unknown {key} {value!r}. {suggest(value, options(key))}")
    return f"{key}={value}"
