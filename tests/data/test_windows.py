import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from synthetic import cutoffs_at, panel_of

from smoothcast.data.scaling import Moments, mean_change
from smoothcast.data.windows import ScaledPanel, training_rows

NAN = np.nan


def unscaled(panel, seasons=()):
    moments = Moments.of(panel, panel.lengths).with_target(np.tile([0.0, 1.0], (len(panel), 1)))
    return ScaledPanel.of(panel, moments, np.ones(len(panel)), seasons, time_features=False)


def test_moments_come_from_the_leading_rows_only():
    moments = Moments.of(panel_of([1, NAN, 3, 5, 1000], [7, 7, 7, 9]), np.array([4, 3]))
    np.testing.assert_allclose(moments.target, [[3, 2], [7, 7]])


def test_mean_change_skips_gaps():
    changes = mean_change(panel_of([1, 2, 4, NAN, 9, 99], [5, 6]), np.array([5, 2]), lag=2)
    np.testing.assert_array_equal(changes, [4, NAN])


def test_gaps_are_filled_from_the_past_of_their_own_series():
    panel = panel_of([1, NAN, 3, 4, NAN, 6], [NAN, 8])
    assert unscaled(panel).y[:6].tolist() == [1, 1, 3, 4, 4, 6]
    assert unscaled(panel, (2,)).y[:6].tolist() == [1, 1, 3, 4, 3, 6]
    assert unscaled(panel).y[panel.rows(1)].tolist() == [0, 8]


@given(st.integers(1, 30), st.integers(1, 40), st.integers(1, 6), st.integers(1, 5))
def test_a_window_is_a_slice_that_never_passes_its_cutoff(known, reach, horizon, season):
    panel, cutoffs = panel_of(np.full(9, -1.0), np.arange(1.0, 31)), cutoffs_at([], [known])
    windows = unscaled(panel, (season,)).gather(cutoffs, cutoffs.known, reach, 1, horizon)
    y, observed = windows.y[:, 0], windows.observed[:, 0]
    assert y[observed == 1].tolist() == list(range(max(1, known - reach + 1), known + 1))
    assert y[reach - 1] == known
    assert y.min() >= 1
    assert y.max() <= known


def test_training_windows_need_a_last_value_and_a_target():
    panel = panel_of([1, 2, NAN, NAN, 5, 6, 7, 8], [3, 3, 3, 3])
    assert training_rows(panel, np.array([7, 4]), horizon=2, warm_up=1).tolist() == [1, 5, 6]
