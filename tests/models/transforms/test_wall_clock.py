import numpy as np
import pandas as pd
import pytest

import smoothcast


def by_the_clock(ds):
    return 100.0 + 10 * ds.hour + ds.minute / 6


@pytest.mark.parametrize(
    ("zone", "freq", "change"),
    [
        ("Europe/London", "h", "2024-03-31 01:00"),
        ("Europe/London", "h", "2024-10-27 01:00"),
        ("America/New_York", "15min", "2024-11-03 06:00"),
    ],
)
def test_seasonal_naive_repeats_the_local_time_from_every_cutoff_around_a_change(zone, freq, change):
    moment = pd.Timestamp(change, tz="UTC")
    ds = pd.date_range(moment - pd.Timedelta(days=20), moment + pd.Timedelta(days=2), freq=freq).tz_convert(
        zone
    )
    day = pd.Timedelta(days=1) // (ds[1] - ds[0])
    result = smoothcast.compare(
        pd.DataFrame({"ds": ds, "y": by_the_clock(ds)}),
        day // 4,
        models="naive",
        season=day,
        test=3 * day,
        stride=1,
    )
    rows = result.backtest.query("model == 'seasonal_naive' and intervals == 'raw'")
    assert rows["cutoff"].min() < moment - pd.Timedelta(hours=12)
    # The clock has passed the hour that comes twice, so the forecast of its repeat is that of the next step.
    repeat = (rows["ds"] - moment).between(pd.Timedelta(0), pd.Timedelta("59min")) & (moment.month > 6)
    rows = rows[~(repeat & (rows["cutoff"] >= moment - pd.Timedelta("1h")))]
    np.testing.assert_allclose(rows["mean"], rows["y"])


@pytest.mark.parametrize(
    "model", ["ets", "mstl", "arima", "theta", "ar", "pretrained", "boosted", "gru", "tagi_ssm"]
)
def test_a_peak_stays_at_eight_after_the_clocks_go_forward(model, tmp_path):
    ds = pd.date_range("2024-03-01", "2024-03-30 12:00", freq="h", tz="Europe/London")
    table = pd.DataFrame(
        {"ds": ds, "y": 100 + 100 * (ds.hour == 8) + np.random.default_rng(0).normal(0, 2, len(ds))}
    )
    smoothcast.fit(table, model, 24, overrides=["preset=quick"]).save(tmp_path)
    ahead = (fitted := smoothcast.load(tmp_path)).predict(table)
    assert ahead["ds"].tolist() == pd.date_range(ds[-1], periods=25, freq="h")[1:].tolist()
    assert ahead["ds"][ahead["mean"].idxmax()].hour == 8
    assert len(fitted.explain(table)) and len(fitted.paths(table, 3)) == 72
