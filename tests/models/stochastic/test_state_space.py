"""The stochastic GRU's mathematics, against torch and the Kalman filter."""

import numpy as np
import pytest
import torch
from scipy.stats import multivariate_normal
from torch import distributions, nn

from smoothcast.models.stochastic.state_space import Normal, StateSpace

Y, MEMORY, NOISE = np.array([1, -0.5, 0.3, 2]), 0.8, 0.25
LOADINGS = np.tril(MEMORY ** np.subtract.outer(np.arange(4), np.arange(4)))  # h = LOADINGS @ z
PRECISION = np.eye(4) + LOADINGS.T @ LOADINGS / NOISE  # of z given y
BEST_MEAN = np.linalg.solve(PRECISION, LOADINGS.T @ Y / NOISE)


def normal(*shape, seed=0):
    return torch.randn(*shape, generator=torch.Generator().manual_seed(seed), dtype=torch.float64)


def make_core():
    return StateSpace(3, 1, 5, 2, 4, torch.Generator().manual_seed(0)).double()


class Linear(StateSpace):
    """h = 0.8 h + z with standard normal z, seen through noise, and a given posterior."""

    def __init__(self, mean=BEST_MEAN, widening=1.0):
        super().__init__(1, 1, 1, 1, 1, torch.Generator())
        self.given = torch.tensor(mean), torch.tensor(np.log(widening / PRECISION.diagonal()))

    def prior(self, state):
        return Normal(0 * state, 0 * state)

    def emission(self, state):
        return Normal(state, torch.full_like(state, np.log(NOISE)))

    def posterior(self, evidence):
        return Normal(*(part[:, None, None].expand_as(evidence) for part in self.given))

    def step(self, state, z, x):
        return MEMORY * state + z

    def run(self, state, z, x):
        return torch.stack([state := self.step(state, one, None) for one in z])

    def elbo(self, draws=100_000):
        y = torch.tensor(Y)[:, None].expand(-1, draws)
        parts = self.bound(y, y[..., None], torch.ones_like(y), y[..., None], normal(4, draws, 1))
        return -sum(parts).sum(0).mean().item()


def test_divergence_and_surprise_match_torch():
    q, p = Normal.of(normal(7, 6)), Normal.of(normal(7, 6, seed=1))
    theirs = [distributions.Normal(law.mean, (law.log_variance / 2).exp()) for law in (q, p)]
    torch.testing.assert_close(q.divergence(p), distributions.kl_divergence(*theirs).sum(-1))
    torch.testing.assert_close(q.surprise(p.mean), -theirs[0].log_prob(p.mean).sum(-1))
    assert not q.divergence(q).any()


@torch.no_grad()
def test_the_cell_is_a_gru_cell_whose_bias_is_a_constant_covariate():
    core, cell = make_core(), nn.GRUCell(4, 5).double()
    cell.weight_ih.copy_(core.cell.weight_ih_l0[:, :4])
    cell.bias_ih.copy_(core.cell.weight_ih_l0[:, 4])
    cell.weight_hh.copy_(core.cell.weight_hh_l0)
    cell.bias_hh.zero_()
    state, z, x = normal(6, 5), normal(6, 2, seed=1), normal(6, 3, seed=2)
    x[:, 2] = 1
    expected = cell(torch.cat([z, x[:, :2]], dim=1), state)
    torch.testing.assert_close(core.step(state, z, x), expected)
    torch.testing.assert_close(core.run(state, z[None], x[None])[0], expected)
    core.cell.weight_ih_l0[:, :2] = 0
    torch.testing.assert_close(core.step(state, z, x), core.step(state, -z, x))


@torch.no_grad()
def test_a_gap_draws_from_the_prior_and_costs_nothing():
    core, seen = make_core(), torch.ones(9, 4).double()
    seen[0, 0] = seen[3, 1] = seen[4, 1] = seen[8, 2] = 0
    y, x, noise = normal(9, 4) * seen, normal(9, 4, 3, seed=1), normal(9, 4, 2, seed=2)
    posterior, state, expected = core.posterior(y[..., None]), torch.zeros(4, 5).double(), []
    for t in range(9):
        prior, own = core.prior(state), Normal(*(part[t] for part in posterior))
        q = Normal(*(torch.where(seen[t, :, None] > 0, *pair) for pair in zip(own, prior, strict=True)))
        state = core.step(state, q.draw(noise[t]), x[t])
        expected.append(core.emission(state).surprise(y[t, :, None]) * seen[t] + q.divergence(prior))
    torch.testing.assert_close(sum(core.bound(y, y[..., None], seen, x, noise)), torch.stack(expected))


def test_the_elbo_reaches_the_best_factorised_bound_and_not_the_likelihood():
    exact = multivariate_normal(cov=LOADINGS @ LOADINGS.T + NOISE * np.eye(4)).logpdf(Y)
    best = exact - 0.5 * (np.log(PRECISION.diagonal()).sum() - np.linalg.slogdet(PRECISION)[1])
    assert (exact, best) == pytest.approx((-6.4678, -7.1896), abs=1e-4)
    assert Linear().elbo() == pytest.approx(best, abs=0.02)
    for worse in Linear(BEST_MEAN + 0.1), Linear(widening=2.0), Linear(widening=0.5):
        assert worse.elbo() < best - 0.1


def test_paths_have_the_kalman_forecasts_moments():
    mean, variance = LOADINGS[-1] @ BEST_MEAN, LOADINGS[-1] @ np.linalg.solve(PRECISION, LOADINGS[-1])
    assert (mean, variance) == pytest.approx((1.6674, 0.2047), abs=1e-4)
    count, decay = 100_000, MEMORY ** np.arange(1, 6)
    state = mean + variance**0.5 * normal(count, 1, 1)
    law = Linear().simulate(state, torch.zeros(5, 1, 1), normal(5, count, 1, 1, seed=1))
    paths = law.draw(normal(5, count, 1, 1, seed=2)).flatten(1)
    np.testing.assert_allclose(paths.mean(1), decay * mean, atol=0.02)
    expected = decay**2 * variance + (1 - decay**2) / (1 - MEMORY**2) + NOISE
    np.testing.assert_allclose(paths.var(1), expected, rtol=0.02)


def test_a_later_sequence_opens_from_the_prior_at_the_last_state():
    core, y, x, noise = make_core(), normal(6, 1, 1), normal(6, 1, 3, seed=1), normal(6, 1, 1, 2, seed=2)
    state = core.condition(y[:3], torch.ones(3, 1), x[:3], noise[:3])
    state = core.step(state, core.prior(state).draw(noise[3]), x[3])
    for step, z in enumerate(core.posterior(y[3:]).draw(noise[3:, 0])[1:], 4):
        state = core.step(state, z[None], x[step])
    torch.testing.assert_close(core.condition(y, torch.ones(6, 1), x, noise, sequences=2), state)
