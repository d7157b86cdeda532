"""What runs when no model is named: the shortlist, the ensemble, and tuning."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from synthetic import frame_of, seasonal_series

from smoothcast import load
from smoothcast.config.composition import compose
from smoothcast.diagnostics.task import Task
from smoothcast.evaluation.trials import expanding_folds
from smoothcast.fitting.backtest import shipping
from smoothcast.fitting.backtest.candidates import with_candidates
from smoothcast.fitting.loop import refits
from smoothcast.fitting.loop.members import fit_member
from smoothcast.pipeline.graph import GRAPH, compare
from smoothcast.pipeline.run.fits import read_fit, read_problem
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_parsed
from smoothcast.pipeline.walk import Build
from smoothcast.runtime.errors import UnsuitableError

FRAME = frame_of(*(seasonal_series(300, seed=seed) for seed in range(3)), freq="MS", start="1990")
NAIVE = ["naive", "seasonal_naive"]


def compared(folder, *overrides, frame=FRAME):
    folder.mkdir(exist_ok=True)
    frame.to_csv(folder / "data.csv", index=False)
    config = compose(["dataset=file", "preset=quick", "horizon=6", "split.test=24", *overrides])
    changes = {"dataset.path": str(folder / "data.csv"), "tracking.uri": f"sqlite:///{folder}/mlflow.db"}
    run = Run(folder / "run")
    return run, compare(run, config.changed(changes), "test")


@pytest.mark.parametrize(
    ("seasons", "lengths", "expected"),
    [
        ((), [30], "ar arima ets pretrained"),
        ((12,), [199], "ar arima ets mstl pretrained"),
        ((12,), [300], "ar arima ets mstl pretrained finetuned chronos2 alpha_t"),
        ((144,), [9000], "ar arima mstl pretrained finetuned chronos2 alpha_t"),
        ((), [50] * 6000, "ar ets pretrained finetuned alpha_t"),
        ((), [70] * 6000, "ar ets pretrained finetuned chronos2 alpha_t"),
    ],
)
@pytest.mark.parametrize("overrides", [[], ["models=auto"], ["models=ensemble"]])
def test_the_data_chooses_the_candidates(seasons, lengths, expected, overrides):
    chosen = with_candidates(compose(overrides), Task(horizon=3, seasons=seasons), np.array(lengths))
    assert chosen.selected == [*NAIVE, *expected.split(), "ensemble"]
    assert chosen.waves[1] == [name for name in ("finetuned", "chronos2", "alpha_t") if name in expected]


def test_named_models_are_obeyed():
    task, lengths = Task(horizon=3), np.array([30])
    every, named = (
        with_candidates(compose([f"models={own}"]), task, lengths) for own in ("all", "ensemble,lstm")
    )
    assert len(every.selected) == 35 and named.selected == [*NAIVE, "lstm", "ensemble"]
    assert every.waves[1] == named.waves[1] == []


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    return compared(
        tmp_path_factory.mktemp("default"),
        "tracking.enabled=false",
        "training.steps=100",
        "ensemble.least_gain=null",
    )


def test_the_ensemble_is_the_weighted_mean_of_seeds_and_families(default):
    run, _ = default
    fits, model = (
        read_fit(run, "ensemble").outcome.info.chosen["fits"],
        read_fit(run, "ensemble").forecaster.weights,
    )
    assert {"ets", "pretrained"} <= {name for name, _, _ in fits} and any(repeat for _, repeat, _ in fits)
    first = read_fit(run, "ensemble").forecaster
    alone = [read_fit(run, name, repeat).forecaster.predict(FRAME)["mean"] for name, repeat, _ in fits]
    expected = (model.table[:3].repeat(6, axis=0) * np.transpose(alone)).sum(1)
    np.testing.assert_allclose(first.predict(FRAME)["mean"], expected)


@pytest.mark.parametrize(("least_gain", "seeds"), [(0.0, 2), (1.0, 1)])
def test_a_fine_tuned_model_gets_more_seeds_only_if_it_trained(least_gain, seeds, tmp_path):
    options = f"model.finetuned.least_gain={least_gain}", "training.steps=200", "tracking.enabled=false"
    # Each value undoes most of the one before, as no simulated series does.
    rebounds = lfilter([1], [1, 0.9], np.random.default_rng(0).standard_normal((3, 300))).ravel()
    frame = FRAME.assign(y=50 + rebounds)
    run, _ = compared(tmp_path, "models=[finetuned,ensemble]", "champion.refit=false", *options, frame=frame)
    assert [name for name, _, _ in read_fit(run, "ensemble").outcome.info.chosen["fits"]].count(
        "finetuned"
    ) == seeds


def test_a_fine_tuned_model_that_equals_the_pretrained_one_takes_no_weight(tmp_path):
    options = "model.finetuned.least_gain=1", "tracking.enabled=false"
    run, _ = compared(tmp_path, "models=[pretrained,finetuned,ensemble]", *options)
    assert {"pretrained", "finetuned"} & set(read_fit(run, "ensemble").forecaster.weights.names) == {
        "pretrained"
    }


def test_a_winning_ensemble_is_refitted_and_saved(default):
    run, config = default
    GRAPH.build(GRAPH["forecast"], Build(GRAPH, run, config, ship="ensemble"))
    published, saved = pd.read_csv(run.root / "forecast.csv"), load(run.root)
    np.testing.assert_allclose(saved.predict(FRAME)["q0.9"], published["q0.9"])
    first = read_fit(run, "ensemble").forecaster
    np.testing.assert_array_equal(saved.weights.table, first.weights.table)
    assert not np.allclose(first.predict(FRAME)["mean"], published["mean"])
    stranger = saved.predict(FRAME[:300].assign(unique_id="new"))
    np.testing.assert_allclose(stranger["mean"], published["mean"][:6], rtol=0.03)


def test_folds_expand_inside_the_training_rows():
    folds = [(fold.train[0], fold.validation[0]) for fold in expanding_folds(np.array([103]), 3)]
    assert folds == [(78, 103), (53, 78), (28, 53)]


def test_a_grid_picks_the_lowest_loss_and_logs_nested_runs(tmp_path):
    from mlflow import MlflowClient

    space = "tuning.units=[4]", "tuning.l1=[]", "tuning.lookback=[]", "tuning.learning_rate=[1e-9,0.01]"
    run, _ = compared(tmp_path, "models=nar", "tuning.method=grid", "tuning.folds=2", *space)
    idle, learning = read_fit(run, "nar").outcome.trials
    assert (idle.outcome, learning.outcome, learning.loss < idle.loss) == ("finished", "chosen", True)
    settings = load(run.root / "models/nar").spec.settings
    assert (settings.units, settings.learning_rate) == (4, 0.01)
    logged = json.loads((run.stage("report") / "tracking.json").read_text())
    under = f"tags.mlflow.parentRunId = '{logged['child_run_ids']['nar']}'"
    trials = MlflowClient(logged["uri"]).search_runs([logged["experiment_id"]], under)
    assert sorted(trial.data.metrics["cv_loss"] for trial in trials) == [learning.loss, idle.loss]
    assert "Tuning trials" in (run.root / "report.html").read_text()


def test_optuna_starts_from_the_defaults_prunes_and_ignores_validation(tmp_path):
    options = "models=nar", "tuning.method=optuna", "tracking.enabled=false", "training.steps=10"
    trials = read_fit(compared(tmp_path / "a", *options, "split.validation=50")[0], "nar").outcome.trials
    assert trials[0].settings == {"units": 16, "l1": 0, "lookback": None, "learning_rate": None}
    assert len(trials) == 12 and any(one.outcome == "pruned" and len(one.losses) < 3 for one in trials)
    changed = FRAME.assign(y=FRAME["y"].where(FRAME.groupby("unique_id").cumcount() < 226, 1.0))
    again = compared(tmp_path / "b", *options, "split.validation=50", frame=changed)[0]
    assert read_fit(again, "nar").outcome.trials == trials


def ship(run, config):
    model = shipping.as_scored(read_fit(run, "ensemble"), shipping.final_record(read_problem(run), config))
    shipping.on_all_rows(read_problem(run), config, model, read_parsed(run))


@pytest.mark.parametrize("light", [0.0, 1.1])
def test_a_light_network_goes_on_to_all_the_rows_and_a_heavy_one_starts_again(light, tmp_path, monkeypatch):
    requests = []
    monkeypatch.setattr(shipping, "LIGHT", light)
    monkeypatch.setattr(refits, "fit_member", lambda *given: requests.append(given[2]) or fit_member(*given))
    run, config = compared(tmp_path, "models=[nar,ensemble]", "ensemble.seeds=1", "champion.refit=false")
    ship(run, config)
    assert [(bool(request.start), request.train.sum()) for request in requests[-1:]] == [(bool(light), 900)]


def test_a_light_network_that_cannot_go_on_starts_again(tmp_path, monkeypatch):
    starts = []

    def only_afresh(spec, context, request):
        starts.append(bool(request.start))
        if request.start:
            raise UnsuitableError("It diverged.")
        return fit_member(spec, context, request)

    monkeypatch.setattr(shipping, "LIGHT", 1.1)
    monkeypatch.setattr(refits, "fit_member", only_afresh)
    run, config = compared(tmp_path, "models=[nar,ensemble]", "champion.refit=false")
    ship(run, config)
    assert starts[-2:] == [True, False]
