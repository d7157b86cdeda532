"""A user's configs and models. The manual's example is the one under test."""

import re

import numpy as np
import pytest
from clone import ROOT
from synthetic import frame_of

import smoothcast
from smoothcast.config.composition import compose

Y = 50 + np.random.default_rng(0).normal(0.5, 1, 150).cumsum()


@pytest.fixture
def mine(tmp_path, monkeypatch):
    folder = tmp_path / "it's ${mine}, [really]"
    page = (ROOT / "docs/how-to/own-model.md").read_text()
    for name, text in re.findall(r'title="mine/(.+)"\n((?s:.*?))```', page):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.setenv("SMOOTHCAST_CONFIG_DIR", str(folder))
    return folder


def test_its_configs_compose_with_ours(mine):
    config = compose(["dataset=plant", "preset=small", "model.deep_gru.layers=3"])
    settings = config.spec("deep_gru").settings
    assert (config.dataset.horizon, settings.units, settings.layers, settings.head) == (
        24,
        16,
        3,
        "student_t",
    )


def test_a_model_is_a_candidate_and_needs_its_folder_to_load(mine, tmp_path, monkeypatch):
    (mine / "model/deep_gru.yaml").unlink()
    result = smoothcast.compare(frame_of(Y), 3)
    assert result.leaderboard.set_index("model").loc["drift", "status"] == "ok"
    smoothcast.fit(frame_of(Y), "drift", 3, overrides=["model.drift.options.damping=1"]).save(
        tmp_path / "saved"
    )
    expected = Y[-1] + (Y[-1] - Y[0]) / 149 * np.arange(1, 4)
    np.testing.assert_allclose(smoothcast.load(tmp_path / "saved").predict(frame_of(Y))["mean"], expected)
    monkeypatch.delenv("SMOOTHCAST_CONFIG_DIR")
    with pytest.raises(smoothcast.InputError, match="--config-dir"):
        smoothcast.load(tmp_path / "saved")


def test_a_saved_model_refuses_code_that_has_been_edited(mine, tmp_path):
    smoothcast.fit(frame_of(Y), "drift", 3).save(tmp_path / "saved")
    text = (code := mine / "model/drift.py").read_text()
    code.write_text(text.replace("history.y[-1]", "history.y[-1] + 100"))
    with pytest.raises(smoothcast.InputError, match=r"drift\.py has been edited"):
        smoothcast.load(tmp_path / "saved")
    code.write_text(text)
    assert smoothcast.load(tmp_path / "saved").name == "drift"


def test_an_edit_is_fitted_again(mine, tmp_path):
    def error():
        result = smoothcast.compare(
            frame_of(Y), 3, models="drift", out=tmp_path / "run", overrides="tracking.enabled=false"
        )
        return result.leaderboard.set_index("model").loc["drift", "mae"]

    before, code = error(), mine / "model/drift.py"
    code.write_text(code.read_text().replace("history.y[-1]", "history.y[-1] + 100"))
    assert error() > before + 90


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("model/drift.py", "def fit(history, damping): ...", r"no function forecast\(\)"),
        (
            "model/drift.py",
            "fit = lambda *a, **k: {}\nforecast = lambda *a, **k: 3",
            r"must give \(mean, sd\)",
        ),
        ("model/drift.yaml", "kind: custom\nsource: ../../elsewhere", "model.drift.source"),
        ("model/drift.yaml", "kind: [", "drift.yaml"),
        ("model/gru.yaml", "kind: naive", "has a model called 'gru' too"),
    ],
)
def test_mistakes_are_named(mine, file, text, message):
    (mine / file).write_text(text)
    with pytest.raises((smoothcast.InputError, smoothcast.RunError), match=message):
        smoothcast.fit(frame_of(Y), "drift", 3)
