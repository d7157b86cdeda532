"""`retrain.publish`, to a real PostgreSQL and a real bucket."""

import io

import numpy as np
import pandas as pd
import pytest
from stores import relay
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.frames import table_like
from smoothcast.retraining.outlets import send

pytestmark = pytest.mark.usefixtures("no_waits")
ODD = 'na%me"; DROP TABLE x'
FRAME = frame_of(seasonal_series(120), seasonal_series(120, seed=1)).rename(columns={"unique_id": ODD})
FRAME = FRAME.assign(name="o'brien", ds=FRAME["ds"].dt.tz_localize("Europe/Copenhagen"))


@pytest.fixture(scope="module")
def outlooks():
    """From two cutoffs, with totals."""
    model = smoothcast.compare(FRAME, 24, models="naive", id=["name", ODD], totals=["name"]).champion
    frames = FRAME.groupby(ODD).head(110), FRAME
    return [model.outlook(table_like(frame, model.context.columns), None) for frame in frames]


def test_a_table_holds_each_cutoff_once_and_several_models(database, outlooks):
    settings = RetrainSettings(name="load", publish=database.url(), table="public.Next days")
    for ahead in *outlooks, outlooks[1]:
        send(settings, ahead, ())
    send(settings.replace(name="other"), outlooks[0], ())
    rows = pd.read_sql_table("Next days", database.engine).sort_values(["unique_id", "step"])
    assert rows.groupby(["name", "cutoff"]).size().tolist() == [48] * 3
    latest, expected = rows[rows["cutoff"] == FRAME["ds"].max()], outlooks[1].frame()
    for found, own in {"q0.975": "q0.975", "ds": "ds", ODD: ODD, "name_id": "name"}.items():
        assert latest[found].tolist() == expected[own].tolist()
    totals = pd.read_sql_table("Next days_totals", database.engine)
    np.testing.assert_allclose(totals["mean"].sum(), rows["mean"].sum())


def test_a_write_that_is_cut_or_refused_leaves_the_table_as_it_was(database, outlooks):
    settings = RetrainSettings(publish=database.url(), table="cut")
    send(settings, outlooks[0], ())
    before = database.run("SELECT * FROM cut")
    with relay(database.port, cuts=3, after=8000) as between:
        through = settings.replace(publish=database.url(port=between.port))
        with pytest.raises(smoothcast.RunError, match=r"sales:\*\*\*@.*3 tries"):
            send(through, outlooks[0], ())
        with pytest.raises(smoothcast.InputError, match=r"cut has no column 'q0\.99'"):
            send(settings, outlooks[0], (0.99,))
        assert database.run("SELECT * FROM cut") == before
        between.cuts = 1
        send(through, outlooks[1], ())
    assert len(database.run("SELECT * FROM cut")) == 2 * len(before)


@pytest.mark.parametrize("kind", ["bucket", "folder"])
def test_a_bucket_or_a_folder_holds_a_file_for_each_cutoff(kind, request, tmp_path, outlooks):
    import fsspec

    system = request.getfixturevalue("bucket").system if kind == "bucket" else fsspec.filesystem("file")
    place = "s3://sales/out" if kind == "bucket" else str(tmp_path)
    for ahead in *outlooks, outlooks[1]:
        send(RetrainSettings(name="load", publish=place), ahead, ())
    stems = "2021-01-08T130000+0100", "2021-01-08T230000+0100"
    names = {f"{folder}/{stem}.parquet" for folder in ("forecasts", "forecasts_totals") for stem in stems}
    assert {name.split("/load/")[1] for name in system.find(place)} == names | {"forecast.csv", "totals.csv"}
    stored = pd.read_parquet(io.BytesIO(system.cat_file(f"{place}/load/forecasts/{stems[1]}.parquet")))
    pd.testing.assert_frame_equal(stored.drop(columns="cutoff"), outlooks[1].frame())
