"""What a Python caller hears, and gets back."""

import logging
import warnings

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast

TABLE = frame_of(seasonal_series(120, 7, level=100), seasonal_series(120, 7, level=50, seed=1), freq="D")


def with_driver(rng, ahead=7):
    x = 15 + 8 * np.sin(np.arange(300 + ahead) / 20) + rng.normal(0, 2, 300 + ahead)
    y = np.where(np.arange(len(x)) < 300, 100 + 3 * x + rng.normal(0, 3, len(x)), np.nan)
    return frame_of(y, freq="D").assign(temperature=x)


def test_clean_data_draws_notes_and_no_warning(caplog):
    with (
        warnings.catch_warnings(action="error", category=smoothcast.DataWarning),
        caplog.at_level(logging.INFO, "smoothcast"),
    ):
        smoothcast.compare(TABLE, 7, models="ets").champion.predict(TABLE)
        smoothcast.fit(TABLE[:100], "ets", 7).update(TABLE)
    assert "The calendar is every day." in caplog.messages


@pytest.mark.parametrize("call", ["compare", "fit", "predict", "update", "read"])
def test_a_dropped_series_is_warned_of_at_the_callers_line(call, tmp_path):
    table, model = (
        pd.concat([TABLE, TABLE[:5].assign(unique_id="empty", y=np.nan)]),
        smoothcast.fit(TABLE, "naive", 7),
    )
    table.to_csv(tmp_path / "table.csv", index=False)
    calls = {
        "compare": lambda: smoothcast.compare(table, 7, models="naive"),
        "fit": lambda: smoothcast.fit(table, "naive", 7),
        "predict": lambda: model.predict(table),
        "update": lambda: model.update(table),
        "read": lambda: smoothcast.read(tmp_path / "table.csv"),
    }
    with pytest.warns(smoothcast.DataWarning, match="Left out 'empty'") as heard:
        calls[call]()
    assert heard[0].filename == __file__


def test_a_rescaled_series_is_warned_of():
    with pytest.warns(smoothcast.DataWarning, match="Series 's0' is 1e.03 times"):
        smoothcast.fit(TABLE, "ets", 7).predict(TABLE.assign(y=1000 * TABLE["y"]))


def test_a_failed_member_is_warned_of():
    own = ["preset=quick", "models=[ets,gru]", "training.learning_rate=1e30", "training.clip_norm=0"]
    with pytest.warns(smoothcast.DataWarning, match="goes without gru"):
        model = smoothcast.fit(TABLE, "ensemble", 7, overrides=own)
    assert {member.spec.name for member in model.members} <= {"ets", "naive", "seasonal_naive"}


def test_a_covariate_in_another_unit_draws_a_warning_and_wider_intervals():
    table = with_driver(np.random.default_rng(0))
    model = smoothcast.fit(table, "ets", 7, future="temperature")
    fahrenheit = table.assign(
        temperature=table["temperature"].where(table["y"].notna(), 1.8 * table["temperature"] + 32)
    )
    with pytest.warns(smoothcast.DataWarning, match=r"'temperature' is .* Check its unit"):
        odd = model.predict(fahrenheit)
    usual = model.predict(table)
    assert (odd["q0.1"] < usual["q0.1"]).all() and (odd["q0.9"] > usual["q0.9"]).all()


def test_a_covariate_that_is_nearly_the_target_is_named_in_the_answer():
    table = with_driver(np.random.default_rng(0))
    table["revenue"] = 2.5 * table["y"].ffill()
    answer = smoothcast.compare(table, 7, models="ar", future=["temperature", "revenue"]).answer
    assert "'revenue' is nearly the target" in answer and answer.count("nearly the target") == 1


def test_a_median_that_the_floor_at_zero_moves_is_warned_of():
    table = frame_of(np.linspace(100, 2, 50) + np.random.default_rng(0).normal(0, 0.2, 50), freq="D")
    model = smoothcast.fit(table, "ets", 10)
    with pytest.warns(smoothcast.DataWarning, match=r"would fall below zero.*--allow-negative"):
        assert model.predict(table)["q0.5"].iloc[-1] == 0
    assert model.predict(table, floor=-5)["q0.5"].iloc[-1] == -5


