from dataclasses import replace

import numpy as np
import pytest
from synthetic import cutoffs_at, frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.diagnostics.task import Task
from smoothcast.explain.tagi import tagi_explanations
from smoothcast.models.local.model import Series
from smoothcast.models.tagi.baseline import PATTERN, smoothed
from smoothcast.models.tagi.member import _forecast
from smoothcast.models.tagi.model import TagiModel
from smoothcast.models.tagi.settings import TagiSettings
from smoothcast.runtime.errors import UnsuitableError

TASK = Task(horizon=6, seasons=(12,))


def fit(panel, task=TASK, validation=24, **settings):
    request = request_of(panel, task.horizon, validation)
    return TagiModel.fit(
        TagiSettings(**{"units": 20, "members": 1, "epochs": 20, **settings}), task, request
    )[0]


def spread(forecast):
    return (forecast.quantiles[..., -1] - forecast.median) / 1.959964


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"gains": (0.5, 2.0), "batch": 4, "noise": "schedule", "noise_sds": (1, 0.15)},
        {"learn_online": True},
    ],
)
def test_learns_a_season_through_gaps(settings):
    y = seasonal_series(400)
    y[[50, 51, 200, 395]] = np.nan
    forecast = fit(panel_of(y), **settings).forecast(panel_of(y), cutoffs_at([400]))
    assert np.abs(forecast.mean[0] - seasonal_series(406, noise=0)[400:]).mean() < 0.3
    assert 0.2 < spread(forecast).mean() < 0.8


@pytest.mark.parametrize("kind", ["linear", "smoothing"])
def test_the_hybrid_recovers_trend_pattern_and_noise(kind):
    y = seasonal_series(360) + 0.02 * np.arange(360)
    turns, wave = 2 * np.pi * np.arange(366) / 12, seasonal_series(360, noise=0, level=0)
    panel = replace(panel_of(y), time_features=np.c_[np.sin(turns), np.cos(turns)])
    model = fit(panel, baseline=kind, members=2)
    level, trend, pattern, noise = (exhibit.lines[0] for exhibit in tagi_explanations(model, panel, 0))
    np.testing.assert_allclose(level.y + pattern.y + noise.y, y, atol=1e-4)
    assert trend.y[-1] == pytest.approx(0.02, abs=0.004)
    assert (pattern.y - wave)[24:].std() < 0.25
    assert (level.sd > 0).all()


def test_the_smoothing_coefficient_and_the_noise_are_learned():
    shocks = np.random.default_rng(0).standard_normal(1500)
    for alpha in 0.2, 0.8:
        y = shocks + alpha * np.r_[0, shocks.cumsum()[:-1]]
        model = fit(panel_of(y), Task(horizon=6), 0, baseline="smoothing", epochs=2)
        assert 1 / (1 + np.exp(-model.fits["s0"]["start"][0, 1])) == pytest.approx(alpha, abs=0.17)
        forecast = model.forecast(panel_of(y), cutoffs_at([1500]))
        np.testing.assert_allclose(spread(forecast)[0], np.sqrt(1 + alpha**2 * np.arange(6)), rtol=0.25)


def test_the_variance_corrections_widen_later_steps_and_leave_the_means():
    y = seasonal_series(300) + np.random.default_rng(1).standard_normal(300).cumsum() / 3
    model = fit(panel_of(y), baseline="smoothing", growing_level=False, rollout_draws=0)
    paper = model.forecast(panel_of(y), cutoffs_at([300]))
    for change in {"growing_level": True}, {"rollout_draws": 64}:
        fixed = TagiModel.restore(model.settings.replace(**change), TASK, model.state())
        forecast = fixed.forecast(panel_of(y), cutoffs_at([300]))
        np.testing.assert_allclose(forecast.mean, paper.mean, rtol=1e-6)
        assert spread(forecast)[0, 0] == pytest.approx(spread(paper)[0, 0], rel=0.05)
        assert spread(forecast)[0, -1] != spread(paper)[0, -1]
        assert "rollout_draws" in change or spread(forecast)[0, -1] > 1.15 * spread(paper)[0, -1]


