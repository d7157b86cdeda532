"""The backtest is the production loop, replayed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.config.composition import compose
from smoothcast.data.layout import Layout
from smoothcast.fitting.backtest.alone import trained_alone
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop import refits
from smoothcast.fitting.loop.weights import Weights
from smoothcast.forecasts.arrivals import CUTOFFS_PER_UPDATE
from smoothcast.forecasts.forecast import QUANTILE_COLUMNS, Forecast
from smoothcast.reading.frames import table_of

LENGTH, TEST, TOLERANCE = 160, 12, 1e-6
SERIES = [(1 + k) * seasonal_series(LENGTH, 7, seed=k) for k in range(CUTOFFS_PER_UPDATE)]
FIXED = ["diagnostics.seasons=[7]", "diagnostics.lookback=8", "split.validation=40", "workers=1"]


def days(length=LENGTH, series=SERIES):
    return frame_of(*(y[:length] for y in series), freq="D")


@pytest.mark.parametrize("window", ["null", 60])
@pytest.mark.parametrize(
    ("name", "horizon", "intervals"),
    [("ar", 1, "calibrated"), ("ensemble", 1, "calibrated"), ("ets", 4, "raw")],
)
def test_updates_through_the_test_period_give_the_backtests_forecasts(name, horizon, intervals, window):
    """With fewer series, the backtest learns only every few steps. With a longer horizon, an update observes
    other cutoffs than the backtest, so only the fits agree."""
    own = [*FIXED, "refit.every=1", f"refit.window={window}", f"calibration.enabled={intervals != 'raw'}"]
    models = ["ar", "theta", "ensemble"] if name == "ensemble" else [name]
    scored = smoothcast.compare(
        days(), horizon, models=models, test=TEST, stride=horizon, overrides=own
    ).backtest
    scored = scored[(scored["model"] == name) & (scored["intervals"] == intervals)]
    own += [f"models=[{','.join(models)}]"] if name == "ensemble" else []
    model, published = smoothcast.fit(days(LENGTH - TEST), name, horizon, overrides=own), []
    for length in range(LENGTH - TEST, LENGTH, horizon):
        model = model.update(days(length))
        published.append(model.predict(days(length)))
    found, scored = (rows.sort_values(["unique_id", "ds"]) for rows in (pd.concat(published), scored))
    numbers = ["mean", *QUANTILE_COLUMNS]
    np.testing.assert_allclose(found[numbers], scored[numbers], rtol=TOLERANCE)


def test_an_update_trains_where_the_fit_did_unless_it_is_told_otherwise(monkeypatch):
    model, trainers = smoothcast.fit(days(150), "ar", 3, overrides=["trainer.accelerator=cpu"]), []
    real = refits.fit_member
    monkeypatch.setattr(
        refits, "fit_member", lambda *given: trainers.append(given[2].trainer) or real(*given)
    )
    model.update(days())
    model.update(days(), trainer={"accelerator": "auto"})
    assert [each.accelerator for each in trainers] == ["cpu", "auto"]
    with pytest.raises(smoothcast.InputError, match=r"trainer\.device"):
        model.update(days(), trainer={"device": 1})


def problem_of(series, *overrides):
    config = compose(["dataset=file", "horizon=2", "models=[ar]", *FIXED, *overrides])
    return Problem.of(table_of(days(series=series), Layout()), config), config


def test_no_validation_forecast_is_calibrated_by_later_errors():
    moment, found = LENGTH - TEST - 10, []
    for noise in 0, 1.5:
        later = noise * np.random.default_rng(0).standard_normal(LENGTH) * (np.arange(LENGTH) >= moment)
        problem, config = problem_of([y + later for y in SERIES], f"split.test={TEST}")
        forecast = Calibrator(problem, config)(trained_alone(problem, config, "ar")).backtest
        found.append(forecast.quantiles[problem.holdouts.whole.cutoffs.known <= moment])
    np.testing.assert_array_equal(*found)


def test_a_member_is_weighed_and_used_only_where_it_covers():
    problem, config = problem_of(SERIES)
    batch, truth = problem.batch(config), problem.holdouts.whole
    y, covered = np.nan_to_num(truth.y, nan=20), (truth.cutoffs.series == 0) & (truth.cutoffs.known % 2 == 0)
    plain = Forecast.gaussian(y + 1, np.ones(y.shape))

    def observed(elsewhere):
        exact = Forecast.gaussian(np.where(covered[:, None], y, elsewhere), np.full(y.shape, 0.1))
        forecasts = [plain, replace(exact, stand_in=~covered)].__getitem__
        start = Weights.start(["plain", "exact"], np.array([0.5, 0.5]))
        mix, after = start.observe(batch, forecasts, truth.y, problem.holdouts.times)
        return mix.mean, after.table, after.mix(batch, forecasts).mean

    (followed, table, final), other = observed(0), observed(1e6)
    for own, same in zip((followed, table, final), other, strict=True):
        np.testing.assert_allclose(own, same)
    for mean in followed, final:
        np.testing.assert_allclose(mean[~covered], plain.mean[~covered])
    assert table[0, 1] > 0.9 and np.abs(final - y)[covered].max() < 0.5
