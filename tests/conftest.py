import os
from pathlib import Path

import pytest
from clone import fresh_clone
from hypothesis import settings

os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of processes
SLOWEST = (
    "test_commands.py",
    "test_flows.py",
    "test_pretrain.py",
    "test_dvc.py",
    "test_notebooks.py",
    "test_devices.py",
)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("SMOOTHCAST_DATA_MIRROR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set SMOOTHCAST_DATA_MIRROR")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return fresh_clone(tmp_path_factory.mktemp("home"))


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that the workers end together."""
    items.sort(key=lambda item: (*SLOWEST, item.path.name).index(item.path.name))


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, and --no-skips forbids that.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
