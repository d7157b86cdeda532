"""From a model's YAML to its class. A saved model names its class only through this table."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Self

from smoothcast.diagnostics.task import Task
from smoothcast.errors import InputError, suggest
from smoothcast.models.contract import Model, Wrapped
from smoothcast.settings import Settings

KINDS = {
    "naive": "baselines.naive:Naive",
    "seasonal_naive": "baselines.naive:SeasonalNaive",
    "ar": "baselines.ar:Autoregression",
    "arima": "baselines.arima:Arima",
    "ets": "baselines.ets:Ets",
    "mstl": "baselines.mstl:Mstl",
    "structural": "baselines.structural:Structural",
    "custom": "custom:Custom",
    "ensemble": "ensemble:Ensemble",
    "tagi": "tagi.model:TagiModel",
    "open_system": "dynamical.open_systems:OpenModel",
    "bottleneck": "dynamical.bottleneck:BottleneckModel",
    "closed_system": "dynamical.system:SystemModel",
    "network": "networks.network:NetworkModel",
    "stochastic": "stochastic.model:StochasticModel",
}
TRANSFORMS = {"log": "logarithm:Logged", "mstl": "deseasonalize:Deseasonalized"}


@dataclass(frozen=True)
class Recipe:
    """A named model with its validated settings."""

    name: str
    kind: str
    about: str
    transform: str | None
    settings: Settings

    @classmethod
    def parse(cls, name: str, entry: dict[str, Any]) -> Self:
        values = dict(entry)
        kind, about, transform = (
            values.pop("kind", ""),
            values.pop("about", ""),
            values.pop("transform", None),
        )
        if kind not in KINDS:
            raise InputError(f"Model {name!r} has the unknown kind {kind!r}. {suggest(str(kind), KINDS)}")
        if transform not in (None, "auto", *TRANSFORMS):
            raise InputError(
                f"Setting 'model.{name}.transform' cannot be {transform!r}. Use auto, log, mstl or null."
            )
        return cls(
            name, kind, about, transform, _class_at(KINDS[kind]).settings_type.parse(values, f"model.{name}")
        )

    def entry(self) -> dict[str, Any]:
        """What `parse` reads, with every default spelled out."""
        named = {"kind": self.kind, "about": self.about, "transform": self.transform}
        return named | self.settings.model_dump(mode="json")

    @property
    def baseline(self) -> bool:
        return KINDS[self.kind].startswith("baselines.")

    @property
    def by_gradients(self) -> bool:
        return not self.baseline and self.kind not in ("tagi", "ensemble", "custom")

    def build(self, task: Task) -> tuple[type[Model], Settings]:
        """The class to fit or restore, and the settings to give it."""
        kind, transform = (
            _class_at(KINDS[self.kind]),
            task.transform if self.transform == "auto" else self.transform,
        )
        if transform is None:
            return kind, self.settings
        return _class_at(TRANSFORMS[transform]), Wrapped(inner=kind, inner_settings=self.settings)


def _class_at(place: str) -> type[Model]:
    module, name = place.split(":")
    return getattr(import_module(f"smoothcast.models.{module}"), name)
