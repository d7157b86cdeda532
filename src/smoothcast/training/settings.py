"""Settings of gradient training. Importing them does not import Lightning."""

from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from smoothcast.runtime.settings import Settings

FEWEST_STEPS = 100


class TrainingSettings(Settings):
    """How weights are learned. `conf/config.yaml` explains each key."""

    backend: Literal["auto", "torch"] = "auto"
    steps: PositiveInt = 750
    max_epochs: PositiveInt = 30
    batch_size: PositiveInt = 128
    recency: NonNegativeFloat = 3.0
    learning_rate: PositiveFloat = 0.01
    schedule: Literal["one_cycle", "constant"] = "one_cycle"
    weight_decay: NonNegativeFloat = 0.05
    clip_norm: NonNegativeFloat = 1.0
    averaging: float = Field(0.98, ge=0, lt=1)
    checks: PositiveInt = 20
    patience: NonNegativeInt = 6
    checkpoint_seconds: NonNegativeFloat = 30.0

    def budget(self, windows: int) -> int:
        """Steps for a training set of this size."""
        return min(self.steps, max(FEWEST_STEPS, self.max_epochs * windows // self.batch_size))

    def interval(self, steps: int) -> int:
        """Steps between validation checks."""
        return max(1, steps // self.checks)


class TrainerSettings(Settings):
    """Where training runs."""

    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    devices: PositiveInt = 1
    nodes: PositiveInt = 1

    @property
    def world(self) -> int:
        return self.devices * self.nodes


class Plan(NamedTuple):
    """One fit. A refit repeats the first `steps` of the first fit's `schedule`."""

    training: TrainingSettings
    trainer: TrainerSettings
    seed: int
    label: str
    checkpoint: Path | None = None
    steps: int | None = None
    schedule: int | None = None
    muon: bool = False  # Muon in place of AdamW, for the matrices that `network.hidden_matrices()` gives
    of_members: bool = False  # a batch is the members of an ensemble, which all see one pattern
    verbose: bool = False  # note each check's loss, in a fit that takes hours
