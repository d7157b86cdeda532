import numpy as np
import pytest
from synthetic import cutoffs_at

from smoothcast.evaluation.champion import ChampionSettings, choose
from smoothcast.evaluation.scores import Truth


def chosen(gain, cutoffs=200, series=1, seed=0, **settings):
    """Of an ensemble and five single models, one of which has `gain` less loss."""
    at = cutoffs_at(*[np.arange(1, cutoffs + 1)] * series)
    truth, rng = Truth(at, np.zeros((len(at), 1)), np.ones(series)), np.random.default_rng(seed)
    means = {"ensemble": 1, "best": 1 - gain, "a": 1, "b": 1, "c": 1, "d": 1}
    losses = {name: mean + 0.2 * rng.standard_normal(len(at)) for name, mean in means.items()}
    return choose(truth, losses, [], ChampionSettings(**settings)).name


def test_chance_rarely_beats_the_ensemble():
    assert sum(chosen(0, seed=seed) != "ensemble" for seed in range(200)) <= 14


def test_a_real_gain_does():
    assert chosen(0.15) == "best"


@pytest.mark.parametrize("series", [1, 300])
def test_one_stretch_of_time_proves_nothing(series):
    assert chosen(0.5, cutoffs=4, series=series) == "ensemble"
    assert chosen(0.5, cutoffs=4, series=series, tolerance=0.03) == "best"
