"""A test for each of the twelve tricks."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from synthetic import cutoffs_at, frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.data.synthetic import driven_oscillator, mixed_curves, two_cycles
from smoothcast.diagnostics.task import Task
from smoothcast.explain.members import rank_histogram
from smoothcast.models.contract import FitInfo
from smoothcast.models.dynamical.bottleneck import BottleneckModel
from smoothcast.models.dynamical.closed_systems import ClosedNetwork, Pattern, split_copies
from smoothcast.models.dynamical.open_systems import Ecnn, OpenModel
from smoothcast.models.dynamical.parts import survivors
from smoothcast.models.dynamical.settings import ClosedSettings
from smoothcast.models.dynamical.sweep import fused_sweep, plain_sweep
from smoothcast.models.dynamical.system import SystemModel
from smoothcast.runtime.errors import UnsuitableError
from smoothcast.training.fit import train
from smoothcast.training.settings import Plan, TrainerSettings, TrainingSettings


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def random(*shape, seed=0):
    return torch.randn(*shape, dtype=torch.float64, generator=seeded(seed))


def fit(kind, panel, task, steps, **settings):
    settings = kind.settings_type(**{"members": 2, "step_share": 1, **settings})
    training = TrainingSettings(steps=steps, max_epochs=9999, batch_size=64)
    return kind.fit(settings, task, request_of(panel, task.horizon, training=training))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def on_the_oscillator(shocks, steps=250, **settings):
    """The model, and its error over that of no change."""
    data = driven_oscillator(np.random.default_rng(0), shocks)
    panel = replace(panel_of(data["y"]), past=np.r_[data["u"], [np.nan] * 6][:, None])
    model, _ = fit(OpenModel, panel.until(np.array([2000])), Task(horizon=6), steps, **settings)
    cutoffs = cutoffs_at(np.arange(2000, 2990, 3))
    truth, last = panel.truth(cutoffs, 6), panel.y[cutoffs.known - 1, None]
    return model, rms(model.forecast(panel, cutoffs).mean - truth) / rms(last - truth)


CYCLES = two_cycles(np.random.default_rng(0), 140).to_numpy().T


def on_the_cycles(steps=300, values=CYCLES, **settings):
    panel, options = panel_of(*values[:, :120], horizon=20), {"states": 20, "members": 8, "history": 120}
    model, info = fit(SystemModel, panel, Task(horizon=20), steps, **options | settings)
    return model, rms(model.forecast(panel, panel.ends()).mean - CYCLES[:, 120:]), info


def test_1_unfolding_shares_weights_and_has_exact_gradients():
    core, u, y = Ecnn(2, 3, 2, 1, seeded()).double(), random(5, 2, 4), random(1, 3, 1, 4, seed=1)
    names, weights = zip(*core.named_parameters(), strict=True)

    def run(*values):
        return torch.func.functional_call(core, dict(zip(names, values, strict=True)), (u, y, torch.ones(3)))

    assert torch.autograd.gradcheck(run, weights)
    panel = panel_of(seasonal_series(99), horizon=9)
    assert len({fit(OpenModel, panel, Task(horizon=n), 1, history=2 * n)[1].parameters for n in (2, 9)}) == 1


def test_2_overshooting_forecasts_a_driven_system():
    assert on_the_oscillator(0.0, correction=False)[1] < 0.5


def test_3_start_noise_makes_the_first_state_matter_less():
    responses = []
    for noise in False, True:
        network = on_the_oscillator(0.0, correction=False, start_noise=noise)[0].network
        u, nothing = torch.zeros(26, 1, 200), torch.zeros(1, 0, 1, 200)
        moved, still = (
            network.core(u, nothing, nothing, size * random(2, 16, 200).float()) for size in (0.5, 0)
        )
        responses.append((moved - still)[:, 3:].square().mean().sqrt().item())
    assert responses[1] < 0.7 * responses[0]


def test_4_error_correction_handles_hidden_shocks():
    corrected, plain = (on_the_oscillator(0.06, correction=on)[1] for on in (True, False))
    assert corrected < 0.5 < plain


def test_4_an_output_never_reads_its_own_target_and_no_feedback_is_the_rnn():
    core, u, y, seen = Ecnn(1, 3, 2, 1, seeded()).double(), random(5, 2, 4), random(1, 5, 1, 4), torch.ones(5)
    changed = (core(u, y + torch.eye(5)[2, :, None, None], seen) != core(u, y, seen)).any(-1)
    assert changed.flatten().tolist() == [False, False, False, True, True]
    without = core(u, y[:, :0], seen)
    core.g.data.zero_()
    torch.testing.assert_close(core(u, y, seen), without)


@pytest.mark.parametrize("offset", [0, 7])
def test_5_a_small_code_forecasts_whole_curves_from_any_cutoff(offset):
    y, turns = mixed_curves(np.random.default_rng(0))["y"].to_numpy(), 2 * np.pi * np.arange(24_024) / 24
    panel = replace(panel_of(y, horizon=24), time_features=np.c_[np.sin(turns), np.cos(turns)])
    task = Task(horizon=24, seasons=(24,))
    model, _ = fit(BottleneckModel, panel.until(np.array([16_800])), task, 200, code=4, states=32, history=14)
    cutoffs = cutoffs_at(np.arange(16_800, 23_900, 24) + offset)
    truth, repeated = panel.truth(cutoffs, 24), panel.y[panel.target_rows(cutoffs, 24) - 24]
    assert rms(model.forecast(panel, cutoffs).mean - truth) < 0.5 * rms(repeated - truth)


def on_the_curves(**settings):
    """The model, its notes, and its error over that of repeating the last day."""
    y, turns = mixed_curves(np.random.default_rng(0))["y"].to_numpy(), 2 * np.pi * np.arange(24_024) / 24
    panel = replace(panel_of(y, horizon=24), time_features=np.c_[np.sin(turns), np.cos(turns)])
    task, cutoffs = Task(horizon=24, seasons=(24,)), cutoffs_at(np.arange(16_800, 23_900, 24))
    model, info = fit(BottleneckModel, panel.until(np.array([16_800])), task, 300, history=7, **settings)
    model = BottleneckModel.restore(model.network.settings, task, model.state())
    truth, repeated = panel.truth(cutoffs, 24), panel.y[panel.target_rows(cutoffs, 24) - 24]
    return model, info.notes, rms(model.forecast(panel, cutoffs).mean - truth) / rms(repeated - truth)


def test_5_a_deep_bottleneck_is_not_linear_and_forecasts():
    model, _, error = on_the_curves(code=4, hidden=16)
    one, two, three = (model.network._encoded(size * torch.ones(1, 1, 24, 1)) for size in (1.0, 2.0, 3.0))
    assert error < 0.7
    assert not torch.allclose(two - one, three - two, atol=1e-2)


def test_5_pruning_finds_that_the_curves_mix_two_series():
    model, notes, error = on_the_curves(code=12, pruning=0.01)
    kept = model.network.decode.any(1)
    assert set(kept.sum(1).tolist()) <= {2, 3}
    assert torch.equal(model.network.core.c.any(2), kept)
    assert "of the code's 12 nodes" in notes[-1]
    assert error < 0.7


def test_12_an_escaped_path_is_left_out_with_a_note():
    model, panel = on_the_cycles(5)[0], panel_of(*CYCLES[:, :120], horizon=20)
    assert not model.forecast(panel, panel.ends()).notes()
    model.network.a.data[3] *= 1e5
    forecast = model.forecast(panel, panel.ends())
    assert "2 of the members' 16 paths diverged" in forecast.notes()[0]
    np.testing.assert_allclose(forecast.mean, np.delete(forecast.members, 3, -1).mean(-1))


def test_6_a_closed_system_has_only_a_matrix_and_a_first_state():
    _, error, info = on_the_cycles()
    assert error < 0.1
    assert info.parameters == 8 * (20 * 20 + 20)
    states = plain_sweep(torch.full((1, 2, 2), 3.0), torch.ones(1, 2), *torch.zeros(2, 1, 2, 1))
    assert states.max() > 1
    with pytest.raises(UnsuitableError, match="Raise states"):
        on_the_cycles(states=2)


def test_6_a_large_system_fits_noise_exactly_if_it_starts_nonlinear():
    panel = panel_of(*np.random.default_rng(0).standard_normal((2, 100)), horizon=1)
    weak, strong = (
        fit(
            SystemModel, panel, Task(horizon=1), 150, states=100, history=100, connections=30, input_gain=gain
        )[1]
        for gain in (1, 40)
    )
    assert strong.curves["train_loss"][-1][1] < 0.001 < weak.curves["train_loss"][-1][1]


def test_7_forcing_puts_the_truth_into_the_first_states_only():
    a, first, y = random(1, 4, 4), random(1, 4, seed=1), random(1, 2, 2, seed=2)
    forced, free = (plain_sweep(a, first, y, torch.full_like(y, flag))[0, 1] for flag in (1, 0))
    torch.testing.assert_close(forced, a[0] @ torch.cat([y[0, 0], first[0, 2:]]).tanh())
    torch.testing.assert_close(free, a[0] @ first[0].tanh())


def test_7_partial_forcing_and_gaps_still_learn():
    gappy = np.where(np.random.default_rng(1).random(CYCLES.shape) < 0.15, np.nan, CYCLES)
    assert on_the_cycles(values=gappy, forcing=0.7)[1] < 0.12


@pytest.mark.parametrize("shared", [False, True])
def test_8_masked_weights_stay_zero(shared):
    model = on_the_cycles(20, states=60, connections=10, shared_mask=shared)[0]
    weights = SystemModel.restore(model.network.settings, model.task, model.state()).network.a
    assert ((weights != 0).sum(-1) == 10).all()
    assert torch.equal(weights[0] != 0, weights[1] != 0) == shared


def test_9_without_its_backward_branch_the_crcnn_is_the_hcnn():
    a, origins, y = random(1, 2, 4, 4), random(1, 2, 4, seed=1), random(1, 6, 2, seed=2)
    a[:, 1] = origins[:, 1] = 0
    first, _ = split_copies(plain_sweep, a, origins, y, torch.ones_like(y))
    torch.testing.assert_close(first, plain_sweep(a[:, 0], origins[:, 0], y, torch.ones_like(y))[..., :2])
    assert on_the_cycles(retro_causal=True, origin_steps=0, refit_steps=0)[1] < 0.28


def test_10_the_copies_agree_where_there_is_no_error():
    a, origins, zeros = random(1, 2, 4, 4) / 2, random(1, 2, 4, seed=1), torch.zeros(1, 6, 2).double()
    free, _ = split_copies(plain_sweep, a, origins, zeros, zeros)
    for copy in split_copies(plain_sweep, a, origins, free, zeros + 1):
        torch.testing.assert_close(copy, free)
    y = free + random(1, 6, 2, seed=3)
    first, second = split_copies(plain_sweep, a, origins, y, zeros + 1)
    partner = plain_sweep(a[:, 1], origins[:, 1], zeros, zeros).flip(1)[..., :2]
    corrected = torch.cat([y[0, 0] - partner[0, 0], origins[0, 0, 2:]])
    torch.testing.assert_close(first[0, 1], (a[0, 0] @ corrected.tanh())[:2] + partner[0, 1])
    assert not torch.allclose(first, second)


def test_11_both_origins_get_errors_and_their_noise_is_capped():
    network = on_the_cycles(60, retro_causal=True, origin_noise=0.01)[0].network
    assert (network.noise.errors.unflatten(-1, (2, 20)).abs().sum((1, 3)) > 0).all()
    sizes = network._origin_noise(seeded()).view(8, 2, 20).square().mean(-1).sqrt()
    assert sizes.max().item() == pytest.approx(0.01, rel=1e-3)


def test_11_a_refit_brings_a_new_cutoff_closer():
    values = two_cycles(np.random.default_rng(0), 190).to_numpy().T
    model, panel, errors = on_the_cycles(retro_causal=True)[0], panel_of(*values[:, :170], horizon=20), []
    for steps in 0, 150:
        settings = model.network.settings.replace(origin_steps=0, refit_steps=steps, refit_rate=0.003)
        again = SystemModel.restore(settings, model.task, model.state())
        errors.append(rms(again.forecast(panel, panel.ends()).mean - values[:, 170:]))
    assert errors[1] < 0.9 * errors[0]


def test_9_the_origins_follow_the_window():
    values = two_cycles(np.random.default_rng(0), 200).to_numpy().T
    model, panel = on_the_cycles(retro_causal=True)[0], panel_of(*values, horizon=20)
    cutoffs = cutoffs_at(*[[120, 124, 128, 150, 180]] * 2)
    unmoved = SystemModel.restore(model.network.settings.replace(origin_steps=0), model.task, model.state())
    aligned, stale = (
        np.sqrt(
            np.square(each.forecast(panel, cutoffs).mean - panel.truth(cutoffs, 20))
            .reshape(2, 5, 20)
            .mean((0, 2))
        )
        for each in (model, unmoved)
    )
    assert aligned.max() < 0.12
    assert stale[1:].mean() > 1.5 * aligned[1:].mean()


def trained(members, spoil=None):
    network = ClosedNetwork(ClosedSettings(members=4, states=6), 2, seed=0)
    for name in "a", "origins", "mask":
        getattr(network, name).data = getattr(network, name).data[members]
    network.members, y = len(members), torch.tensor(CYCLES.T[:40]).float()
    if spoil is not None:
        network.a.data[spoil] = torch.nan
    pattern = Pattern(y, torch.ones_like(y), torch.ones_like(y), torch.arange(len(members)))
    plan = Plan(TrainingSettings(steps=15, clip_norm=0.05), TrainerSettings(), 0, "test")
    train(network, lambda *_: pattern, 10**6, [], plan)
    return network, pattern


def test_12_members_trained_together_equal_members_trained_apart():
    torch.testing.assert_close(trained([0, 1, 2, 3])[0].a[2:], trained([2, 3])[0].a, atol=1e-4, rtol=0)


def test_12_a_diverging_member_is_reported_and_left_out():
    (network, pattern), info = trained([0, 1, 2, 3], spoil=1), FitInfo()
    torch.testing.assert_close(network.a[2:], trained([0, 1, 2, 3])[0].a[2:])
    assert survivors(network.member_losses(pattern), info).tolist() == [True, False, True, True]
    assert "Members [1] of 4 diverged" in info.notes[0]
    model, panel = on_the_cycles(5)[0], panel_of(*CYCLES[:, :120], horizon=20)
    members = model.forecast(panel, panel.ends()).members
    model.network.alive[0] = False
    np.testing.assert_allclose(model.forecast(panel, panel.ends()).mean, members[..., 1:].mean(-1))


def test_12_the_rank_histogram_is_flat_only_for_honest_members():
    draws = np.random.default_rng(0).standard_normal((20_000, 5))
    np.testing.assert_allclose(rank_histogram(draws[:, 0], draws[:, 1:]), 0.2, atol=0.01)
    assert rank_histogram(draws[:, 0], draws[:, 1:] / 5)[[0, -1]].min() > 0.4
    np.testing.assert_allclose(rank_histogram(np.zeros(1), np.array([[-1.0, 0, 2]])), [0, 0.5, 0.5, 0])


@given(st.integers(1, 3), st.integers(2, 70), st.integers(1, 12), st.integers(1, 40))
def test_the_fused_sweep_agrees_with_autograd(members, states, steps, observables):
    shape, results = (members, steps, min(observables, states)), []
    forced = (random(*shape, seed=3) > -0.5).double()
    for sweep, dtype in (fused_sweep, torch.float32), (plain_sweep, torch.float64):
        given = (
            random(members, states, states) / states**0.5,
            random(members, states, seed=1),
            random(*shape, seed=2),
        )
        given = [part.to(dtype).requires_grad_() for part in given]
        out = sweep(*given, forced.to(dtype))
        gradients = torch.autograd.grad(
            (out * random(*out.shape, seed=4)).sum(), given, materialize_grads=True
        )
        results.append([part.double() for part in (out, *gradients)])
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-4)


def test_one_series_informs_another_by_the_calendar():
    """`b` repeats `a` a step later, and starts later. As a past covariate, `a` serves just as well."""
    a = np.random.default_rng(0).standard_normal(401)
    joint = replace(panel_of(a[1:], a[50:-1]), firsts=np.array([0, 50]))
    alone = replace(panel_of(a[:-1]), past=np.r_[a[1:], [np.nan] * 6][:, None])
    for panel, cutoffs in (
        (joint, cutoffs_at([], np.arange(300, 350))),
        (alone, cutoffs_at(np.arange(350, 400))),
    ):
        model, _ = fit(
            SystemModel, panel.until(panel.lengths - 50), Task(horizon=1), 200, states=6, history=300
        )
        assert rms(model.forecast(panel, cutoffs).mean - panel.truth(cutoffs, 1)) < 0.3


def test_models_that_do_not_suit_are_skipped_with_a_reason():
    noise = np.random.default_rng(0).standard_normal((40, 60))
    options = {"models": ["bottleneck_ecnn", "hcnn"], "overrides": ["preset=quick"]}
    board = smoothcast.compare(frame_of(*noise), 3, **options).leaderboard.set_index("model")
    assert "needs a season" in board.loc["bottleneck_ecnn", "reason"]
    assert "too many for one closed system" in board.loc["hcnn", "reason"]
    assert (board["status"] == "skipped").sum() == 2


def test_the_report_shows_members_and_calls_their_spread_disagreement(tmp_path):
    frame = frame_of(CYCLES[0]).rename(columns={"y": "a"}).assign(b=CYCLES[1]).drop(columns="unique_id")
    overrides = ["preset=quick", "tracking.enabled=false"]
    result = smoothcast.compare(
        frame, 5, target=["a", "b"], models=["hcnn"], out=tmp_path, overrides=overrides
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Member paths", "Rank histogram", "members disagree"))
    assert result.forecast["unique_id"].unique().tolist() == ["a", "b"]


@pytest.mark.parametrize("corrected", [0, 3, 9])
def test_an_ecnn_on_the_kernels_matches_its_plain_steps(corrected):
    def outcome(dtype):
        core, start = Ecnn(3, 5, 2, 2, seeded()).to(dtype), random(3, 5, 21).to(dtype).requires_grad_()
        u, y = random(9, 2, 21).to(dtype), random(1, corrected, 2, 21, seed=1).to(dtype)
        outputs = core(u, y, torch.ones(9), start)
        wanted = [start, *core.parameters()]
        return outputs, *torch.autograd.grad(outputs.square().sum(), wanted, materialize_grads=True)

    for fused, plain in zip(outcome(torch.float32), outcome(torch.float64), strict=True):
        torch.testing.assert_close(fused.double(), plain, rtol=1e-4, atol=1e-4)
