import numpy as np
import pytest
import torch
from torch import nn

from smoothcast.models.networks.bodies import Recurrent
from smoothcast.models.networks.cells import CELLS, unroll
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.weights import Draws, affine

HALF = torch.tensor([0.5]).double()


def random(*shape, seed=0):
    return torch.randn(*shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rnn", [0.7616, 0.6420, 0.5663]),
        ("alpha", [0.3808, 0.3721, 0.3640]),
        ("alpha_t", [0.5568, 0.5242, 0.4970]),
    ],
)
def test_impulse_response_of_one_unit(name, expected):
    weights = torch.tensor([[1.0, 1.0, 0.0]]).double().expand(1, CELLS[name].gates, 3)
    x = torch.tensor([1.0, 0, 0]).double().view(3, 1, 1)
    outputs, _ = unroll(name, weights, HALF, x, torch.zeros(1, 1, 1).double())
    np.testing.assert_allclose(outputs.flatten(), expected, atol=1e-4)


@pytest.mark.parametrize(("name", "oracle"), [("rnn", nn.RNN), ("lstm", nn.LSTM)])
def test_agrees_with_torch(name, oracle):
    theirs, x = oracle(3, 4).double(), random(6, 3, 5)
    bias = (theirs.bias_ih_l0 + theirs.bias_hh_l0)[:, None]
    weights = torch.cat([theirs.weight_ih_l0, theirs.weight_hh_l0, bias], dim=1)[None]
    outputs, _ = unroll(name, weights, HALF, x, torch.zeros(CELLS[name].parts, 4, 5).double())
    torch.testing.assert_close(outputs.mT, theirs(x.mT)[0])


def test_gru_resets_before_the_product():
    weights, x, state = random(1, 6, 4), random(1, 1, 1, seed=1), random(1, 2, 1, seed=2)
    reset, update, candidate = weights[0].numpy().reshape(3, 2, 4)
    h = state.flatten().numpy()
    r, a = (1 / (1 + np.exp(-w @ np.r_[x.item(), h, 1])) for w in (reset, update))
    expected = a * np.tanh(candidate @ np.r_[x.item(), r * h, 1]) + (1 - a) * h
    np.testing.assert_allclose(unroll("gru", weights, HALF, x, state)[0].flatten(), expected)


def test_es_rnn_smooths_the_rnn_without_feedback():
    weights, x, alpha = random(1, 4, 8), random(6, 3, 2, seed=1), torch.tensor([0.3]).double()
    plain, _ = unroll("rnn", weights, alpha, x, torch.zeros(1, 4, 2).double())
    expected = sum(0.3 * 0.7**age * plain[-1 - age] for age in range(6))
    torch.testing.assert_close(
        unroll("es_rnn", weights, alpha, x, torch.zeros(2, 4, 2).double())[0][-1], expected
    )


@pytest.mark.parametrize("name", CELLS)
def test_each_draw_runs_its_own_block_of_windows(name):
    cell, alpha = CELLS[name], torch.tensor([0.2, 0.7]).double()
    weights, x, state = (
        random(2, cell.gates * 4, 8),
        random(5, 3, 6, seed=1),
        random(cell.parts, 4, 6, seed=2),
    )
    apart = [
        unroll(name, weights[[d]], alpha[[d]], x[..., 3 * d : 3 * d + 3], state[..., 3 * d : 3 * d + 3])[0]
        for d in range(2)
    ]
    torch.testing.assert_close(unroll(name, weights, alpha, x, state)[0], torch.cat(apart, dim=-1))


def test_affine_is_a_linear_layer():
    weights, x = random(1, 4, 4), random(2, 3, 5, seed=1)
    torch.testing.assert_close(
        affine(weights, x).mT, nn.functional.linear(x.mT, weights[0, :, :3], weights[0, :, 3])
    )


@pytest.mark.parametrize("name", CELLS)
def test_a_state_carries_a_sequence_across_two_calls(name):
    body = Recurrent(
        3, NetworkSettings(body=name, units=4, layers=2), torch.Generator().manual_seed(0)
    ).double()
    run, x = body.draw(Draws()), random(8, 3, 2)
    torch.testing.assert_close(run(x[5:], run(x[:5], [])[1])[0], run(x, [])[0][5:])


def test_initialisation_follows_the_paper():
    weights = (
        Recurrent(30, NetworkSettings(body="lstm", units=20), torch.Generator()).layers[0].value.detach()
    )
    for block in weights[:, 30:50].split(20):
        torch.testing.assert_close(block @ block.T, torch.eye(20), atol=1e-5, rtol=0)
    assert 0.95 < weights[:, :30].abs().max() / (6 / (30 + 80)) ** 0.5 <= 1
    assert weights[:, -1].tolist() == [0] * 20 + [1] * 20 + [0] * 40


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize("layers", [1, 2])
def test_equation_2_reads_the_state_that_smoothing_blends_in(fused, layers):
    def run(state, every_step=True):
        settings = NetworkSettings(body="alpha", units=4, layers=layers, readout_state=state)
        body = Recurrent(3, settings, torch.Generator().manual_seed(0))
        return body.draw(Draws(fused=fused))(x, [], every_step)[0]

    x = torch.randn(6, 3, 5, generator=torch.Generator().manual_seed(1))
    smoothed, candidate = run("smoothed"), run("candidate")
    torch.testing.assert_close(smoothed[1:], (smoothed[:-1] + candidate[1:]) / 2, atol=1e-5, rtol=0)
    torch.testing.assert_close(run("candidate", False), candidate[-1:])
