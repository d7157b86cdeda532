"""The HCNN and CRCNN at the paper's size: 300 states, 50 connections a row, 440 steps."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch

from benchmarks.speed.timing import Row, command, fastest, row
from smoothcast.data.synthetic import two_cycles
from smoothcast.models.dynamical.closed_systems import ClosedNetwork, Pattern
from smoothcast.models.dynamical.settings import ClosedSettings
from smoothcast.runtime.threads import allowing

PAPER = {"states": 300, "connections": 50, "history": 440}
TRAINING_STEPS = 50


def step(retro_causal: bool, fused: bool) -> Callable[[], None]:
    network = ClosedNetwork(ClosedSettings(members=2, retro_causal=retro_causal, **PAPER), 10, seed=0)
    network.fused, y = fused, torch.randn(440, 10) / 3
    pattern = Pattern(y, torch.ones_like(y), torch.ones_like(y), torch.arange(2))
    return lambda: network.member_losses(pattern).sum().backward()


def measure() -> Iterator[Row]:
    torch.set_num_threads(1)
    for name, retro_causal in ("hcnn", False), ("crcnn", True):
        with allowing(1):
            fused, plain = fastest(step(retro_causal, True), step(retro_causal, False), rounds=1)
        yield row(f"`{name}` sweep at the paper's size against the autograd loop", plain / fused, "x")
    with tempfile.TemporaryDirectory() as folder:
        two_cycles(np.random.default_rng(0), 460).to_csv(Path(folder, "data.csv"), index=False)
        settings = PAPER | {"members": 250, "step_share": 1, "difference": "none"}
        words = [f"model.hcnn.{key}={value}" for key, value in settings.items()]
        words += [
            f"training.steps={TRAINING_STEPS}",
            "split.validation=0",
            "champion.refit=false",
            "tracking.enabled=false",
        ]
        seconds, peak = command(
            Path(folder),
            "compare",
            "data.csv",
            "--target=a,b",
            "--horizon=20",
            "--test=20",
            "--models=hcnn",
            *words,
        )
    what = f"250 `hcnn` members at that size, {TRAINING_STEPS} training steps, read to report"
    yield row(f"{what}: memory", peak, " GB")
    yield row(f"{what}: time", seconds, " s")
