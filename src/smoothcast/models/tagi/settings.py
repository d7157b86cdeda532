"""Settings of both TAGI models. `conf/model/parts/tagi.yaml` explains each key."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from smoothcast.runtime.settings import Settings


class TagiSettings(Settings):
    baseline: Literal["none", "linear", "smoothing"] = "none"
    units: PositiveInt = 50
    gains: tuple[PositiveFloat, ...] = (1.0,)
    window: PositiveInt | None = None
    calendar: bool | Literal["integers"] = True
    members: PositiveInt = 3
    own_draws: bool = True
    epochs: PositiveInt = 50
    burn_in: NonNegativeInt = 0
    steps: PositiveInt = 100_000
    rows: PositiveInt = 10_000
    batch: PositiveInt = 1
    noise: Literal["learned", "schedule"] = "learned"
    noise_sds: tuple[PositiveFloat, PositiveFloat] = (1.0, 0.3)
    noise_epochs: PositiveInt = 5
    trend: float = 0.0
    logit: float = 0.0
    baseline_variances: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (0.1, 1e-3, 0.5)
    growing_level: bool = True
    through_validation: bool = False
    smoothed_window: bool = False
    rollout_draws: NonNegativeInt = 0
    infer_past: bool = False
    learn_online: bool = False
    most_weights: PositiveInt = 400_000_000

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if not self.gains:
            raise ValueError("gains has one entry per layer, so it needs at least one.")
        if self.batch > 1 and (self.baseline != "none" or self.infer_past):
            raise ValueError("a baseline, or inferring the past, needs the steps in order. Set batch=1.")
        if self.infer_past and self.baseline != "none":
            raise ValueError("infer_past is for the plain LSTM. Set baseline=none.")
        if self.smoothed_window and self.baseline == "none":
            raise ValueError("smoothed_window is for the hybrid. Set baseline=smoothing or baseline=linear.")
        return self

    def noise_variance(self, epoch: int) -> float:
        """In an epoch counted from 0. It is 0 where the network learns it."""
        first, last = self.noise_sds
        sd = first * (last / first) ** (min(epoch, self.noise_epochs) / self.noise_epochs)
        return sd**2 if self.noise == "schedule" else 0.0
