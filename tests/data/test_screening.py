from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import cutoffs_at, frame_of, seasonal_series

from smoothcast.data.layout import Layout
from smoothcast.data.prepared import prepare
from smoothcast.data.screening import ACTIONS, Screening
from smoothcast.data.splits import SplitSettings
from smoothcast.reading.frames import table_of


def prepared(y, freq="D", start="2021-01-04", columns=None, **layout):
    table = table_of(frame_of(y, freq=freq, start=start).assign(**columns or {}), Layout(**layout))
    return prepare(table, 1, SplitSettings(test=0, validation=0)).panel, table.schema


def decided(y, settled=None, **options):
    """{action: steps}, but for the readings that were kept."""
    panel, schema = prepared(y, **options)
    actions = Screening.of(panel, schema, np.array([len(y) if settled is None else settled])).actions
    found = {name: np.flatnonzero(actions == code).tolist() for code, name in enumerate(ACTIONS)}
    return {name: found[name] for name in ("ignored", "shift") if found[name]}


def sales(length=200, seed=0):
    return seasonal_series(length, 7, 1.0, 100, seed)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "kind", ["noise", "walk", "growth", "counts", "sparse", "spiky", "closed", "summers", "prices"]
)
def test_ordinary_series_are_left_alone(kind, seed):
    rng, t = np.random.default_rng(seed), np.arange(900)
    y = {
        "noise": sales(900, seed),
        "walk": 100 * np.exp(0.01 * rng.standard_t(3, 900).cumsum()),
        "growth": np.exp(t / 200) * sales(900, seed),
        "counts": rng.poisson(8, 900),
        "sparse": rng.poisson(0.3, 900) * np.where(t == 700, 500, 1),
        "spiky": sales(900, seed) * np.where(rng.random(900) < 0.03, rng.uniform(3, 6, 900), 1),
        "closed": sales(900, seed) * (t % 7 < 6),
        "summers": np.where(t % 365 // 45 == 4, 500, 0) + sales(900, seed),
        "prices": np.repeat(10 * rng.uniform(1.05, 1.4, 6).cumprod(), 150),
    }[kind]
    assert decided(y * 1.0) == {}


@given(st.integers(0, 199), st.sampled_from([0, 10, 1000, 1e9, -50]), st.integers(0, 99))
def test_one_bad_reading_is_found_anywhere(step, value, seed):
    y = sales(seed=seed)
    y[step] = value
    assert decided(y) == {"ignored": [step]}


@given(st.integers(0, 10_000))
def test_no_row_is_judged_by_what_came_after_it(seed):
    """Faults, outages and shifts of every length, then another future."""
    rng, y = np.random.default_rng(seed), sales(300, seed)
    for onset in rng.integers(0, 300, 5):
        y[onset : onset + rng.choice([1, 2, 4, 9, 30, 300])] *= rng.choice([0, 0.3, 4, 50])
    y[0] = 100
    panel, schema = prepared(y)
    settled, cut = np.sort(rng.integers(0, 300, 2))
    whole, shorter = (
        Screening.of(one, schema, np.array([settled])) for one in (panel, panel.until(np.array([cut])))
    )
    for part in (lambda s: s.panel.y), (lambda s: s.scale), (lambda s: s.shift):
        np.testing.assert_array_equal(part(whole)[:cut], part(shorter)[:cut])


@pytest.mark.parametrize(("scale", "shift"), [(1, 400), (0.3, 0), (4, 0), (1, -60)])
def test_a_shift_is_in_doubt_for_three_days_and_is_then_taken_out(scale, shift):
    plain = seasonal_series(200, 7, 0.1, 100)
    y = np.where(np.arange(200) >= 190, scale * plain + shift, plain)
    assert decided(y[:193]) == {"ignored": [190, 191, 192]} and decided(y[:194]) == {"shift": [190]}
    panel, schema = prepared(y)
    before, after = (Screening.of(panel, schema, np.array([settled])) for settled in (150, 200))
    np.testing.assert_allclose(before.panel.y[193:200], plain[193:], rtol=0.01)
    np.testing.assert_allclose(np.ravel(before.at(cutoffs_at([200]))), [scale, shift], rtol=0.01)
    np.testing.assert_allclose(after.panel.y[:200], scale * plain + shift, rtol=0.01)


@pytest.mark.parametrize("factor", [0, 0.2])
def test_an_outage_that_has_ended_is_a_gap(factor):
    y = sales()
    y[180:192] *= factor
    assert decided(y) == {"ignored": list(range(180, 192))}
    panel, schema = prepared(y)
    assert np.ravel(Screening.of(panel, schema, np.array([100])).at(cutoffs_at([193]))).tolist() == [1, 0]


def test_dropouts_are_faults_even_if_they_recur():
    y, steps = sales(400), [30, 75, 141, 200, 262, 333, 399]
    y[steps] = 0
    assert decided(y) == {"ignored": steps}


def test_a_promotion_explains_a_rise_and_not_a_zero():
    promotion = np.isin(np.arange(200), [*range(10, 190, 11), 199]) * 1.0
    y, first = sales() * (1 + 2 * promotion), np.arange(200) == 199
    assert decided(sales() * (1 + 2 * first), columns={"p": first * 1.0}, future="p") == {}
    assert decided(y, columns={"p": promotion}, future="p") == {}
    assert decided(y * ~first, columns={"p": promotion}, future="p") == {"ignored": [199]}


def test_a_holiday_explains_a_zero():
    y = sales(356)
    y[-1] = 0  # 25 December
    assert decided(y) == {"ignored": [355]} and decided(y, holidays="DE") == {}


def test_a_yearly_event_is_kept_once_it_has_come_again():
    y = sales(800)
    y[[326, 690]] *= 6
    assert decided(y[:600]) == {"ignored": [326]} and decided(y) == {}


def test_the_only_december_may_be_a_season():
    y = np.where(np.arange(22) == 11, 300, np.random.default_rng(0).normal(100, 2, 22))
    assert decided(y, freq="MS") == {} and decided(y[:12], freq="MS") == {"ignored": [11]}


def test_a_peak_that_follows_the_clocks_is_no_surprise():
    ds = pd.date_range("2024-03-01", "2024-04-05", freq="h", tz="Europe/London")
    y = 100 + 500 * (ds.hour == 8) + np.random.default_rng(0).normal(0, 2, len(ds))
    panel, schema = prepared(y, "h", ds[0])
    found = Screening.of(panel, schema, panel.lengths)
    blind = Screening.of(replace(panel, clock=0 * panel.clock), schema, panel.lengths)
    assert not found.actions[400:].any() and blind.actions[400:].any()


def test_readings_past_a_known_bound_are_faults_and_keep_turns_all_of_it_off():
    y = sales()
    y[[50, 120]] = 108, 0
    assert decided(y, cap=107.5) == {"ignored": [50, 120]} and decided(y, cap=107.5, outliers="keep") == {}
