import numpy as np
import pandas as pd
import pytest

from smoothcast.data.calendar import Calendar


@pytest.mark.parametrize(
    ("freq", "seasons"),
    [
        ("half_hourly", (48, 336)),
        ("10_minutes", (144, 1008)),
        ("h", (24, 168)),
        ("daily", (7, 365)),
        ("B", (5,)),
        ("W-SAT", (52,)),
        ("MS", (12,)),
        ("quarterly", (4,)),
        ("YS", ()),
    ],
)
def test_seasons(freq, seasons):
    assert Calendar.of(freq).seasons == Calendar(nominal=freq).seasons == seasons


def test_each_series_follows_on_from_its_own_stamp():
    ahead = Calendar.of("W").following(pd.DatetimeIndex(["2021-01-02", "1899-12-25"]), 2)
    assert ahead.astype(str).tolist() == ["2021-01-09", "2021-01-16", "1900-01-01", "1900-01-08"]
    assert Calendar(every=5).following(pd.Index([3, 10]), 2).tolist() == [8, 13, 15, 20]


def test_features_use_local_time():
    calendar = Calendar.of("h").replace(tz="Australia/Melbourne", holidays="AU-VIC")
    local = pd.date_range("2014-01-01", periods=8760, freq="h", tz=calendar.tz)
    features = pd.DataFrame(calendar.features(local.tz_convert("UTC")), local, calendar.feature_names)
    np.testing.assert_allclose(features["day_sin"], np.sin(2 * np.pi * local.hour / 24), atol=1e-6)
    np.testing.assert_allclose(features["year_cos"], np.cos(2 * np.pi * local.day_of_year / 365), atol=0.03)
    np.testing.assert_array_equal(features["saturday"], local.day_of_week == 5)
    assert features["holiday"]["2014-11-03":"2014-11-05"].tolist() == [0] * 24 + [1] * 24 + [0] * 24


def test_undated_steps_have_no_features():
    assert Calendar(nominal="h").features(pd.RangeIndex(3)).shape == (3, 0)
