"""The fused kernels against the plain cells in double precision."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from clone import python_path
from hypothesis import given
from hypothesis import strategies as st
from synthetic import cutoffs_at, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.diagnostics.task import Task
from smoothcast.models.networks import bodies
from smoothcast.models.networks.cells import CELLS, unroll
from smoothcast.models.networks.kernels import function
from smoothcast.models.networks.kernels.function import fused_unroll
from smoothcast.models.networks.model import NetworkModel
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.weights import Draws
from smoothcast.runtime.threads import allowing
from smoothcast.training.settings import TrainingSettings

every_cell = pytest.mark.parametrize("name", CELLS)


def problem(name, steps=5, inputs=2, units=3, share=7, draws=1, drive=1.0):
    generator, cell = torch.Generator().manual_seed(steps + units), CELLS[name]
    weights = (
        torch.randn(draws, cell.gates * units, inputs + units + 1, generator=generator) / (units + 1) ** 0.5
    )
    x = drive * torch.randn(steps, inputs, draws * share, generator=generator)
    state = torch.randn(cell.parts, units, draws * share, generator=generator)
    return weights, torch.rand(draws, generator=generator), x, state


def outcome(run, name, tensors, dtype=torch.float32, **options):
    """Outputs, the last state, and the gradient of a random sum of them for every argument."""
    tensors = [tensor.detach().to(dtype).requires_grad_() for tensor in tensors]
    results, generator = run(name, *tensors, **options), torch.Generator().manual_seed(0)
    loss = sum((part * torch.randn(part.shape, generator=generator)).sum() for part in results)
    return [*results, *torch.autograd.grad(loss, tensors, materialize_grads=True)]


def assert_close(ours, theirs, tolerance=2e-5):
    for one, other in zip(ours, theirs, strict=True):
        size = max(1.0, other.abs().max().item()) if other.numel() else 1.0
        torch.testing.assert_close(one.double(), other.double(), rtol=0, atol=tolerance * size)


@every_cell
@given(st.integers(1, 35), st.integers(1, 12), st.integers(1, 23), st.integers(1, 70), st.integers(1, 3))
def test_any_shape_agrees_with_autograd(name, steps, inputs, units, share, draws):
    tensors = problem(name, steps, inputs, units, share, draws)
    assert_close(outcome(fused_unroll, name, tensors), outcome(unroll, name, tensors, torch.float64), 1e-4)


@every_cell
def test_saturated_gates_agree(name):
    tensors = problem(name, drive=40.0)
    assert_close(outcome(fused_unroll, name, tensors), outcome(unroll, name, tensors, torch.float64), 1e-4)
    assert fused_unroll(name, *problem(name, drive=1e30))[0].isfinite().all()


def test_tanh_is_right_to_rounding_and_keeps_a_nan():
    x = torch.cat([torch.linspace(-12, 12, 100_001), torch.tensor([1e-20, torch.nan])]).view(1, 1, -1)
    outputs, _ = fused_unroll("rnn", torch.tensor([[[1.0, 0, 0]]]), torch.ones(1), x, torch.zeros_like(x))
    torch.testing.assert_close(outputs.double(), x.double().tanh(), rtol=6e-7, atol=0, equal_nan=True)


@every_cell
@pytest.mark.parametrize("every_step", [True, False])
def test_several_layers_agree(name, every_step):
    body = bodies.Recurrent(
        4, NetworkSettings(body=name, units=11, layers=3), torch.Generator().manual_seed(0)
    )
    x, results = torch.randn(9, 4, 33, generator=torch.Generator().manual_seed(1)), []
    for fused in True, False:
        features, memory = body.draw(Draws(fused=fused))(x, [], every_step)
        loss = features.sin().sum() + memory[0].sum()
        results.append([features, *memory, *torch.autograd.grad(loss, list(body.parameters()))])
    assert_close(*results)


@every_cell
def test_threads_and_inference_change_no_bit(name, monkeypatch):
    monkeypatch.setattr(function, "WORTH_A_THREAD", 1)
    tensors = problem(name, share=150)
    with allowing(1):
        alone = outcome(fused_unroll, name, tensors)
    with allowing(3):
        assert all(map(torch.equal, outcome(fused_unroll, name, tensors), alone))
        assert all(map(torch.equal, fused_unroll(name, *tensors), alone))


def test_a_tape_is_not_reused_while_its_graph_lives():
    weights, *rest = problem("gru")
    loss = fused_unroll("gru", weights.requires_grad_(), *rest)[0].sum()
    (first,) = torch.autograd.grad(loss, weights, retain_graph=True)
    for _ in range(6):
        outcome(fused_unroll, "gru", problem("gru", drive=3.0))
    assert torch.equal(torch.autograd.grad(loss, weights)[0], first)


def test_mismatched_shapes_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        fused_unroll("lstm", *problem("gru"))


@pytest.mark.parametrize("settings", [{}, {"strategy": "rolling", "head": "gaussian", "prior": "bayes"}])
def test_both_backends_train_the_same_model(settings, monkeypatch):
    calls, panel, forecasts = [], panel_of(seasonal_series(300)), {}
    monkeypatch.setattr(bodies, "fused_unroll", lambda *given: calls.append(backend) or fused_unroll(*given))
    for backend in "auto", "torch":
        request = request_of(panel, training=TrainingSettings(steps=15, backend=backend))
        model, _ = NetworkModel.fit(
            NetworkSettings(units=8, **settings), Task(horizon=3, seasons=(12,)), request
        )
        forecasts[backend] = model.forecast(panel, cutoffs_at([300])).quantiles
    assert set(calls) == {"auto"}
    np.testing.assert_allclose(forecasts["auto"], forecasts["torch"], rtol=1e-3)


def test_a_read_only_install_on_a_plain_processor_works(tmp_path):
    """Files stand where every cache folder would go, which stops even root from writing one."""
    package = tmp_path / "smoothcast"
    shutil.copytree(Path(smoothcast.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [package, *filter(Path.is_dir, list(package.rglob("*")))]:
        (folder / "__pycache__").touch()
    blocked = str(package / "__pycache__")
    changes = {
        "HOME": blocked,
        "XDG_CACHE_HOME": blocked,
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
    }
    tests = Path(__file__).parent
    changes["PYTHONPATH"] = python_path(tmp_path, tests, tests.parents[1])
    script = f"""
import smoothcast.kernels.lanes, test_kernels
assert smoothcast.kernels.lanes.LANES == 16 and smoothcast.__file__.startswith({str(tmp_path)!r})
test_kernels.test_several_layers_agree("gru", True)
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | changes, cwd=tmp_path, check=True)
    assert not list(tmp_path.rglob("*.nbi"))
