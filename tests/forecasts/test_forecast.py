import numpy as np
import pytest
from synthetic import cutoffs_at, panel_of

from smoothcast import RunError
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.forecast import Forecast


@pytest.mark.parametrize(("mean", "sd", "message"), [(np.nan, 1, "not finite"), (0, -1, "not in order")])
def test_a_broken_forecast_is_refused(mean, sd, message):
    with pytest.raises(RunError, match=message):
        Forecast.gaussian(np.full((1, 2), mean), np.full((1, 2), sd))


def test_bounds_follow_the_history_up_to_each_cutoff():
    panel, cutoffs = panel_of([4, np.nan, 4, 0, -1]), cutoffs_at([3, 4, 5])
    forecast = Forecast.gaussian(np.zeros((3, 1)), np.ones((3, 1)))
    bounded = Bounds.of(panel, cutoffs, Task(horizon=1), allow_negative=False).apply(forecast).quantiles[:, 0]
    np.testing.assert_allclose(bounded[:, [0, -1]], [[4, 4], [0, 1.96], [-1.96, 1.96]], atol=1e-3)
    assert (
        Bounds.of(panel, cutoffs, Task(horizon=1), allow_negative=True).apply(forecast).quantiles[1, 0, 0] < 0
    )


@pytest.mark.parametrize("seed", range(5))
def test_only_a_pile_of_readings_is_a_ceiling(seed):
    rng = np.random.default_rng(seed)
    capped = rng.normal(95, 6, 300).clip(max=100)
    others = (
        rng.normal(95, 6, 300),
        rng.normal(95, 6, 300).round(),
        rng.poisson(0.3, 300),
        np.repeat([1, 2, 3.0], 100),
    )
    panel = panel_of(capped, capped.round(), np.where(np.arange(300) == 100, 999, capped), *others)
    high = Bounds.of(panel, panel.ends(), Task(horizon=1, limits=True), False).high
    assert high[:, 0].tolist() == [100] * 3 + [np.inf] * 4
