"""The declarations against what the stages really import and read."""

import shutil
import sys
from collections import defaultdict
from dataclasses import replace
from importlib import import_module
from types import ModuleType

import grimp
import pytest
import yaml
from synthetic import frame_of, seasonal_series

from smoothcast.config.composition import compose
from smoothcast.config.schema import Config
from smoothcast.models.registry import KINDS
from smoothcast.pipeline.dvc import dvc_yaml
from smoothcast.pipeline.graph import GRAPH, compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.scores import read_choice
from smoothcast.pipeline.walk import Build, Graph, Stage
from smoothcast.runtime import imports
from smoothcast.runtime.files import sha256_of


def config_for(folder, *overrides):
    frame_of(seasonal_series(120)).to_csv(folder / "data.csv", index=False)
    config = compose(
        ["dataset=file", "horizon=3", "models=[ar,ensemble]", "tracking.enabled=false", *overrides]
    )
    return config.changed({"dataset.path": str(folder / "data.csv")})


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph")
    config = config_for(folder)
    config = config.changed({"dataset.sha256": sha256_of(folder / "data.csv")})
    return Build(GRAPH, Run(folder / "run"), compare(Run(folder / "run"), config))


@pytest.fixture(scope="module")
def import_graph():
    """From another library's reading of the source."""
    return grimp.build_graph("smoothcast", exclude_type_checking_imports=True, cache_dir=None)


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the source, which the fingerprints then read."""
    shutil.copytree(imports.PACKAGE, tmp_path / "smoothcast", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(imports, "PACKAGE", tmp_path / "smoothcast")
    caches = imports.file_of, imports.imports_of, imports.code_digest
    for cached in caches:
        cached.cache_clear()
    yield tmp_path / "smoothcast"
    for cached in caches:
        cached.cache_clear()


def is_stale_after_editing(file, stage, build):
    text = file.read_bytes()
    file.write_bytes(text + b"\n")
    imports.code_digest.cache_clear()
    try:
        return not GRAPH.is_current(stage, replace(build, model="ar"))
    finally:
        file.write_bytes(text)
        imports.code_digest.cache_clear()


@pytest.mark.parametrize(
    "stage", [one for one in GRAPH.stages if not one.always], ids=lambda stage: stage.name
)
def test_editing_any_module_that_a_stage_imports_makes_it_stale(stage, built, import_graph, package):
    roots = [stage.module, *(place.split(":")[0] for place in KINDS.values() if stage.per_model)]
    for module in {*roots, *(name for root in roots for name in import_graph.find_upstream_modules(root))}:
        assert is_stale_after_editing(imports.file_of(module), stage, built), module
    assert not is_stale_after_editing(package / "report/page.py", stage, built)


@pytest.mark.parametrize("file", ["kernels/activations.py", "kernels/lanes.py", "pipeline/run/fits.py"])
def test_a_models_code_is_no_part_of_the_data_stages(file, built, package):
    assert is_stale_after_editing(package / file, GRAPH["train"], built)
    assert not is_stale_after_editing(package / file, GRAPH["parse"], built)


def test_the_pages_assets_are_part_of_the_report():
    assert imports.PACKAGE / "report/assets/page.js" in imports.code_files(GRAPH["report"].module)


def test_a_stage_reads_only_the_settings_and_the_stages_that_it_declares(tmp_path, monkeypatch):
    active, settings, stages = [], defaultdict(set), defaultdict(set)

    def spied(name, function):
        def call(*arguments):
            active.append(name)
            try:
                return function(*arguments)
            finally:
                active.pop()

        return call

    def setting(config, key):
        settings[active[-1] if active else None].add(key)
        return object.__getattribute__(config, key)

    def folder(run, name, real=Run.stage):
        stages[active[-1] if active else None].add(name.split("/")[0])
        return real(run, name)

    for stage in GRAPH.stages:
        code = import_module(stage.module)
        monkeypatch.setattr(code, "write", spied(stage.name, code.write))
    monkeypatch.setattr(Graph, "build_each", spied(None, Graph.build_each))
    monkeypatch.setattr(Config, "__getattribute__", setting)
    monkeypatch.setattr(Run, "stage", folder)
    compare(Run(tmp_path / "run"), config_for(tmp_path, "models=[ar,nar,ensemble]", "preset=quick"))
    for stage in GRAPH.stages[:-1]:  # the report shows every setting, and is never reused
        declared = {key.split(".")[0] for key in stage.settings} | {"workers"}
        if "models" in declared:  # a model's own settings reach these through its fit
            declared |= {"model", "ensemble"}
        assert settings[stage.name] & Config.model_fields.keys() <= declared, stage.name
        assert stages[stage.name] - {"seeds", ".live", stage.name} <= set(stage.inputs), stage.name
    assert "horizon" in settings["normalize"] and "champion" in stages["forecast"]


def test_a_route_holds_only_what_its_end_needs():
    assert [stage.name for stage in GRAPH.route("forecast", after="windows")] == [
        "train",
        "ensemble",
        "champion",
        "totals",
        "backtest",
        "forecast",
    ]
    for place, stage in enumerate(GRAPH.stages):
        assert set(stage.inputs) <= {earlier.name for earlier in GRAPH.stages[:place]}


def test_a_new_stage_is_one_file_and_one_entry(built, monkeypatch):
    stage, code, runs = (
        Stage("medal", ("backtest",), ("seed",), publishes=("medal.txt",)),
        ModuleType("medal"),
        [],
    )
    code.write = lambda build, folder: runs.append(
        (folder / "medal.txt").write_text(read_choice(build.run).name)
    )
    monkeypatch.setitem(sys.modules, stage.module, code)
    graph = replace(GRAPH, stages=(*GRAPH.stages, stage))
    for seed in 0, 0, 1:
        graph.walk(Build(graph, built.run, built.config.changed({"seed": seed})), "medal", after="backtest")
    assert (len(runs), (built.run.root / "medal.txt").read_text()) == (2, read_choice(built.run).name)
    entry = yaml.safe_load(dvc_yaml(graph))["stages"]["medal"]
    assert entry["outs"] == ["artifacts/stages/medal", "artifacts/medal.txt"] and entry["params"] == ["seed"]
