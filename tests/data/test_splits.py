import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import panel_of

from smoothcast import InputError
from smoothcast.data.splits import Split, SplitSettings, default_stride, scored_cutoffs, validation_cutoffs


def test_the_first_cutoff_is_the_step_before_the_test():
    panel = panel_of(np.ones(100), np.ones(60), np.ones(15))
    split = Split.of(panel.lengths, 6, SplitSettings(test=20))
    cutoffs = scored_cutoffs(panel, split, 6, stride=7)
    assert cutoffs.series.tolist() == [0, 0, 0, 1, 1, 1]
    assert cutoffs.known.tolist() == [80, 87, 94, 40, 47, 54]


def test_a_test_shorter_than_the_horizon_has_one_cutoff():
    panel = panel_of(np.ones(50))
    assert scored_cutoffs(panel, Split.of(panel.lengths, 6, SplitSettings(test=2)), 6, 1).known.tolist() == [
        48
    ]


@pytest.mark.parametrize(("stride", "phases"), [(24, 1), (48, 1), (23, 24)])
def test_validation_visits_the_phases_that_the_test_does(stride, phases):
    panel = panel_of(np.ones(30_001), horizon=30)
    split = Split.of(panel.lengths, 30, SplitSettings(test=6000))
    seen = set(validation_cutoffs(panel, split, 30, 24, stride).known % 24)
    assert seen == set(scored_cutoffs(panel, split, 30, stride).known % 24)
    assert len(seen) == phases


def test_a_test_that_takes_everything_is_refused():
    with pytest.raises(InputError, match="--test 50 leaves nothing"):
        Split.of(np.array([50, 20]), 6, SplitSettings(test=50))


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=5), st.integers(1, 60), st.integers(1, 24))
def test_default_blocks_are_ordered_and_hold_their_cutoffs(lengths, horizon, season):
    panel = panel_of(*map(np.ones, lengths), horizon=horizon)
    split = Split.of(panel.lengths, horizon, SplitSettings())
    assert (split.train >= np.ceil(panel.lengths * 4 / 9)).all()
    stride = default_stride(panel.lengths - split.validation, horizon, season)
    blocks = [
        (validation_cutoffs(panel, split, horizon, season, stride), split.train, split.validation),
        (scored_cutoffs(panel, split, horizon, stride), split.validation, panel.lengths),
    ]
    for cutoffs, start, end in blocks:
        assert set(cutoffs.series) == set(np.flatnonzero(end > start))
        assert (cutoffs.known >= start[cutoffs.series]).all()
        assert (cutoffs.known <= np.maximum(start, end - horizon)[cutoffs.series]).all()


def test_a_validation_stride_spaces_its_cutoffs():
    panel, split = panel_of(np.arange(300.0), horizon=5), Split(np.array([200]), np.array([250]))
    assert validation_cutoffs(panel, split, 5, 1, 1, every=20).known.tolist() == [205, 225, 245]
