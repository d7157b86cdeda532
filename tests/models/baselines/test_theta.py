import numpy as np
import pytest
from statsmodels.tsa.forecasting.theta import ThetaModel
from synthetic import panel_of, request_of, seasonal_series

from smoothcast.diagnostics.task import Task
from smoothcast.models.baselines.theta import Theta, ThetaSettings


@pytest.mark.parametrize(("season", "level"), [(1, 50), (12, 50), (7, -30)])
@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_statsmodels(season, level, seed):
    drift = 0.05 * np.arange(140) + 0.3 * np.random.default_rng(seed).standard_normal(140).cumsum()
    y = seasonal_series(140, season, 0.6, level, seed + 10) + drift
    task, panel = Task(horizon=9, seasons=(season,) * (season > 1)), panel_of(y, horizon=9)
    model = Theta.fit(ThetaSettings(), task, request_of(panel, 9))[0]
    theirs = ThetaModel(y, period=season, deseasonalize=season > 1, use_test=False).fit()
    assert model.fits["s0"]["rate"][0] == pytest.approx(theirs.params["alpha"], abs=0.01)
    np.testing.assert_allclose(model.forecast(panel, panel.ends()).mean[0], theirs.forecast(9), atol=0.02)
