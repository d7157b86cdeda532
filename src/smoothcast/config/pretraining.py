"""Settings of pretraining. `conf/pretrain.yaml` explains each key."""

from typing import Literal, Self

from pydantic import NonNegativeInt, PositiveInt, model_validator

from smoothcast.models.pretrained.forward import Architecture
from smoothcast.runtime.settings import Settings
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.training.settings import TrainerSettings, TrainingSettings

GROUP = 32  # series of each length in one random stream, so a batch does not depend on the devices


class PretrainSettings(Settings):
    seed: NonNegativeInt
    queries: PositiveInt
    optimizer: Literal["muon", "adamw"]
    precision: Literal["auto", "bfloat16", "float32"]
    architecture: Architecture
    training: TrainingSettings
    trainer: TrainerSettings
    tracking: TrackingSettings

    @model_validator(mode="after")
    def _devices_share_a_batch(self) -> Self:
        if self.training.batch_size % (unit := GROUP * self.trainer.world):
            raise ValueError(
                f"Set training.batch_size to a multiple of {unit}, which is {GROUP} for each device."
            )
        return self
