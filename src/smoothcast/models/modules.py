"""What every model in torch shares: its thread, and its weights as the arrays of a model folder."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn


@contextmanager
def one_thread() -> Iterator[None]:
    """Small products gain nothing from torch's threads, whose number would change the rounding."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def weights_of(network: nn.Module) -> dict[str, np.ndarray]:
    """Under the names that a model folder stores them by."""
    return {f"network.{name}": value.numpy() for name, value in network.state_dict().items()}


def load_weights(network: nn.Module, arrays: dict[str, np.ndarray]) -> None:
    network.load_state_dict({name: torch.tensor(arrays[f"network.{name}"]) for name in network.state_dict()})