def test_the_rollout_variance_is_that_of_sampled_weights():
    """With small variances the linearisation is exact, so whole draws of the weights must agree."""
    y = seasonal_series(120)
    model = fit(panel_of(y), rollout_draws=1000, noise="schedule")
    member, y, x = model.standardized(model.fits["s0"], Series.of(panel_of(y), 0, 120, 6))
    (fitted,) = model.members(model.fits["s0"], member.shape)
    net = member._ready(fitted, y, x)
    net.memory.window[0] = y[:12], np.zeros(12)

    def rolled(weights, draws):
        return _forecast(net._replace(weights=weights), 12, np.array([12]), 6, False, draws)[0]

    linear, rng = rolled(fitted.weights, 1000), np.random.default_rng(0)
    samples = []
    for _ in range(1500):
        drawn = fitted.weights.copy()
        drawn[0] += 0.05 * np.sqrt(drawn[1]) * rng.standard_normal(drawn.shape[1])
        samples.append(rolled(drawn, 0)[:, 0])
    np.testing.assert_allclose(linear[:, 1] - linear[:, 2], np.var(samples, axis=0) / 0.05**2, rtol=0.2)


def test_the_hidden_past_is_inferred():
    t = np.arange(-48, 192 + 24)
    curve, time_features = (
        -np.sin(2 * np.pi * t / 24),
        np.c_[np.sin(2 * np.pi * t / 24 + 1), np.cos(2 * np.pi * t / 24 + 1)],
    )
    panel = replace(panel_of(curve[48:-24], horizon=24), time_features=time_features[48:])
    options = {"infer_past": True, "noise": "schedule", "noise_sds": (1, 0.1), "units": 40, "epochs": 30}
    (exhibit,) = tagi_explanations(fit(panel, Task(horizon=24, seasons=(24,)), 0, **options), panel, 0)
    assert np.sqrt(np.mean((exhibit.lines[0].y - curve[:48]) ** 2)) < 0.1


def test_new_observations_move_the_forecast_without_a_refit():
    y = np.r_[seasonal_series(240), seasonal_series(36) + 8]
    forecast = fit(panel_of(y[:240]), baseline="smoothing").forecast(panel_of(y), cutoffs_at([240, 276]))
    assert (forecast.mean[1] - forecast.mean[0]).mean() == pytest.approx(8, abs=1.5)


@pytest.mark.parametrize("kind", ["none", "smoothing"])
@pytest.mark.parametrize(
    "y",
    [np.r_[1, np.zeros(300)], np.where(np.arange(300) % 71, 1.0, 1e9), seasonal_series(100_000, noise=1e-3)],
    ids=["nearly constant", "spiky", "very long"],
)
def test_variances_stay_positive(kind, y):
    model = fit(panel_of(y), validation=0, baseline=kind, rows=len(y), units=8)
    fitted, series = model.fits["s0"], Series.of(panel_of(y), 0, len(y), 6)
    member = model.standardized(fitted, series)[0]
    weights = member.shape.views(fitted["weights"][0])
    assert all(np.isfinite(part).all() and (part[1] > 0).all() for part in [*weights.layers, weights.output])
    moments = model.forecast_series(fitted, series, np.array([100, len(y)]))
    assert np.isfinite(moments.mean).all()
    assert (moments.sd > 0).all()


def test_too_many_weights_is_a_reason_to_skip():
    with pytest.raises(UnsuitableError, match="most_weights"):
        fit(panel_of(seasonal_series(60)), most_weights=100)


def test_the_decomposition_reaches_the_api_and_the_report(tmp_path):
    frame = frame_of(seasonal_series(200, 24))
    overrides = ["preset=quick", "tracking.enabled=false"]
    smoothcast.compare(frame, 6, models=["tagi_ssm"], out=tmp_path, overrides=overrides)
    assert "Pattern (tagi_ssm)" in (tmp_path / "report.html").read_text(encoding="utf-8")
    parts = smoothcast.load(tmp_path / "models/tagi_ssm").explain(frame)
    total = parts[parts["exhibit"] != "Trend"].groupby("ds")["value"].sum()
    np.testing.assert_allclose(total, frame["y"], atol=1e-4)
    assert total.index.tolist() == frame["ds"].tolist()


