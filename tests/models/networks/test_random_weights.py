import numpy as np
import pytest
import torch
from scipy import integrate, stats
from synthetic import cutoffs_at, panel_of, request_of
from torch.distributions import Normal, kl_divergence

from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.noise import total_variance
from smoothcast.models.networks.model import NetworkModel
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.weights import Draws, affine, matrix
from smoothcast.training.settings import TrainingSettings


def draws(count, seed=0):
    return Draws(count, torch.Generator().manual_seed(seed))


def bayes(values, spread, **settings):
    weights = matrix(torch.tensor([values]), 0, NetworkSettings(prior="bayes", **settings))
    weights.spread.data.fill_(spread)
    return weights


def test_divergence_from_one_gaussian_is_the_closed_form():
    weights = bayes([0.5, -1.0, 0.0], 3.5, prior_share=1, prior_sds=(0.7, 0.01))
    weights(draws(200_000))
    exact = kl_divergence(Normal(weights.value, weights.sd), Normal(0, 0.7)).sum()
    assert weights.divergence().item() == pytest.approx(exact.item(), rel=0.005)


def test_divergence_from_the_mixture_matches_quadrature():
    weights = bayes([0.1], 2.0, prior_share=0.25, prior_sds=(1.0, 0.05))
    weights(draws(200_000))
    posterior = stats.norm(0.1, weights.sd.item())

    def integrand(w):
        prior = 0.25 * stats.norm.pdf(w) + 0.75 * stats.norm.pdf(w, scale=0.05)
        return posterior.pdf(w) * (posterior.logpdf(w) - np.log(prior))

    assert weights.divergence().item() == pytest.approx(integrate.quad(integrand, -0.4, 0.6)[0], rel=0.01)


def test_the_bound_recovers_the_posterior_of_a_mean():
    y = torch.tensor([1.2, 0.4, 2.0, 0.9])
    weights, noise = bayes([0.0], 3.0, prior_share=1, prior_sds=(1.0, 1.0)), draws(2000)
    optimiser = torch.optim.Adam(weights.parameters(), 0.03)
    for _ in range(500):
        optimiser.zero_grad()
        (0.5 * ((y - weights(noise)[:, 0]) ** 2).sum(1).mean() + weights.divergence()).backward()
        optimiser.step()
    assert (weights.value.item(), weights.sd.item()) == pytest.approx((4.5 / 5, 5**-0.5), abs=0.03)


def test_a_dropout_mask_is_fixed_along_a_sequence_and_differs_between_paths():
    weights = matrix(torch.eye(4, 5), 4, NetworkSettings(prior="dropout", dropout=0.25))
    outputs = affine(weights(draws(2000)), torch.ones(6, 4, 2000)).detach()
    assert (outputs == outputs[0]).all()
    assert outputs.unique().tolist() == pytest.approx([0, 4 / 3])
    assert outputs.mean().item() == pytest.approx(1, abs=0.03)


WALK = np.random.default_rng(0).standard_normal(2000).cumsum()
CUTOFFS = cutoffs_at(np.arange(1500, 1900, 20))


def on_a_walk(length=1500, **settings):
    settings = NetworkSettings(**{"units": 8, "strategy": "rolling", "head": "gaussian", **settings})
    request = request_of(panel_of(WALK[:length]), 5, training=TrainingSettings(steps=200, max_epochs=999))
    model, info = NetworkModel.fit(settings, Task(horizon=5, differences=1), request)
    return model.forecast(panel_of(WALK), CUTOFFS), info


@pytest.mark.parametrize("prior", ["bayes", "dropout"])
def test_paths_carry_their_noise_so_variance_grows_as_a_walks_does(prior):
    forecast, info = on_a_walk(prior=prior)
    weights, noise = forecast.variances["weights"].mean(0), forecast.variances["noise"].mean(0)
    np.testing.assert_allclose(noise, np.arange(1, 6), rtol=0.25)
    assert (weights > 0).all()
    assert (weights < 0.25 * noise).all()
    assert ("train_kl" in info.curves) == (prior == "bayes")


@pytest.mark.parametrize("strategy", ["rolling", "seq2seq"])
@torch.no_grad()
def test_paths_that_share_weights_are_those_of_separate_simulations(strategy):
    settings = NetworkSettings(units=8, strategy=strategy, head="gaussian", prior="bayes", first_sd=0.3)
    request = request_of(panel_of(WALK[:200]), 5, training=TrainingSettings(steps=20))
    model, _ = NetworkModel.fit(settings, Task(horizon=5, differences=1), request)
    network = model.network
    frame = network.inputs.frame(next(model.batches(panel_of(WALK), CUTOFFS, 1))[0])
    noise = torch.randn(5, 4, 3, 1, generator=torch.Generator().manual_seed(0))  # [step, draw, path, 1]
    separate = torch.stack([network._simulate(frame, each) for each in noise.unbind(2)], dim=2)
    together = network._simulate(frame, noise.flatten(1, 2), per_draw=3)
    torch.testing.assert_close(together, separate.flatten(1, 2), atol=1e-4, rtol=1e-4)


def test_less_data_leaves_more_doubt_about_the_weights():
    few, many = (on_a_walk(length, prior="bayes")[0].variances["weights"].mean() for length in (60, 1500))
    assert few > 1.5 * many


def test_the_papers_interval_leaves_out_the_noise():
    forecast, _ = on_a_walk(prior="bayes", head="point", interval="weights", paths=10)
    width = forecast.quantiles[..., -1] - forecast.quantiles[..., 0]
    assert 0 < width[:, 0].mean() < 0.5 * 3.92


def test_the_variance_splits_as_in_the_closed_form():
    """y = w + (1 + w) e + e^2, where w has an sd of 0.5. A path without noise would miss the square."""
    rng = np.random.default_rng(0)
    w, e = rng.normal(0, 0.5, 200_000), rng.standard_normal((2, 1, 200_000)) * np.array([[1], [-1]])
    assert total_variance(w + (1 + w) * e + e**2) == pytest.approx((0.25, 1.25 + 2), rel=0.06)


def test_the_noise_keeps_a_share_where_the_weights_dominate():
    settings = NetworkSettings(units=8, strategy="rolling", head="gaussian", prior="bayes", first_sd=3.0)
    request = request_of(panel_of(WALK[:200]), 30, training=TrainingSettings(steps=1))
    model, _ = NetworkModel.fit(settings, Task(horizon=30, differences=1), request)
    assert model.network.matrices[0].sd.mean().item() == pytest.approx(3, abs=0.05)
    parts = model.forecast(panel_of(WALK), CUTOFFS).variances
    assert (parts["noise"] > 0).all()
    assert np.median(parts["weights"] / parts["noise"]) > 1