def test_known_bounds_hold_in_the_backtest_and_in_a_saved_model(tmp_path):
    table = TABLE[:120].assign(y=TABLE["y"].clip(97.2, 102.8))
    result = smoothcast.compare(table, 7, models="ets", floor=97.1, cap=102.9)
    result.champion.save(tmp_path)
    for rows in (
        result.backtest,
        smoothcast.load(tmp_path).predict(table, quantiles=0.999),
        result.champion.paths(table),
    ):
        values = rows.filter(regex=r"^q0|^mean$|^y$")
        assert values.min(axis=None) >= 97.1 and values.max(axis=None) <= 102.9
    with pytest.raises(smoothcast.InputError, match="120 of 120 values lie past --cap 1, such as"):
        smoothcast.fit(table, "ets", 7, cap=1)
    with pytest.raises(smoothcast.InputError, match="--floor 5 is not below --cap 1"):
        smoothcast.fit(table, "ets", 7, floor=5, cap=1)


def test_a_sentinel_is_still_listed_after_read(tmp_path):
    TABLE.assign(y=TABLE["y"].mask(TABLE.index.isin([40, 239]), -999)).to_csv(
        tmp_path / "table.csv", index=False
    )
    table = smoothcast.read(tmp_path / "table.csv")
    result = smoothcast.compare(
        table, 7, models="naive", out=tmp_path / "run", overrides=["tracking.enabled=false"]
    )
    listed = pd.read_csv(tmp_path / "run" / "anomalies.csv", parse_dates=["ds"])
    pd.testing.assert_frame_equal(listed, result.anomalies, check_dtype=False)
    assert table["y"].min() > 0 and listed[["unique_id", "y"]].to_numpy().tolist() == [
        ["s0", -999],
        ["s1", -999],
    ]
    np.testing.assert_allclose(listed["expected"], TABLE["y"][[40, 239]], atol=1.5)
    assert result.forecast["ds"].nunique() == 7 and "Unusual readings" in (
        tmp_path / "run" / "report.html"
    ).read_text("utf-8")


@pytest.mark.parametrize("ids", [["unique_id"], ["store"], ["store", "item"]])
def test_integer_ids_come_back_as_integers(ids):
    table = TABLE.drop(columns="unique_id").assign(
        **dict.fromkeys(ids, np.repeat([7, 12], 120).astype("int32"))
    )
    result = smoothcast.compare(table, 7, models="naive", id=ids)
    model, column = result.champion, ids if len(ids) > 1 else ["unique_id"]
    for rows in (
        result.forecast,
        result.backtest,
        model.predict(table),
        model.paths(table, 2),
        model.explain(table),
    ):
        assert rows[column].dtypes.tolist() == ["int32"] * len(ids) and set(rows[column[0]]) == {7, 12}
    assert result.plot(7 if len(ids) == 1 else "7/7").data


def test_an_override_of_the_layout_is_obeyed():
    table = with_driver(np.random.default_rng(0))
    result = smoothcast.compare(table, 7, models="ar", overrides=["dataset.layout.future=[temperature]"])
    pd.testing.assert_frame_equal(
        result.forecast, smoothcast.compare(table, 7, models="ar", future="temperature").forecast
    )


@pytest.mark.parametrize(
    "override",
    [
        "dataset=taylor",
        "dataset.path=a.csv",
        "dataset.layout.sheet=two",
        "cluster=local",
        "models=[ar]",
        "quantiles=[0.99]",
    ],
)
def test_an_override_that_cannot_apply_is_refused(override):
    with pytest.raises(smoothcast.InputError, match=f"{override.split('=')[0]}= cannot apply"):
        smoothcast.fit(TABLE, "ets", 7, overrides=[override])
