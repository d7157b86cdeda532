from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series, shops

import smoothcast
from smoothcast.models.effects import estimation
from smoothcast.models.effects.shrinkage import Evidence, Prior
from smoothcast.models.effects.smoother import Smoother, forecast_errors

FUTURE = ["promotion", "price"]


def relative_error(model, frame):
    rows = model.predict(frame).merge(frame, on=["unique_id", "ds"])
    return np.abs(np.log(rows["q0.5"] / rows["expected"])).mean()


@pytest.mark.parametrize("lead", [1, 4])
def test_the_errors_are_those_of_exponential_smoothing(lead):
    y = np.random.default_rng(0).standard_normal(300).cumsum().astype(np.float32)
    errors = forecast_errors(
        y[:, None], np.isfinite(y), np.array([0]), np.array([300]), Smoother(0.3, 0.0, 1, lead)
    )
    expected = y - pd.Series(y).ewm(alpha=0.3, adjust=False).mean().shift(lead)
    np.testing.assert_allclose(errors[60:, 0], expected[60:], atol=1e-4)
    assert np.isnan(errors[:lead]).all()


def test_a_season_leaves_no_error_across_gaps():
    y = np.tile([1, 5, 2, 9], 60).astype(np.float32)
    seen = np.arange(240) % 11 != 5
    errors = forecast_errors(y[:, None], seen, np.array([0]), np.array([240]), Smoother(0.1, 0.3, 4, 2))[:, 0]
    assert np.nanmax(np.abs(errors[150:])) < 0.01 and np.isnan(errors[~seen]).all()


def test_the_coefficients_are_the_posterior_mean_of_the_whole_regression(monkeypatch):
    rng, series, width = np.random.default_rng(0), 4, 3
    x, y = rng.standard_normal((series, 20, width)), rng.standard_normal((series, 20))
    evidence = Evidence(x.swapaxes(1, 2) @ x, np.einsum("srj,sr->sj", x, y))
    prior = Prior.vague(np.array([0, 1, 1]), np.ones(width), series)
    covariance = np.kron(np.ones((series, series)), np.diag(prior.shared)) + np.kron(
        np.eye(series), np.diag(prior.own)
    )
    gram = sum(np.kron(np.diag(np.eye(series)[s]), evidence.gram[s]) for s in range(series))
    expected = np.linalg.solve(gram + np.linalg.inv(covariance), evidence.moments.ravel())
    monkeypatch.setattr("smoothcast.models.effects.shrinkage.ROUNDS", 1)
    found = replace(prior, mean=prior.learned(evidence, (np.ones(width),) * 2).mean).coefficients(evidence)
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-10)


@pytest.mark.parametrize("name", ["ar", "arima", "ets", "mstl", "theta", "pretrained"])
def test_every_local_model_takes_multiplicative_effects(name):
    frame = shops()
    model = smoothcast.fit(frame, name, 7, future=FUTURE)
    assert model.model.effects.estimate.multiplicative and relative_error(model, frame) < 0.05
    plain = smoothcast.fit(frame, name, 7, future=FUTURE, overrides=[f"model.{name}.effects=false"])
    # The pretrained network also reads the covariates itself.
    assert relative_error(plain, frame) > (relative_error(model, frame) if name == "pretrained" else 0.05)


def test_a_bent_additive_effect_on_a_series_that_wanders_through_zero():
    rng = np.random.default_rng(0)
    warmth = 10 * rng.standard_normal(807)
    expected = 0.1 * rng.standard_normal(807).cumsum() + 0.5 * np.abs(warmth) - 4
    frame = frame_of(np.r_[expected[:800], [np.nan] * 7], freq="D").assign(warmth=warmth)
    forecast = smoothcast.fit(frame, "ets", 7, future="warmth").predict(frame)
    assert np.abs(forecast["mean"] - expected[800:]).mean() < 0.4


@pytest.mark.parametrize("rows", [estimation.SAMPLE_ROWS, 1], ids=["sampled", "the rest"])
def test_a_series_borrows_what_it_has_not_seen_and_keeps_what_it_has(rows, monkeypatch):
    monkeypatch.setattr(estimation, "SAMPLE_ROWS", rows)
    lifts = np.linspace(1.5, 2.5, 12)
    parts = [
        shops(1, 200 + rows % 2, lift=lift, seed=k).assign(unique_id=f"s{k:02}")
        for k, lift in enumerate(lifts)
    ]
    never = shops(1, 200 + rows % 2, lift=1, seed=20).assign(unique_id="s05 never", promotion=0.0)
    frame = pd.concat([*parts, never], ignore_index=True)
    model = smoothcast.fit(frame, "ets", 7, future=FUTURE)
    frame = pd.concat([frame, never.assign(unique_id="unknown")], ignore_index=True)
    on, off = (
        model.predict(frame.assign(promotion=frame["promotion"].mask(frame["y"].isna(), flag)))
        .groupby("unique_id")["mean"]
        .sum()
        for flag in (1, 0)
    )
    np.testing.assert_allclose((on / off)[["s05 never", "unknown"]], 2, rtol=0.07)
    np.testing.assert_allclose((on / off).drop(["s05 never", "unknown"]), lifts, rtol=0.07)


def test_columns_of_noise_cost_under_one_percent():
    losses = np.zeros(2)
    for seed in range(6):
        rng, frame = (
            np.random.default_rng(seed),
            frame_of(seasonal_series(120, 12, 1.0, seed=seed), freq="MS"),
        )
        noise = {f"n{k}": rng.standard_normal(120).cumsum() if k % 2 else rng.random(120) for k in range(4)}
        boards = (
            smoothcast.compare(
                frame.assign(**noise), 6, models="ets,ar,pretrained", future=future
            ).leaderboard
            for future in ([], list(noise))
        )
        losses += [board.loc[~board["model"].str.contains("naive"), "wql"].sum() for board in boards]
    assert losses[1] < 1.01 * losses[0]


@pytest.mark.parametrize("freq", ["h", "D", "W-MON"])
def test_each_holiday_has_an_effect_of_its_own(freq):
    days = pd.date_range("2018-01-01" if freq != "h" else "2022-01-03", "2024-04-07")
    names = pd.Series([holidays.DE(language="en_US").get(day, "") for day in days], days)
    daily = 100 * np.where(names == "Good Friday", 0.3, np.where(names == "Ascension Day", 1.5, 1.0))
    expected = pd.Series(daily, days)
    expected = (
        expected.resample("h").ffill()
        if freq == "h"
        else expected.resample(freq, closed="left", label="left").mean()
    )
    y = expected * np.random.default_rng(0).lognormal(0, 0.01, len(expected))
    frame = pd.DataFrame({"ds": y.index, "y": y.to_numpy()})[y.index < "2024-03-25"]
    horizon = {"h": 168, "D": 7, "W-MON": 2}[freq]
    model = smoothcast.fit(frame, "ets", horizon, holidays="DE")
    forecast = model.predict(frame)
    assert np.abs(forecast["mean"] - expected[forecast["ds"]].to_numpy()).max() < (
        4 if freq == "W-MON" else 9
    )
    totals = model.explain(frame).query("exhibit == 'Effects over the horizon'").set_index("line")["value"]
    assert totals["Good Friday"] == pytest.approx((expected[forecast["ds"]] - 100).sum(), rel=0.25)
