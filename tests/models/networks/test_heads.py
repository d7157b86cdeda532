import numpy as np
import pytest
import torch
from scipy import stats

from smoothcast.forecasts.forecast import LEVELS, NORMAL_QUANTILES
from smoothcast.forecasts.noise import balanced_noise
from smoothcast.models.networks.heads import HEADS
from smoothcast.models.networks.settings import NetworkSettings


def head_and_outputs(name):
    head = HEADS[name](NetworkSettings()).requires_grad_(False)
    generator = torch.Generator().manual_seed(0)
    return head, 2 * torch.randn(3, head.size, 7, generator=generator), torch.randn(3, 7, generator=generator)


@pytest.mark.parametrize("name", ["gaussian", "student_t"])
def test_likelihood_heads_match_scipy(name):
    head, outputs, target = head_and_outputs(name)
    place = outputs[:, 0], head.spread(outputs)
    law = stats.norm(*place) if name == "gaussian" else stats.t(head.freedom.item(), *place)
    np.testing.assert_allclose(head.loss(outputs, target), -law.logpdf(target), rtol=1e-4)
    np.testing.assert_allclose(
        head.quantiles(outputs).transpose(0, 1), law.ppf(LEVELS[:, None, None]), atol=5e-3
    )


def test_quantile_head_is_ordered_and_scored_by_pinball():
    head, outputs, target = head_and_outputs("quantile")
    quantiles = head.quantiles(outputs).numpy()
    assert (np.diff(quantiles, axis=1) > 0).all()
    np.testing.assert_allclose(quantiles[:, 6], outputs[:, 0])
    q, y = quantiles[1, :, 2], target[1, 2].item()
    pinball = [
        level * (y - v) if y > v else (1 - level) * (v - y) for level, v in zip(LEVELS, q, strict=True)
    ]
    assert head.loss(outputs, target)[1, 2].item() == pytest.approx(2 * np.mean(pinball), rel=1e-5)


def test_quantile_head_samples_its_own_quantiles():
    head, outputs, _ = head_and_outputs("quantile")
    for level, noise in enumerate(NORMAL_QUANTILES):
        sample = head.sample(outputs, torch.full((3, 7), noise))
        torch.testing.assert_close(sample, head.quantiles(outputs)[:, level], atol=1e-4, rtol=0)


def test_balanced_noise_sums_like_independent_normals():
    noise = balanced_noise(24, 256, np.random.default_rng(0))
    np.testing.assert_allclose(noise.mean(1), 0, atol=1e-12)
    np.testing.assert_allclose(noise.cumsum(0).std(1), np.sqrt(np.arange(1, 25)), rtol=0.03)
