import gc
import importlib.metadata
import os
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from browsers import chromium, opened
from clone import fresh_clone, python_path
from hypothesis import settings
from stores import mariadb, minio, postgres, s3_environment
from tracing import spare_libraries

from smoothcast.data.layout import Layout
from smoothcast.models.chronos.weights import fetched_folder
from smoothcast.reading import read_table
from smoothcast.runtime import program, retries
from smoothcast.runtime.errors import UnsuitableError

os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of processes
os.environ["PYTHONPATH"] = python_path(*filter(None, [os.environ.get("PYTHONPATH")]))
gc.set_threshold(program.YOUNG_OBJECTS)
# Every Lightning trainer looks for plugins, and so reads the metadata of hundreds of packages.
importlib.metadata.entry_points = cache(importlib.metadata.entry_points)
SLOWEST = (
    "test_commands.py",
    "test_kernels.py",  # which compiles the cells once, before the clones copy them
    "test_flows.py",
    "test_production.py",
    "test_nights.py",
    "test_pretrain.py",
    "test_dirty_data.py",
    "test_dvc.py",
    "test_notebooks.py",
    "test_ranks.py",
)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("SMOOTHCAST_DATA_MIRROR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set SMOOTHCAST_DATA_MIRROR")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def chronos_folder():
    try:
        return fetched_folder(None)
    except UnsuitableError as error:
        pytest.skip(str(error))


@pytest.fixture(autouse=True)
def _with_chronos(request):
    """A test of many models needs the weights where it comes to that one."""
    if "chronos2" in request.node.name:
        request.getfixturevalue("chronos_folder")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return fresh_clone(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def database():
    with postgres() as server:
        yield server


@pytest.fixture(scope="session")
def mysql():
    with mariadb() as server:
        yield server


@pytest.fixture(scope="session")
def s3_port(tmp_path_factory):
    with minio(tmp_path_factory.mktemp("minio")) as port:
        yield port


@pytest.fixture
def bucket(s3_port, monkeypatch):
    """`s3://sales`"""
    import fsspec

    for name, value in s3_environment(s3_port).items():
        monkeypatch.setenv(name, value)
    options = {"skip_instance_cache": True, "use_listings_cache": False}
    return SimpleNamespace(port=s3_port, options=options, system=fsspec.filesystem("s3", **options))


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def browse(browser):
    return partial(opened, browser)


@pytest.fixture
def read(tmp_path):
    def read(content, **layout):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / "own.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "own.csv", Layout(**layout))

    return read


@pytest.fixture
def no_waits(monkeypatch):
    monkeypatch.setattr(retries, "FIRST_WAIT", 0)


def pytest_configure(config):
    if config.getoption("cov_source", None):
        spare_libraries()


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that the workers end together."""
    items.sort(key=lambda item: (*SLOWEST, item.path.name).index(item.path.name))


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")
    parser.addoption("--seeds", default="0", help="of the dirty cases, such as 0,1,2,3,4")


def pytest_generate_tests(metafunc):
    if "case_seed" in metafunc.fixturenames:
        metafunc.parametrize(
            "case_seed", [int(seed) for seed in metafunc.config.getoption("--seeds").split(",")]
        )


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, and --no-skips forbids that.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
