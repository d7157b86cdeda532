"""From a model's YAML to its class. A saved model names its class only through this table."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, Self

from smoothcast.diagnostics.task import Task
from smoothcast.models.contract import Model
from smoothcast.models.networks.forward import is_covered
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.transforms.model import Wrapped
from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.settings import Settings

KINDS = {
    "naive": "smoothcast.models.baselines.naive:Naive",
    "seasonal_naive": "smoothcast.models.baselines.naive:SeasonalNaive",
    "ar": "smoothcast.models.baselines.ar:Autoregression",
    "arima": "smoothcast.models.baselines.arima:Arima",
    "ets": "smoothcast.models.baselines.ets:Ets",
    "mstl": "smoothcast.models.baselines.mstl:Mstl",
    "theta": "smoothcast.models.baselines.theta:Theta",
    "intermittent": "smoothcast.models.baselines.intermittent:Intermittent",
    "boosted": "smoothcast.models.boosted.model:Boosted",
    "structural": "smoothcast.models.baselines.structural:Structural",
    "pretrained": "smoothcast.models.pretrained.model:Pretrained",
    "finetuned": "smoothcast.models.pretrained.finetuned:Finetuned",
    "chronos2": "smoothcast.models.chronos.model:Chronos",
    "custom": "smoothcast.models.local.custom:Custom",
    "ensemble": "smoothcast.models.ensemble:Ensemble",
    "tagi": "smoothcast.models.tagi.model:TagiModel",
    "open_system": "smoothcast.models.dynamical.open_systems:OpenModel",
    "bottleneck": "smoothcast.models.dynamical.bottleneck:BottleneckModel",
    "closed_system": "smoothcast.models.dynamical.system:SystemModel",
    "network": "smoothcast.models.networks.model:NetworkModel",
    "stochastic": "smoothcast.models.stochastic.model:StochasticModel",
}
# Those whose class imports torch, with the settings that can be checked without it.
IN_TORCH = {
    "open_system": "smoothcast.models.dynamical.settings:OpenSettings",
    "bottleneck": "smoothcast.models.dynamical.settings:BottleneckSettings",
    "closed_system": "smoothcast.models.dynamical.settings:ClosedSettings",
    "stochastic": "smoothcast.models.stochastic.settings:StochasticSettings",
}
TRANSFORMS = {
    "log": "smoothcast.models.transforms.logarithm:Logged",
    "mstl": "smoothcast.models.transforms.deseasonalize:Deseasonalized",
}
ON_WALL_CLOCK = "smoothcast.models.transforms.wall_clock:OnWallClock"
ADJUSTED = "smoothcast.models.effects.adjusted:Adjusted"


@dataclass(frozen=True)
class ModelSpec:
    """A named model with its validated settings."""

    name: str
    kind: str
    about: str
    transform: str | None
    settings: Settings
    effects: bool | Literal["auto"] = False  # it works on what the effects of covariates and holidays leave

    @classmethod
    def parse(cls, name: str, entry: dict[str, Any]) -> Self:
        values = {key: value for key, value in entry.items() if key != "candidate"}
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
        if (effects := values.pop("effects", False)) not in (True, False, "auto"):
            raise InputError(
                f"Setting 'model.{name}.effects' cannot be {effects!r}. Use true, false or auto."
            )
        holder = _class_at(IN_TORCH[kind]) if kind in IN_TORCH else _class_at(KINDS[kind]).settings_type
        settings = holder.parse(values, f"model.{name}")
        return cls(name, kind, about, transform, settings, effects)

    def entry(self) -> dict[str, Any]:
        """What `parse` reads, with every default spelled out."""
        named = {"kind": self.kind, "about": self.about, "transform": self.transform, "effects": self.effects}
        return named | self.settings.model_dump(mode="json")

    def digest(self) -> str | None:
        """Of the code or the weights that the model reads from a file, if it reads any."""
        return self.settings.digest() if hasattr(self.settings, "digest") else None

    @property
    def family(self) -> type[Model]:
        """The class that works inside any transform."""
        return _class_at(KINDS[self.kind])

    @property
    def baseline(self) -> bool:
        return self.kind not in IN_TORCH and self.family.baseline

    @property
    def prior_group(self) -> str:
        """As `baseline` is, this is known without importing torch."""
        return "learned" if self.kind in IN_TORCH else self.family.prior_group

    @property
    def packages(self) -> tuple[str, ...]:
        """As `Model.packages`. The default networks forecast in numpy, and the others in torch."""
        plain = not isinstance(self.settings, NetworkSettings) or is_covered(self.settings)
        return ("torch",) if self.kind in IN_TORCH or not plain else self.family.packages

    @property
    def by_gradients(self) -> bool:
        return self.family.by_gradients

    def adjusts(self, task: Task) -> bool:
        """Whether its effects are estimated across the panel. `covariates=false` rules that out too."""
        wanted = not task.ample if self.effects == "auto" else self.effects
        return wanted and task.effects and getattr(self.settings, "covariates", True)

    def is_local(self, task: Task) -> bool:
        return self.family.local and not self.adjusts(task)

    def build(self, task: Task) -> tuple[type[Model], Settings]:
        """The class to fit or restore, and the settings to give it."""
        kind, settings, transform = self.family, self.settings, self.transform
        if transform == "auto":  # a law of counts has no use for their logarithms
            transform = None if getattr(settings, "head", None) == "count" else task.transform
        if transform:
            kind, settings = _class_at(TRANSFORMS[transform]), Wrapped(inner=kind, inner_settings=settings)
        if self.adjusts(task):
            kind, settings = _class_at(ADJUSTED), Wrapped(inner=kind, inner_settings=settings)
        if task.clock_change:
            kind, settings = _class_at(ON_WALL_CLOCK), Wrapped(inner=kind, inner_settings=settings)
        return kind, settings


def _class_at(place: str) -> Any:
    module, name = place.split(":")
    return getattr(import_module(module), name)
