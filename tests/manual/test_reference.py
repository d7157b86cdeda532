"""The reference says what the code does."""

import ast
import doctest
import inspect
import re

import pytest

import smoothcast
from benchmarks.runs import ROOT
from manual.functions import entries, parameters, public, sections
from smoothcast.data.keywords import Columns
from smoothcast.data.layout import Layout

PUBLIC = dict(public())
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]


def test_it_lists_the_whole_package():
    assert {name for name in PUBLIC if "." not in name} == set(smoothcast.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_each_parameter_and_the_result(name):
    function, found = PUBLIC[name], sections(PUBLIC[name])
    assert [key.lstrip("*") for key in entries(found["Args"])] == [one.name for one in parameters(function)]
    assert ("Returns" in found) == (function.__annotations__["return"] is not None)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_example_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    text = sections(PUBLIC[name])["Example"]
    example = doctest.DocTestParser().get_doctest(text, {"smoothcast": smoothcast}, name, None, None)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


def test_the_column_keywords_are_the_fields_of_a_layout():
    assert set(Columns.__annotations__) == set(Layout.model_fields)
    assert set(Layout.model_fields) < set(inspect.signature(smoothcast.read).parameters)


def test_troubleshooting_quotes_real_messages():
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("flows/**/*.py")]
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    strings = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    quoted = [part for row in re.findall(r"^\| `(.+?)` \|", page, re.MULTILINE) for part in row.split(" … ")]
    assert len(quoted) > 30
    assert [words for words in quoted if words not in strings] == []
