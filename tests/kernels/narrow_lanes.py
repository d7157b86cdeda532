"""A program: checks each family's kernels on 16 lanes, and writes out their LLVM code."""

import gc
from pathlib import Path

import numba
import numpy as np
import torch
from synthetic import panel_of, request_of, seasonal_series

from smoothcast.diagnostics.task import Task
from smoothcast.kernels.lanes import LANES
from smoothcast.models.dynamical.closed_systems import ClosedNetwork, Pattern
from smoothcast.models.dynamical.settings import ClosedSettings
from smoothcast.models.networks.cells import unroll
from smoothcast.models.networks.kernels.function import fused_unroll
from smoothcast.models.tagi.model import TagiModel

assert LANES == 16
torch.manual_seed(0)
given = [
    (0.3 * torch.randn(shape)).requires_grad_() for shape in [(1, 33, 14), (1,), (5, 2, 21), (1, 11, 21)]
]
network, y = ClosedNetwork(ClosedSettings(members=3), 2, 0), torch.randn(9, 2)
pattern, found = Pattern(y, torch.ones_like(y), torch.ones_like(y), torch.arange(3)), []
for run, network.fused in (unroll, False), (fused_unroll, True):
    loss = (
        run("gru", *given)[0].square().sum()
        + network.losses(pattern, torch.Generator().manual_seed(0))["loss"]
    )
    found.append(torch.autograd.grad(loss, [given[0], given[2], network.a]))
torch.testing.assert_close(*found, rtol=1e-3, atol=1e-4)
panel, task = panel_of(seasonal_series(150)), Task(horizon=6, seasons=(12,), lookback=12)
tagi = TagiModel.fit(TagiModel.settings_type(), task, request_of(panel, 6, 24))[0]
np.testing.assert_allclose(
    tagi.forecast(panel, panel.ends()).mean[0], seasonal_series(156, noise=0)[-6:], atol=1.5
)
for each in gc.get_objects():
    if (
        isinstance(each, numba.core.dispatcher.Dispatcher)
        and each.targetoptions.get("nogil")
        and each.signatures
    ):
        Path(f"{each.py_func.__module__}.{each.__name__}.ll").write_text(
            each.inspect_llvm(each.signatures[0])
        )
