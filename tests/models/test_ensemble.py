import numpy as np

from smoothcast.config.composition import compose
from smoothcast.fitting.loop.weights import prior_of
from smoothcast.forecasts.forecast import NORMAL_QUANTILES, Forecast
from smoothcast.models.ensemble import mixed


def normal(mean, sd=1.0):
    return Forecast.gaussian(np.full((2, 3), float(mean)), np.full((2, 3), sd))


def test_members_that_agree_roughly_are_simply_averaged():
    found = mixed([normal(0), normal(2, 1.5)].__getitem__, np.array([[0.75, 0.25], [0.4, 0.6]]))
    np.testing.assert_allclose(
        found.quantiles[:, 0], [0.5 + 1.125 * NORMAL_QUANTILES, 1.2 + 1.3 * NORMAL_QUANTILES]
    )


def test_a_wild_member_moves_the_mean_by_at_most_its_share_of_one_band():
    found = mixed([normal(0), normal(1e9, 1e9)].__getitem__, np.tile([0.98, 0.02], (2, 1)))
    np.testing.assert_allclose(found.mean, 0.02 * 2 * NORMAL_QUANTILES[-1])


def test_the_prior_trusts_networks_only_with_much_data():
    specs = [compose().spec(name) for name in ("naive", "ets", "pretrained", "gru")]
    short, long = prior_of(specs, 50), prior_of(specs, 100_000)
    assert short[2] > short[1] > short[0] > short[3] and long[2] > long[3] > long[1]
