"""The settings that decide what is fitted, and how. `conf/config.yaml` explains each key."""

from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveInt

from smoothcast.data.splits import RefitSettings, SplitSettings
from smoothcast.diagnostics.settings import DiagnosticsSettings
from smoothcast.evaluation.champion import ENSEMBLE, ChampionSettings
from smoothcast.evaluation.trials import TuningSettings
from smoothcast.forecasts.calibration import CalibrationSettings
from smoothcast.models.ensemble import ABOUT, EnsembleSettings
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime.settings import Settings
from smoothcast.runtime.threads import cores
from smoothcast.training.settings import TrainerSettings, TrainingSettings

ALWAYS_SCORED = ("naive", "seasonal_naive")


class FitSettings(Settings):
    seed: NonNegativeInt
    horizon: PositiveInt | None
    gap: NonNegativeInt = 0
    models: Literal["auto", "all"] | tuple[str, ...]
    allow_negative: bool
    workers: PositiveInt | None
    split: SplitSettings
    diagnostics: DiagnosticsSettings
    training: TrainingSettings
    trainer: TrainerSettings
    tuning: TuningSettings
    ensemble: EnsembleSettings
    refit: RefitSettings
    calibration: CalibrationSettings
    champion: ChampionSettings
    model: dict[str, dict[str, Any]]

    @property
    def selected(self) -> list[str]:
        """Until the diagnostics have chosen the candidates, any model may be one."""
        named = self.models if isinstance(self.models, tuple) else [*self.model, ENSEMBLE]
        return sorted(dict.fromkeys([*ALWAYS_SCORED, *named]), key=ENSEMBLE.__eq__)

    @property
    def trained(self) -> list[str]:
        return [name for name in self.selected if name != ENSEMBLE]

    @property
    def waves(self) -> tuple[list[str], list[str]]:
        """The cheap models, and the costly ones, whose trials need the others' forecasts."""
        costly = [name for name in self.trained if name in self.ensemble.costly]
        return [name for name in self.trained if name not in costly], costly

    def was_named(self, name: str) -> bool:
        """By the user, who then wants its whole test."""
        return isinstance(self.models, tuple) and name not in self.ensemble.costly

    def spec(self, name: str) -> ModelSpec:
        if name == ENSEMBLE:
            return ModelSpec(name, ENSEMBLE, ABOUT, None, self.ensemble)
        return ModelSpec.parse(name, self.model[name])

    def processes(self, slow: int) -> int:
        """For some fits side by side, of which `slow` are worth a process. DDP has the machine to itself."""
        return max(1, min(self.workers or cores(), slow)) if self.trainer.world == 1 else 1
