"""Other horizons, and paths."""

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series, shops

import smoothcast
from smoothcast.runtime import progress

QUICK = ["preset=quick", "workers=1"]
TABLE = frame_of(seasonal_series(300, 24), seasonal_series(260, 24, seed=1))


@pytest.mark.parametrize(
    "name", ["seasonal_naive", "ar", "arima", "ets", "mstl", "theta", "finetuned", "ensemble"]
)
def test_other_horizons_keep_the_first_steps_and_follow_the_season(name):
    model, notes = smoothcast.fit(TABLE, name, 6, overrides=QUICK), []
    with progress.listening(notes.append):
        shorter, own, longer = (model.predict(TABLE, horizon=horizon) for horizon in (2, None, 30))
    for short, long in (shorter, own), (own, longer):
        pd.testing.assert_frame_equal(short, long[long["step"] <= short["step"].max()].reset_index(drop=True))
    assert np.abs(longer["mean"][:30] - seasonal_series(330, 24, noise=0)[300:]).mean() < 0.5
    assert sum("not backtested" in note.text for note in notes) == 1
    assert model.paths(TABLE, 3, horizon=30)["step"].max() == 30


def test_a_network_refuses_a_longer_horizon():
    model = smoothcast.fit(TABLE, "nar", 6, overrides=QUICK)
    with pytest.raises(smoothcast.InputError, match="Fit it again with --horizon 7"):
        model.predict(TABLE, horizon=7)
    with pytest.raises(smoothcast.InputError, match="above zero"):
        model.predict(TABLE, horizon=0)


def test_covariates_are_needed_only_as_far_as_the_horizon():
    table = shops(ahead=10).drop(columns="expected")
    model, ends = smoothcast.fit(table, "ets", 7, future=["promotion", "price"]), table.groupby("unique_id")
    assert len(model.predict(ends.head(243), horizon=3)) == 6 * 3
    np.testing.assert_allclose(
        model.predict(table, horizon=10)["q0.5"], shops(ahead=10).query("y != y")["expected"], rtol=0.2
    )
    with pytest.raises(smoothcast.InputError, match="shorten --horizon"):
        model.predict(table, horizon=11)


@pytest.mark.parametrize(("walks", "expected"), [(False, 6), (True, 6 * 7 * 13 / 6)])
def test_the_ensembles_paths_give_the_variance_of_a_total(walks, expected):
    noise = np.random.default_rng(0).standard_normal(3000)
    table = frame_of(500 + (noise.cumsum() if walks else noise))
    model = smoothcast.compare(table, 6, models=["ar", "ensemble"], overrides=QUICK).champion
    paths, forecast = model.paths(table, 2000), model.predict(table)
    np.testing.assert_allclose(paths.groupby("step")["y"].quantile(0.9), forecast["q0.9"], atol=0.01)
    first = paths.query("step == 1")["y"].std()
    assert paths.groupby("path")["y"].sum().std() / first == pytest.approx(expected**0.5, rel=0.15)


def test_paths_without_a_backtest_say_what_they_assume():
    model, notes = smoothcast.fit(TABLE, "naive", 3, overrides=["calibration.enabled=false"]), []
    with progress.listening(notes.append):
        assert len(model.paths(TABLE, 5)) == 2 * 3 * 5
    assert any("assumed" in note.text for note in notes)
