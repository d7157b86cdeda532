"""Folders that a release wrote. Never write them again: a later format gets a folder beside them."""

from pathlib import Path

import pandas as pd
import pytest

import smoothcast
from smoothcast.models.registry import KINDS, ModelSpec

HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("*/models/*"))


def rows_of(file, **options):
    """Times with a zone are in UTC, since their offsets differ."""
    rows = pd.read_csv(file, **options)
    return rows.assign(ds=pd.to_datetime(rows["ds"], utc="+" in rows["ds"].iloc[0]))


def assert_same(model, run, expected):
    """Another processor rounds single precision differently."""
    found = model.predict(rows_of(run / "input.csv"))
    found["ds"] = found["ds"].dt.tz_convert("UTC") if found["ds"].dt.tz else found["ds"]
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize("folder", MODELS, ids=lambda folder: f"{folder.parts[-3]}-{folder.name}")
def test_a_saved_model_gives_the_same_forecast(folder):
    expected = rows_of(folder.parents[1] / "expected.csv", index_col="model")
    assert_same(smoothcast.load(folder), folder.parents[1], expected.loc[folder.name])


def test_a_run_folder_gives_its_champions_forecast():
    assert_same(
        smoothcast.load(HERE / "1"), HERE / "1", pd.read_csv(HERE / "1/forecast.csv", parse_dates=["ds"])
    )


def test_every_kind_of_model_is_kept():
    assert {smoothcast.load(folder).spec.kind for folder in MODELS} == set(KINDS) - {"custom"}


@pytest.mark.parametrize("folder", sorted(HERE.glob("2/models/*")), ids=lambda folder: folder.name)
def test_format_2_knows_its_rows_and_goes_on_from_them(folder):
    model, table = smoothcast.load(folder), pd.read_csv(HERE / "2/input.csv", parse_dates=["ds"])
    assert model.update(table) is model
    updated = model.update(table.assign(y=table.groupby("unique_id")["y"].ffill()))
    assert updated.calibration.horizons == pytest.approx(model.calibration.horizons + 1, abs=0.2)


def test_format_4_gives_the_same_totals_and_paths():
    model, table = (
        smoothcast.load(HERE / "4/models/ar"),
        pd.read_csv(HERE / "4/input.csv", parse_dates=["ds"]),
    )
    for name, found in ("totals", model.predict_totals(table)), ("paths", model.paths(table, 2)):
        expected = pd.read_csv(HERE / f"4/{name}.csv", parse_dates=["ds"], keep_default_na=False)
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4)


def test_a_model_from_before_a_setting_keeps_its_behaviour():
    assert not smoothcast.load(HERE / "1/models/tagi_lstm").spec.settings.own_draws
    assert ModelSpec.parse("new", {"kind": "tagi"}).settings.own_draws
