"""Databases, buckets, globs and folders, against real servers on loopback."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from deltalake import DeltaTable, write_deltalake
from stores import relay, s3_environment
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast import InputError, RunError
from smoothcast.data.remote import queries

pytestmark = pytest.mark.usefixtures("no_waits")
FRAME = frame_of(seasonal_series(3000), seasonal_series(2000, seed=1))
ALL = "SELECT * FROM load ORDER BY unique_id, ds;"


def assert_whole(table):
    pd.testing.assert_frame_equal(table[list(FRAME)], FRAME, check_dtype=False)


@pytest.fixture(scope="module")
def loaded(database):
    FRAME.to_sql("load", database.engine, index=False, if_exists="replace")
    return database


def test_a_query_is_read_in_chunks_through_a_cursor(loaded, monkeypatch):
    sizes, real = [], queries._array
    monkeypatch.setattr(queries, "CHUNK_ROWS", 700)
    monkeypatch.setattr(queries, "_array", lambda values: sizes.append(len(values)) or real(values))
    query = "SELECT *, (SELECT count(*) FROM pg_cursors) AS cursors FROM load WHERE unique_id LIKE 's%'"
    table = smoothcast.read(loaded.url(), query=query, static="cursors")
    assert_whole(table)
    assert max(sizes) == 700 and (table["cursors"] >= 1).all()


def test_the_kinds_of_columns_survive_chunks_that_differ(loaded, monkeypatch):
    monkeypatch.setattr(queries, "CHUNK_ROWS", 4)
    query = """SELECT 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid AS shop, 9007199254740993::numeric AS item,
        date '2024-01-01' + n AS day, (CASE WHEN n < 6 THEN n ELSE n + 0.25 END)::numeric AS sold,
        CASE WHEN n > 4 THEN n % 2 = 0 END AS offer FROM generate_series(0, 11) AS n"""
    table = smoothcast.read(loaded.url(), query=query, id=["shop", "item"], target="sold", past="offer")
    assert table["unique_id"][0] == "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11/9007199254740993"
    assert table["ds"].tolist() == pd.date_range("2024-01-01", periods=12).tolist()
    np.testing.assert_array_equal(table["y"], np.arange(12) + 0.25 * (np.arange(12) > 5))
    np.testing.assert_array_equal(table["offer"][5:], np.arange(5, 12) % 2 == 0)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT * FROM load WHERE y < -5", "gave no rows"),
        ("SELECT ds, mw FROM load", 'column "mw" does not exist'),
        ("SELECT ds, y, y FROM load", "two columns called 'y'"),
        (None, "--query"),
        ("DELETE FROM load", "one SELECT"),
        ("SELECT 1; COMMIT; DELETE FROM load", "one SELECT"),
        ("WITH gone AS (DELETE FROM load RETURNING *) SELECT * FROM gone", "one SELECT"),
        ("SELECT * FROM load FOR UPDATE", "read-only"),
    ],
)
def test_a_bad_query_is_refused_and_changes_nothing(loaded, query, message):
    with pytest.raises(InputError, match=message) as raised:
        smoothcast.read(loaded.url(), query=query)
    assert "sales:***@127.0.0.1" in str(raised.value) and "hunter2" not in str(raised.value)
    assert loaded.run("SELECT count(*) FROM load") == [(len(FRAME),)]


@pytest.mark.parametrize(
    "query",
    [
        "TRUNCATE kept",
        "DROP TABLE kept",
        "DELETE FROM kept",
        "RENAME TABLE kept TO gone",
        "COMMIT; DROP TABLE kept",
    ],
)
def test_on_mysql_no_query_changes_a_table(mysql, query):
    FRAME.to_sql("kept", mysql.engine, index=False, if_exists="replace")
    with pytest.raises(InputError, match="one SELECT"):
        smoothcast.read(mysql.url(), query=query)
    assert_whole(smoothcast.read(mysql.url(), query=ALL.replace("load", "kept")))


def test_a_dropped_connection_is_tried_again_and_never_gives_part_of_the_rows(loaded, monkeypatch):
    monkeypatch.setattr(queries, "CHUNK_ROWS", 500)
    with relay(loaded.port, cuts=2, after=100_000) as between:
        assert_whole(smoothcast.read(loaded.url(port=between.port), query=ALL))
        assert between.cuts == 0
        between.cuts = 3
        with pytest.raises(RunError, match="3 tries"):
            smoothcast.read(loaded.url(port=between.port), query=ALL)


def test_no_password_is_printed_or_stored_by_the_command_line(loaded, tmp_path):
    def command(*words):
        done = subprocess.run([sys.executable, "-m", "smoothcast", *words], cwd=tmp_path, capture_output=True)
        assert b"hunter2" not in done.stdout + done.stderr
        return done.returncode, (done.stdout + done.stderr).decode()

    code, printed = command("compare", loaded.url(), "--query", ALL, "--horizon=3", "--models=naive")
    assert code == 0, printed
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and b"hunter2" in file.read_bytes()]
    assert "ORDER BY unique_id" in (tmp_path / "smoothcast-run/report.html").read_text(encoding="utf-8")
    assert_whole(pd.read_parquet(tmp_path / "smoothcast-run/stages/download/files/query-result"))
    forecast = (tmp_path / "smoothcast-run/forecast.csv").read_text()
    assert forecast in command("forecast", "smoothcast-run", loaded.url(), "--query", ALL)[1]
    code, printed = command("inspect", loaded.url("hunter2 wrong"), "--query", ALL, "--verbose")
    assert code == 2 and "authentication failed" in printed


def test_sqlite_is_read_only_and_is_never_created(tmp_path):
    url = f"sqlite:///{tmp_path}/load.db"
    with pytest.raises(InputError, match="names no file"):
        smoothcast.read(url, query=ALL)
    assert not list(tmp_path.iterdir())
    with closing(sqlite3.connect(tmp_path / "load.db")) as connection:
        FRAME.to_sql("load", connection, index=False)
    with pytest.raises(InputError, match="readonly"):
        smoothcast.read(url, query="DROP TABLE load")
    assert_whole(smoothcast.read(url, query=ALL))


@pytest.mark.parametrize(
    ("url", "module", "message"),
    [
        ("mysql://me:hunter2@127.0.0.1/x", "pymysql", r"package pymysql.*\.\[mysql\]"),
        ("gs://sales/load.csv", "gcsfs", r"package gcsfs.*\.\[gcs\]"),
        ("postgress://me:hunter2@127.0.0.1/x", "absent", "Neither SQLAlchemy nor fsspec knows postgress"),
        ("postgresql://me:hunter2@hunter2@127.0.0.1/x", "absent", "%40"),
        ("s3://me:hunter2@sales/load.csv", "s3fs", "AWS_SECRET_ACCESS_KEY"),
    ],
)
def test_a_missing_driver_or_a_bad_url_is_named(url, module, message, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=message) as raised:
        smoothcast.read(url, query=None if url.startswith(("gs", "s3")) else ALL)
    assert "hunter2" not in str(raised.value)


def test_a_folder_and_a_glob_are_joined_in_natural_order(tmp_path):
    for number in range(12):
        (tmp_path / f"part{number}.csv").write_text(f"y\n{2 * number}\n{2 * number + 1}\n")
    for name, text in {"_SUCCESS": "done", ".hidden.csv": "y\n9\n", "part99.csv": ""}.items():
        (tmp_path / name).write_text(text)
    assert smoothcast.read(tmp_path)["y"].tolist() == list(range(24))
    assert smoothcast.read(tmp_path / "part?.csv")["y"].tolist() == list(range(20))
    (tmp_path / "part[1].csv").write_text("y\n7\n8\n")
    assert smoothcast.read(tmp_path / "part[1].csv")["y"].tolist() == [7, 8]
    with pytest.raises(InputError, match="No file is at"):
        smoothcast.read(tmp_path / "*.parquet")
    (tmp_path / "part3.csv").write_text("sold\n1\n2\n")
    with pytest.raises(InputError, match=r"only one of part0\.csv and part3\.csv"):
        smoothcast.read(tmp_path / "part?.csv")


def test_a_bucket_gives_a_file_a_glob_or_a_partitioned_folder(bucket):
    FRAME.to_parquet("s3://sales/load", partition_cols=["unique_id"], storage_options=bucket.options)
    bucket.system.pipe_file("sales/load.csv", FRAME.to_csv(index=False).encode())
    for url in "load.csv", "load", "load/", "load/*/*.parquet", "load/unique_id=*":
        assert_whole(smoothcast.read(f"s3://sales/{url}"))
    bucket.system.pipe_file("sales/load/unique_id=s2/0.parquet", FRAME[["ds", "y"]][:9].to_parquet())
    assert smoothcast.read("s3://sales/load")["unique_id"].nunique() == 3  # the listing was not remembered
    for url in "s3://sales/absent.csv", "s3://absent/load.csv", "s3://sales/*.json":
        with pytest.raises(InputError, match="Check the path"):
            smoothcast.read(url)


def test_a_buckets_faults(bucket, monkeypatch):
    bucket.system.pipe_file("sales/cut.csv", FRAME.to_csv(index=False).encode())
    with relay(bucket.port, cuts=1, after=100_000) as between:
        monkeypatch.setenv("AWS_ENDPOINT_URL", s3_environment(between.port)["AWS_ENDPOINT_URL"])
        assert_whole(smoothcast.read("s3://sales/cut.csv"))
        assert between.cuts == 0
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
        with pytest.raises(InputError, match="credentials"):
            smoothcast.read("s3://sales/cut.csv")


def test_a_linked_folder_and_a_key_with_an_underscore_are_read(tmp_path):
    FRAME.rename(columns={"unique_id": "_shop"}).to_parquet(tmp_path / "load", partition_cols=["_shop"])
    (tmp_path / "load/_shop=s1").rename(tmp_path / "another disk")
    (tmp_path / "load/_shop=s1").symlink_to(tmp_path / "another disk")
    (tmp_path / "another disk/back").symlink_to(tmp_path / "load")
    assert_whole(smoothcast.read(tmp_path / "load", id="_shop"))


@pytest.mark.parametrize("kind", ["bucket", "folder"])
def test_a_delta_table_is_read_without_its_dead_files(kind, request, tmp_path):
    place, options = str(tmp_path / "load"), None
    if kind == "bucket":
        request.getfixturevalue("bucket")
        place, options = "s3://sales/delta", {"allow_http": "true"}
    write_deltalake(place, FRAME.assign(y=0.0), partition_by="unique_id", storage_options=options)
    more = pd.concat([FRAME, FRAME[:9].assign(unique_id="deleted")], ignore_index=True)
    write_deltalake(place, more, mode="overwrite", storage_options=options)
    DeltaTable(place, storage_options=options).delete("unique_id = 'deleted'")
    assert_whole(smoothcast.read(place).sort_values(["unique_id", "ds"], ignore_index=True))
    for part in f"{place}/unique_id=s0", f"{place}/*/*.parquet":
        with pytest.raises(InputError, match="Name the table's own folder"):
            smoothcast.read(part)


@pytest.mark.parametrize(
    ("mark", "message"),
    [
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("_temporary/0/part-1.parquet", "still writing"),
        ("_started_17", "still writing"),
    ],
)
def test_a_folder_whose_files_do_not_all_count_is_refused(tmp_path, mark, message):
    for file in tmp_path / mark, tmp_path / "data/part-0.parquet":
        file.parent.mkdir(parents=True, exist_ok=True)
        FRAME.to_parquet(file)
    for place in tmp_path, tmp_path / "*/part-0.parquet":
        with pytest.raises(InputError, match=message):
            smoothcast.read(place)
