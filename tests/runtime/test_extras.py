import sys
import tomllib

import pytest
from clone import ROOT
from environments import needed_by
from packaging.requirements import Requirement

import smoothcast
from smoothcast.execution.cluster import connected
from smoothcast.runtime.extras import EXTRAS, SERVING

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_a_plain_install_has_what_serving_needs_and_no_extra():
    plain = needed_by(PROJECT["dependencies"])
    assert set(SERVING) <= set(plain) and not set(EXTRAS) & set(plain)


@pytest.mark.parametrize("module", EXTRAS)
def test_the_extra_that_is_named_brings_the_package(module):
    wanted = PROJECT["optional-dependencies"][EXTRAS[module]]
    assert module in needed_by(line for line in wanted if Requirement(line).name != "smoothcast")


def test_a_missing_extra_is_named_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(smoothcast.InputError, match=r"pip install '\.\[cluster\]'"), connected("local", 1):
        pass
