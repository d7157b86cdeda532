"""Settings of gradient training. Importing them does not import Lightning."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from smoothcast.settings import Settings


class TrainingSettings(Settings):
    """How weights are learned. `conf/config.yaml` explains each key."""

    backend: Literal["auto", "torch"] = "auto"
    steps: PositiveInt = 1500
    max_epochs: PositiveInt = 60
    batch_size: PositiveInt = 128
    learning_rate: PositiveFloat = 0.01
    schedule: Literal["one_cycle", "constant"] = "one_cycle"
    weight_decay: NonNegativeFloat = 0.05
    clip_norm: NonNegativeFloat = 1.0
    averaging: float = Field(0.98, ge=0, lt=1)
    checks: PositiveInt = 20
    patience: NonNegativeInt = 6


class TrainerSettings(Settings):
    """Where training runs."""

    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    devices: PositiveInt = 1
