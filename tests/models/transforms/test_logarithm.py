import numpy as np
import pytest
from synthetic import panel_of, request_of

from smoothcast.data.windows import sampling_chances
from smoothcast.diagnostics.growth import level_power
from smoothcast.diagnostics.task import Task
from smoothcast.models.registry import ModelSpec


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_power_of_the_level_is_recovered(power):
    level = np.geomspace(100, 1000, 3000)
    y = level + 20 * (level / 300) ** power * np.random.default_rng(0).standard_normal(3000)
    assert level_power([y], 1) == pytest.approx(power, abs=0.05)
    assert level_power([y - 200], 1) is None


def forecast(y, transform, diagnosed=None):
    task, panel = Task(horizon=6, transform=diagnosed), panel_of(y)
    kind, settings = ModelSpec.parse("walk", {"kind": "naive", "transform": transform}).build(task)
    return kind.fit(settings, task, request_of(panel))[0].forecast(panel, panel.ends())


def test_a_walk_in_logarithms_has_the_closed_form_quantiles():
    y = np.exp(0.05 * np.random.default_rng(0).standard_normal(200).cumsum())
    knee = y.mean() / 4
    z = np.arcsinh(y / knee)
    expected = knee * np.sinh(z[-1] + 1.959964 * np.sqrt(np.mean(np.diff(z) ** 2) * np.arange(1, 7)))
    np.testing.assert_allclose(forecast(y, "log").quantiles[0, :, -1], expected, rtol=1e-6)
    np.testing.assert_array_equal(forecast(y, "auto", "log").quantiles, forecast(y, "log").quantiles)
    np.testing.assert_array_equal(forecast(y, "auto").quantiles, forecast(y, None).quantiles)


def test_zeros_and_negative_values_survive():
    np.testing.assert_allclose(forecast(np.array([0, 9, 0, 1e6, 0, -3.0]), "log").median, -3)


def test_recent_windows_are_drawn_more_often_only_in_a_large_panel():
    def chances(count):
        starts = 1000 * np.arange(count)
        return sampling_chances(starts, np.full(count, 900), (starts[:, None] + [830, 860]).ravel(), 10, 3.0)

    assert chances(1000)[1] / chances(1000)[0] == pytest.approx(2)
    assert chances(1)[1] / chances(1)[0] == pytest.approx(1, abs=0.01)
