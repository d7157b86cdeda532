import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.forecast import LEVELS, NORMAL_QUANTILES, Forecast
from smoothcast.forecasts.frames import more_quantiles
from smoothcast.forecasts.quantiles import added_levels, at_levels, normal_scores
from smoothcast.runtime.errors import InputError


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.t(5), stats.lognorm(0.5), stats.expon(), stats.gumbel_r()]
)
def test_other_levels_hold_about_what_they_say(law):
    levels = np.array([0.25, 0.75, 0.93, 0.99, 0.995])
    beyond = law.sf(at_levels(law.ppf(LEVELS), levels))
    np.testing.assert_allclose(beyond[:3], 1 - levels[:3], atol=0.005)
    np.testing.assert_allclose(beyond[3:], 1 - levels[3:], rtol=0.22)


@given(st.lists(st.integers(-50, 50), min_size=13, max_size=13))
def test_quantiles_rise_through_the_given_ones_and_mirror(values):
    quantiles, levels = np.sort(values).astype(float), np.linspace(0.0005, 0.9995, 300)
    found = at_levels(quantiles, levels)
    assert (np.diff(found) >= -1e-9).all()
    np.testing.assert_allclose(at_levels(quantiles, LEVELS), quantiles, atol=1e-9)
    np.testing.assert_allclose(at_levels(-quantiles[::-1], levels), -found[::-1], atol=1e-6)


def test_a_rare_demand_still_needs_stock_at_a_high_service_level():
    forecast, bounds = (
        Forecast(np.full((1, 1), 0.02), np.zeros((1, 1, 13))),
        Bounds(np.zeros((1, 1)), np.full((1, 1), np.inf), np.ones(1, bool), np.full(1, np.nan)),
    )
    found = more_quantiles(forecast, (0.01, 0.99), bounds, rare=True)
    assert [own.item() for own in found.values()] == [0, stats.poisson.ppf(0.99, 0.02)] == [0, 1]


@pytest.mark.parametrize("levels", ["99", "0,0.5", "high", [1.0], float("nan")])
def test_a_level_lies_between_zero_and_one(levels):
    with pytest.raises(InputError, match=r"such as 0\.01,0\.99"):
        added_levels(levels)


def test_normal_scores_of_a_normal_law_and_of_ties():
    rng = np.random.default_rng(0)
    y = rng.uniform(-3, 3, (50, 4))
    np.testing.assert_allclose(normal_scores(y, np.tile(NORMAL_QUANTILES, (50, 4, 1)), rng), y)
    tied = normal_scores(np.zeros((4000, 1)), np.zeros((4000, 1, 13)), rng)
    assert stats.kstest(tied.ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.9])
def test_paths_take_on_the_correlation_of_past_errors(rho):
    rng, truth = np.random.default_rng(0), rho ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    y, quantiles = rng.multivariate_normal(np.zeros(6), truth, 2000), np.tile(NORMAL_QUANTILES, (2000, 6, 1))
    drawn = Dependence.unknown(6).plus(y, quantiles, np.arange(2000), 1.0).draw(4000, 9, rng)
    np.testing.assert_allclose(np.corrcoef(drawn[:6]), truth, atol=0.1)
    np.testing.assert_allclose(drawn.std(1), 1, atol=0.01)
