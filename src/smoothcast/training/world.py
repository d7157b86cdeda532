"""Lightning's view of the ranks. We start them, so it must not guess from SLURM's or torchrun's variables."""

from pytorch_lightning.plugins.environments import LightningEnvironment
from torch import distributed

from smoothcast.runtime.errors import RunError
from smoothcast.training.settings import Plan


class World(LightningEnvironment):
    """Each rank is a node with one device."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.number = distributed.get_rank() if size > 1 else 0

    @property
    def creates_processes_externally(self) -> bool:
        return True

    def local_rank(self) -> int:
        return 0

    def node_rank(self) -> int:
        return self.number


def check_world(plan: Plan, steps: int) -> None:
    """That as many ranks have met as were asked for, and all to do this fit."""
    size, wanted = distributed.get_world_size() if distributed.is_initialized() else 1, plan.trainer.world
    if size != wanted:
        raise RunError(f"trainer.devices and trainer.nodes ask for {wanted} ranks, and {size} started.")
    own, fits = f"{plan.label} with seed {plan.seed} for {steps} steps", [""] * size
    distributed.all_gather_object(fits, own)
    if other := next((fit for fit in fits if fit != own), None):
        raise RunError(
            f"One rank trains {own}, and one {other}. Give each node the same command and a new --out."
        )