def test_a_forecast_goes_on_from_training_wherever_the_history_starts():
    y = seasonal_series(260)
    model = fit(panel_of(y[:240]), validation=0, baseline="smoothing")
    whole, recent, later = (
        model.forecast(panel_of(y[n:]), cutoffs_at([260 - n])).mean for n in (0, 200, 230)
    )
    np.testing.assert_array_equal(whole, recent)
    assert not np.array_equal(whole, later)


@pytest.mark.parametrize("own", [False, True])
def test_each_series_draws_its_own_weights_whatever_else_is_in_the_panel(own):
    y = seasonal_series(80)
    first, second = fit(panel_of(y, y), epochs=1, own_draws=own).fits.values()
    assert np.array_equal(first["weights"], second["weights"]) != own
    np.testing.assert_array_equal(
        *(fit(each, epochs=1).fits[panel_of(y).ids[0]]["weights"] for each in (panel_of(y), panel_of(y, y)))
    )


def test_the_integer_calendar_is_the_standardised_month():
    months = (np.arange(126) + 5) % 12
    features = np.c_[np.sin(np.pi * months / 6), np.cos(np.pi * months / 6), months == 3].astype(np.float32)
    panel = replace(panel_of(seasonal_series(120)), time_features=features)
    model = fit(panel, epochs=1, calendar="integers")
    x = model.standardized(model.fits[panel.ids[0]], Series.of(panel, 0, 120, 6))[2]
    np.testing.assert_allclose(x, (months[:, None] - 5.5) / months[:96].std(), atol=0.02)


@pytest.mark.parametrize("through", [False, True])
def test_validation_reaches_the_scale_and_the_first_trend_only_if_asked(through):
    y = seasonal_series(120)
    flat, rising = (
        next(iter(fit(panel_of(each), baseline="linear", epochs=1, through_validation=through).fits.values()))
        for each in (y, y + (np.arange(120) - 96).clip(min=0))
    )
    assert (rising["moments"][0] > flat["moments"][0]) == through
    assert (rising["start"][0, 0] > flat["start"][0, 0]) == through


def test_the_smoothed_window_is_the_whole_smoothers_and_each_cutoff_stands_alone(monkeypatch):
    panel = panel_of(seasonal_series(140))
    model = fit(panel.until(np.array([100])), baseline="smoothing", epochs=3, smoothed_window=True)
    both, alone = (model.forecast(panel, cutoffs_at(known)).mean for known in ([105, 130], [130]))
    np.testing.assert_allclose(both[1:], alone)
    own = model.fits[panel.ids[0]]
    member, y, x = model.standardized(own, Series.of(panel, 0, 140, 6))
    (fitted,), windows = model.members(own, member.shape), []
    monkeypatch.setattr(
        "smoothcast.models.tagi.member._forecast",
        lambda net, *rest: windows.append(net.memory.window[0, 0].copy()) or _forecast(net, *rest),
    )
    member.forecast(fitted, y, x, np.array([140]), 6, 0, member.shape)
    means, covs = member.filtered(fitted, y, x)
    np.testing.assert_allclose(windows[0], smoothed(means, covs)[0][-12:, PATTERN], atol=1e-5)
    assert not np.allclose(windows[0], means[-12:, 1, PATTERN], atol=1e-4)


def test_a_run_folder_holds_a_fit_once(tmp_path):
    overrides = ["preset=quick", "tracking.enabled=false", "champion.refit=false"]
    frame = frame_of(seasonal_series(120))
    smoothcast.compare(frame, 6, models=["tagi_lstm"], out=tmp_path, overrides=overrides)
    names = [
        path
        for path in tmp_path.rglob("arrays.safetensors")
        if "tagi_lstm" in path.parts and path.stat().st_size > 999
    ]
    assert len(names) == 3
    assert len({path.stat().st_ino for path in names}) == 1
    before = names[0].read_bytes()
    smoothcast.load(tmp_path / "models/naive").save(tmp_path / "models/tagi_lstm")
    assert (tmp_path / "stages/train/tagi_lstm/model/arrays.safetensors").read_bytes() == before
