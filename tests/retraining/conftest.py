import pytest
from sites import Site

from smoothcast.tracking.settings import TrackingSettings


@pytest.fixture(scope="module")
def tracking(tmp_path_factory):
    return TrackingSettings(uri=f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db")


@pytest.fixture
def empty(tmp_path_factory, tracking):
    return Site(tmp_path_factory.mktemp("load"), tracking)
