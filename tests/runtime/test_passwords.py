import pytest
from hypothesis import given
from hypothesis import strategies as st

from smoothcast.config.composition import compose, composed_values
from smoothcast.config.params import read_params, write_params
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.passwords import SECRETS_VARIABLE, hidden, revealed, without_passwords


@given(st.text("aZ9 /:?#%&=+'\"$\\,[]é", min_size=1))
def test_any_password_is_starred_and_comes_back(password):
    url = f"postgresql://me:{password}@127.0.0.1:5432/sales"
    starred = "postgresql://me:***@127.0.0.1:5432/sales"
    assert (hidden(url), hidden(f"dataset.path={url}")) == (starred, f"dataset.path={starred}")
    assert revealed(starred) == url
    assert without_passwords({"a": [f"Cannot use {url} now"]}) == {"a": [f"Cannot use {starred} now"]}


@pytest.mark.parametrize(
    ("url", "starred"),
    [
        ("https://127.0.0.1:8080/a@b.csv?x=1", None),
        ("postgresql://me@127.0.0.1:5432/sales", None),
        ("s3://sales/**/*.csv", None),
        (
            "https://127.0.0.1/a.csv?day=1&api_key=k&sig=s",
            "https://127.0.0.1/a.csv?day=1&api_key=***&sig=***",
        ),
        ("postgresql:///sales?password=p", "postgresql:///sales?password=***"),
        ("mysql+pymysql://me@corp:p@w@127.0.0.1/x", "mysql+pymysql://me@corp:***@127.0.0.1/x"),
    ],
)
def test_only_secrets_are_starred(url, starred):
    assert hidden(url) == without_passwords(url) == (starred or url)
    assert revealed(starred or url) == url


def test_settings_hold_no_password_and_another_process_is_told_where_to_put_it(monkeypatch):
    url, query = (
        "postgresql://me:hunter2@127.0.0.1/x?sslmode=require",
        "SELECT a, count(*) FROM t WHERE b = 'c'",
    )
    words = [f"{key}={url}" for key in ("dataset.path", "retrain.publish", "tracking.uri")]
    config = compose(["dataset=file", *words, f"dataset.query={query}"])
    assert "hunter2" not in config.model_dump_json() + config.changed({"dataset.path": url}).dataset.path
    assert (revealed(config.dataset.path), config.dataset.query) == (url, query)
    monkeypatch.delenv(SECRETS_VARIABLE)
    with pytest.raises(InputError, match=SECRETS_VARIABLE):
        revealed(config.dataset.path)


def test_a_password_that_dvc_wrote_to_params_is_refused(tmp_path):
    values = composed_values(["dataset=file"])
    values["dataset"]["path"] = "postgresql://me:hunter2@127.0.0.1/x"
    write_params(tmp_path, values)
    with pytest.raises(InputError, match=r"dataset\.path.*me:\*\*\*@"):
        read_params(tmp_path)
