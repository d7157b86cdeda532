"""Unusual stretches, outliers, useless covariates and the season that repeats best."""

import re

import numpy as np
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.cli.findings import findings
from smoothcast.data.layout import Layout
from smoothcast.reading.frames import table_of


def diagnosed(frame, horizon=7, **layout):
    return findings(table_of(frame, Layout(**layout)), horizon, None)["diagnostics"]


def advice(diagnosis):
    return re.findall(r"add --ignore (\S+)\.(?: |$)", " ".join(diagnosis["warnings"]))


def test_a_lockdown_is_pointed_out_with_the_flag_that_removes_it_and_an_outlier_is_set_aside():
    y = seasonal_series(900, 7, 1.0)
    y[300:390] *= 0.2
    y[700] = 90
    frame = frame_of(y, freq="D", start="2020-01-01")
    [stretch] = advice(diagnosed(frame))
    first, last = (np.datetime64(day) - np.datetime64("2020-01-01") for day in stretch.split(".."))
    assert [first.astype(int), last.astype(int)] == pytest.approx([300, 389], abs=3)
    assert not advice(diagnosed(frame, ignore=[stretch]))
    assert "90 in 's0' at 2021-12-01" in " ".join(findings(table_of(frame, Layout()), 7, None)["notes"])


@pytest.mark.parametrize("kind", ["walk", "growth", "summers", "sparse"])
@pytest.mark.parametrize("seed", range(3))
def test_ordinary_series_draw_no_warning(kind, seed):
    rng, t = np.random.default_rng(seed), np.arange(1200)
    y = {
        "walk": 40 + rng.standard_normal(1200).cumsum(),
        "growth": np.exp(t / 400) * seasonal_series(1200, 7, 1.0, seed=seed),
        "summers": np.where(t % 365 // 45 == 4, 5, 20) + rng.standard_normal(1200),
        "sparse": rng.poisson(0.3, 1200),
    }[kind]
    assert not advice(diagnosed(frame_of(y, freq="D")))


def test_useless_covariates_are_hidden_and_odd_ones_are_kept():
    rng = np.random.default_rng(0)
    x = {name: rng.standard_normal(600) for name in ("noise", "bent", "late", "ahead", "static")}
    y = seasonal_series(600, 7, seed=1) + 0.4 * (
        x["bent"] ** 2 + np.roll(x["late"], 2) + np.roll(x["ahead"], 9)
    )
    frame = frame_of(y, freq="D").assign(**x, walk=rng.standard_normal(600).cumsum(), unseen=0.0)
    found = diagnosed(frame, future=["noise", "bent", "late", "walk", "unseen"], past=["ahead", "static"])
    assert found["idle"] == ["static", "noise", "walk"]


@pytest.mark.parametrize(("weekend", "season"), [(0, 24), (6, 168)])
def test_seasonal_naive_repeats_the_season_that_repeats_best(weekend, season):
    t = np.arange(1500)
    y = (
        seasonal_series(1500, 24)
        + weekend * (t % 168 >= 120)
        + 0.1 * np.random.default_rng(0).standard_normal(1500).cumsum()
    )
    frame = frame_of(y)
    forecast = smoothcast.fit(frame, "seasonal_naive", 24, season=[24, 168]).predict(frame)
    np.testing.assert_allclose(forecast["mean"], y[-season:][:24])


def test_a_season_is_found_under_the_promotions_that_drown_it():
    rng = np.random.default_rng(3)
    promotion = 1.0 * (rng.random(300) < 0.3)
    frame = frame_of(seasonal_series(300, 7) + 60 * promotion, freq="D").assign(promotion=promotion)
    assert [diagnosed(frame, future=future)["task"]["seasons"] for future in ([], ["promotion"])] == [[], [7]]
