"""`retrain.publish`, to real databases and a real bucket."""

import io

import numpy as np
import pandas as pd
import pytest
from stores import relay
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.config.retraining import RetrainSettings
from smoothcast.reading.frames import table_like
from smoothcast.retraining.outlets import send

pytestmark = pytest.mark.usefixtures("no_waits")
ODD = 'na%me"; DROP TABLE x'
FRAME = frame_of(seasonal_series(120), seasonal_series(120, seed=1)).rename(columns={"unique_id": ODD})
FRAME = FRAME.assign(name="o'brien", ds=FRAME["ds"].dt.tz_localize("Europe/Copenhagen"))


@pytest.fixture(scope="module")
def predictions():
    """From two cutoffs, with totals."""
    model = smoothcast.compare(FRAME, 24, models="naive", id=["name", ODD], totals=["name"]).champion
    frames = FRAME.groupby(ODD).head(110), FRAME
    return [model.predict_table(table_like(frame, model.context.columns), None) for frame in frames]


def test_a_table_holds_each_cutoff_once_and_several_models(database, predictions):
    settings = RetrainSettings(name="load", publish=database.url(), table="public.Next days")
    for ahead in *predictions, predictions[1]:
        send(settings, ahead, ())
    send(settings.replace(name="other"), predictions[0], ())
    rows = pd.read_sql_table("Next days", database.engine).sort_values(["unique_id", "step"])
    assert rows.groupby(["name", "cutoff"]).size().tolist() == [48] * 3
    latest, expected = rows[rows["cutoff"] == FRAME["ds"].max()], predictions[1].frame()
    for found, own in {"q0.975": "q0.975", "ds": "ds", ODD: ODD, "name_id": "name"}.items():
        assert latest[found].tolist() == expected[own].tolist()
    totals = pd.read_sql_table("Next days_totals", database.engine)
    np.testing.assert_allclose(totals["mean"].sum(), rows["mean"].sum())


def test_a_write_that_is_cut_or_refused_leaves_the_table_as_it_was(database, predictions):
    settings = RetrainSettings(publish=database.url(), table="cut")
    send(settings, predictions[0], ())
    before = database.run("SELECT * FROM cut")
    with relay(database.port, cuts=3, after=8000) as between:
        through = settings.replace(publish=database.url(port=between.port))
        with pytest.raises(smoothcast.RunError, match=r"sales:\*\*\*@.*3 tries"):
            send(through, predictions[0], ())
        with pytest.raises(smoothcast.InputError, match=r"cut has no column 'q0\.99'"):
            send(settings, predictions[0], (0.99,))
        assert database.run("SELECT * FROM cut") == before
        between.cuts = 1
        send(through, predictions[1], ())
    assert len(database.run("SELECT * FROM cut")) == 2 * len(before)


@pytest.mark.parametrize("server", ["database", "mysql"])
def test_keys_labels_and_dates_survive_each_database(server, request):
    server, long = request.getfixturevalue(server), "Größe " * 15
    days = frame_of(seasonal_series(36), seasonal_series(36, seed=1), freq="D", start="2020-12-01")
    labels = {"Name": days.pop("unique_id").map({"s0": "abc", "s1": "ABC"}), f"{long}a": "x", f"{long}b": "y"}
    days = days.assign(**labels, ds=days["ds"].dt.tz_localize("Asia/Tokyo"))
    model = smoothcast.fit(days, "naive", 2, id=list(labels))
    ahead = model.predict_table(table_like(days, model.context.columns), None)
    for name in "load", "Load", "load":
        send(RetrainSettings(name=name, publish=server.url(), table="awkward"), ahead, ())
    rows = pd.read_sql_table("awkward", server.engine)
    assert rows.groupby(["name", "unique_id"]).size().tolist() == [2] * 4
    assert {"x", "y", "abc", "ABC"} <= set(rows.to_numpy().ravel())
    first = rows["ds"].min()
    assert str(first.tz_convert("Asia/Tokyo") if first.tz else first).startswith("2021-01-06 00:00")


def test_a_mysql_table_that_ignores_case_loses_no_rows(mysql, predictions):
    settings = RetrainSettings(name="load", publish=mysql.url(), table="older")
    send(settings, predictions[0], ())
    mysql.run("ALTER TABLE older CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci")
    before = mysql.run("SELECT * FROM older")
    with pytest.raises(smoothcast.InputError, match="utf8mb4_bin"):
        send(settings.replace(name="Load"), predictions[0], ())
    assert mysql.run("SELECT * FROM older") == before


@pytest.mark.parametrize("kind", ["bucket", "folder"])
def test_a_bucket_or_a_folder_holds_a_file_for_each_cutoff(kind, request, tmp_path, predictions):
    import fsspec

    system = request.getfixturevalue("bucket").system if kind == "bucket" else fsspec.filesystem("file")
    place = "s3://sales/out" if kind == "bucket" else str(tmp_path)
    for ahead in *predictions, predictions[1]:
        send(RetrainSettings(name="load", publish=place), ahead, ())
    stems = "2021-01-08T130000+0100", "2021-01-08T230000+0100"
    names = {f"{folder}/{stem}.parquet" for folder in ("forecasts", "forecasts_totals") for stem in stems}
    assert {name.split("/load/")[1] for name in system.find(place)} == names | {"forecast.csv", "totals.csv"}
    stored = pd.read_parquet(io.BytesIO(system.cat_file(f"{place}/load/forecasts/{stems[1]}.parquet")))
    pd.testing.assert_frame_equal(stored.drop(columns="cutoff"), predictions[1].frame())
