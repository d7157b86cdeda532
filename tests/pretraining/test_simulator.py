import numpy as np
import pytest
import torch
from statsmodels.tsa.stattools import acf

from smoothcast.models.pretrained.forward import Architecture
from smoothcast.pretraining.batches import simulated_batch
from smoothcast.pretraining.simulator import draws, observation, seasons
from smoothcast.pretraining.simulator.series import simulate


def test_a_seed_gives_one_batch_and_every_number_is_finite():
    shape = Architecture(long_view=True)
    first, again, other = (simulated_batch(np.random.default_rng(seed), 200, 8, shape) for seed in (0, 0, 1))
    for part, same, different in zip(first, again, other, strict=True):
        pairs = zip(part.queries + part.view, same.queries + same.view, strict=True)
        assert all(torch.equal(a, b) and a.isfinite().all() for a, b in pairs)
        assert not torch.equal(part.y, different.y) and 0.85 < part.seen.mean() < 1


def test_a_wandering_value_has_the_memory_that_it_was_given():
    values = draws.wander(np.random.default_rng(0), 200_000, 10.0)
    assert values.std() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(acf(values, nlags=20), np.exp(-np.arange(21) / 10), atol=0.03)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_smooth_process_has_a_matern_kernel(order):
    values, lags = draws.smooth(np.random.default_rng(0), 400_000, 10.0, order), np.arange(41) / 10
    kernel = (1, 1 + lags, 1 + lags + lags**2 / 3)[order - 1] * np.exp(-lags)
    assert values.std() == pytest.approx(1, abs=0.03)
    np.testing.assert_allclose(acf(values, nlags=40), kernel, atol=0.03)


def test_a_profile_repeats_at_its_period_and_a_year_of_weeks_slips():
    shape = seasons.profile(np.random.default_rng(0), 12, 0.5)
    values = seasons.repeated(np.random.default_rng(0), shape, 120, 12.0, 0.0)
    np.testing.assert_allclose(values[12:], values[:-12], atol=1e-5)
    wave = seasons.repeated(np.random.default_rng(0), np.sin(np.arange(52) * np.pi / 26), 5218, 52.18, 0.0)
    assert np.abs(np.fft.rfft(wave)).argmax() == 100


def test_holidays_come_back_on_their_date_or_on_their_weekday():
    rng = np.random.default_rng(0)
    changes = [np.diff(seasons.holidays(rng, 1500, 365.25)) for _ in range(200)]
    again = np.mean([acf(own, nlags=366, fft=True) for own in changes], axis=0)
    assert min(again[364], again[365]) > 0.05 > np.abs(again[100:340]).max()


def test_counts_keep_their_mean():
    rng = np.random.default_rng(0)
    counts = np.concatenate([observation.counts(rng, np.ones(500), 0.4) for _ in range(200)])
    assert counts.mean() == pytest.approx(0.4, rel=0.03) and counts.var() > 0.4 and (counts % 1 == 0).all()


def test_every_kind_of_record_comes_up():
    rng = np.random.default_rng(0)
    drawn = [simulate(rng, 200, np.array([7, 365.25]), 365.25) for _ in range(1000)]
    shares = {
        "gaps": [np.isnan(y).any() for y, *_ in drawn],
        "counts": [np.nanmax(y % 1) == 0 for y, *_ in drawn],
        "mostly zeros": [(y == 0).mean() > 0.5 for y, *_ in drawn],
        "negative": [np.nanmin(y) < 0 for y, *_ in drawn],
        "running totals": [(np.diff(y) >= 0).all() and y[-1] > y[0] for y, *_ in drawn],
        "with peers": [len(index) > 0 for _, index, _ in drawn],
        "with covariates": [future.size > 0 for *_, future in drawn],
    }
    assert all(0.005 < np.mean(found) < 0.7 for found in shares.values()), {
        k: np.mean(v) for k, v in shares.items()
    }
