"""The numpy reference against published vectors and Monte Carlo, and the kernels against the reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smoothcast.models.tagi import baseline, filtering, reference
from smoothcast.models.tagi.baseline import ERROR, LEVEL, LOGIT, PATTERN, SMOOTHER, STEP, TREND
from smoothcast.models.tagi.filtering import Filter, Rules
from smoothcast.models.tagi.layout import WIDTHS, Memory, Shape, Work
from smoothcast.models.tagi.reference import Weights
from smoothcast.models.tagi.smoother import smooth_back

UNTRACED = np.empty((0, 0, 0, 0))


def test_product_moments_match_monte_carlo():
    x, y = np.random.default_rng(0).multivariate_normal([1, -2], [[0.5, 0.2], [0.2, 0.25]], 1_000_000).T
    moments = reference.product(np.array([1, 0.5]), np.array([-2, 0.25]), 0.2)
    np.testing.assert_allclose(moments, [-1.8, 1.615])
    np.testing.assert_allclose(moments, [(x * y).mean(), (x * y).var()], rtol=0.005)


def test_one_unit_matches_the_worked_example():
    means = np.array([[0.4, 0.3, -0.6, 0.2], [-0.2, 0.5, 0.1, 0.7]])[..., None]
    weights = Weights([np.array([means, 0 * means + 0.1])], np.array([[[0.8, 0.1]], [[0.2, 0.05]]]))
    cells = np.array([[[[0.2], [0]], [[-0.3], [0.1]]]])
    (layer,), ((z,), (vz,)) = reference.forward(weights, np.array([[0.5], [0]]), cells)
    prior = [*layer.h.ravel(), *layer.c.ravel(), z, vz]
    np.testing.assert_allclose(
        prior, [-0.170902, 0.009882, -0.315395, 0.037516, -0.036721, 0.064143], atol=1e-6
    )
    np.testing.assert_allclose(layer.jacobian(weights.layers[0]).ravel(), [-0.198849, -0.035746], atol=1e-6)
    changes, cells = reference.update(
        weights, [layer], np.array([1 - z]) / (vz + 0.25), np.array([-1 / (vz + 0.25)])
    )
    np.testing.assert_allclose(cells.ravel(), [-0.144811, 0.009683, -0.265126, 0.036778], atol=1e-6)
    np.testing.assert_allclose(
        (weights.output + changes.output).ravel(), [0.687199, 0.265008, 0.196281, 0.042042], atol=1e-6
    )
    np.testing.assert_allclose(
        (means + changes.layers[0][0])[0, :, 0], [0.395007, 0.2955, -0.565141, 0.190067], atol=1e-6
    )


def test_forward_moments_match_monte_carlo_where_variances_are_small():
    shape, rng = Shape.of(0, 3, 2, 1), np.random.default_rng(0)
    flat = shape.initial((1.0,), rng).astype(np.float64) * [[1], [0.002]]
    flat[1, shape.output :] = 0
    x, cells, weights = np.array([[1, -0.5, 2], [0, 0, 0]]), np.zeros((1, 2, 2, 2)), shape.views(flat)
    cells[0, 1] = [[0.3, -0.4], [0.001, 0.002]]
    w = rng.normal(weights.layers[0][0, :3], weights.layers[0][1, :3] ** 0.5, (400_000, 3, 4, 2))
    z = np.einsum("k,nkgu->gnu", x[0], w)
    f, i, _, o = 1 / (1 + np.exp(-z))
    h = o * np.tanh(f * rng.normal(cells[0, 1, 0], cells[0, 1, 1] ** 0.5, f.shape) + i * np.tanh(z[2]))
    np.testing.assert_allclose(reference.forward(weights, x, cells)[0][0].h, [h.mean(0), h.var(0)], rtol=0.03)


@given(st.integers(0, 3), st.integers(1, 5), st.integers(1, 40), st.integers(1, 3), st.integers(1, 3))
def test_kernels_match_the_reference(covariates, window, units, layers, streams):
    shape, rng = Shape.of(covariates, window, units, layers), np.random.default_rng(units)
    flat, memory = shape.initial((1.0,) * layers, rng), Memory.zeros(shape, streams)
    y, x = rng.standard_normal(8 * streams), rng.standard_normal((8 * streams, covariates), np.float32)
    y[3] = np.nan
    weights = shape.views(flat.astype(np.float64))
    cells, windows = np.zeros((streams, layers, 2, 2, units)), np.zeros((streams, 2, window))
    for step in range(8):
        changes = []
        for stream, t in enumerate(range(step, len(y), 8)):
            passed, out = reference.forward(
                weights, np.hstack([[x[t], 0 * x[t]], windows[stream]]), cells[stream]
            )
            z, vz = out[:, 0]
            d, e = (0, 0) if np.isnan(y[t]) else ((y[t] - z) / (vz + 0.5), -1 / (vz + 0.5))
            change, cells[stream] = reference.update(weights, passed, np.array([d, 0]), np.array([e, 0]))
            windows[stream] = np.c_[windows[stream, :, 1:], [z + vz * d, vz + vz**2 * e]]
            changes.append([*change.layers, change.output])
        for matrix, *parts in zip([*weights.layers, weights.output], *changes, strict=True):
            matrix += sum(parts)
    rules = Rules(0.5, False, False, True, 0)
    filtering.follow(
        Filter(shape, rules, flat, memory, Work.zeros(shape, streams), y, x), 0, 8, streams, 8, True, UNTRACED
    )
    ours = shape.views(flat)
    pairs = zip([*ours.layers, ours.output], [*weights.layers, weights.output], strict=True)
    for one, other in [*pairs, (memory.cells[:-1, ..., :units], cells), (memory.window[:-1], windows)]:
        np.testing.assert_allclose(one, other, atol=2e-5, rtol=1e-4)


@pytest.mark.parametrize("lanes", WIDTHS)
@pytest.mark.parametrize("units", [3, 20, 40])
def test_a_fit_from_another_processor_keeps_its_weights_and_its_memory(lanes, units):
    saved, own = Shape.of(2, 5, units, 2, lanes), Shape.of(2, 5, units, 2, sum(WIDTHS) - lanes)
    rng = np.random.default_rng(0)
    flat, memory, again = saved.initial((1.0, 2.0), rng), Memory.zeros(saved, 1), Memory.zeros(own, 1)
    assert own.as_saved(saved.size) == saved
    before, after = saved.views(flat), own.views(own.weights_from(saved, flat))
    for expected, found in zip([*before.layers, before.output], [*after.layers, after.output], strict=True):
        np.testing.assert_array_equal(found, expected)
    for part in memory.cells[..., :units], *memory[1:]:
        part[0] = rng.standard_normal(part[0].shape)
    again.unpack(own.memory_from(saved, memory.packed(0)))
    np.testing.assert_equal([again.cells[..., :units], *again[1:]], [memory.cells[..., :units], *memory[1:]])
    assert not again.cells[..., units:].any()


def test_a_hybrid_step_matches_the_worked_example():
    mean, cov = np.array([1, 0.1, 0, 0, 0.05, 0, 0]), np.diag([0.1, 0.01, 0, 0.5, 0.02, 0, 0])
    cov[LOGIT, STEP] = cov[STEP, LOGIT] = 0.04
    noise = baseline.learned_noise(-2.0, 0.5)
    expected, variance = baseline.predict(mean, cov, 0.3, 0.05, noise)
    np.testing.assert_allclose([noise, expected, variance], [0.173774, 1.45, 0.353774], atol=1e-6)
    baseline.observe(mean, cov, 2 - expected, variance, np.zeros(7))
    baseline.take_step(mean, cov)
    states = mean[[LEVEL, SMOOTHER, LOGIT, ERROR, PATTERN, STEP]]
    np.testing.assert_allclose(states, [1.271013, 0.081093, 0.062187, 0.27016, 0.377733, 0.134372], atol=1e-6)
    np.testing.assert_allclose(cov[STEP, [STEP, LEVEL, LOGIT]], [0.027145, -0.028695, 0.023303], atol=1e-6)
    d, e = baseline.noise_update(noise, 0.5, mean[ERROR], cov[ERROR, ERROR])
    np.testing.assert_allclose([-2 + 0.5 * d, 0.5 + 0.25 * e], [-2.00902, 0.458683], atol=1e-6)


def test_the_smoother_is_exact_on_a_line():
    from smoothcast.models.tagi.member import _smoothed_start

    y, mean, cov = [1, 2.5, 2.9], np.zeros(7), np.diag([1.0, 1, 0, 0, 0, 0, 0])
    means, covs = [[mean.copy()] * 2], [[cov.copy()] * 2]
    for value in y:
        expected, variance = baseline.predict(mean, cov, 0.0, 0.0, 0.25)
        prior = mean.copy(), cov.copy()
        baseline.observe(mean, cov, value - expected, variance, np.zeros(7))
        means.append([prior[0], mean.copy()])
        covs.append([prior[1], cov.copy()])
    design = np.c_[np.ones(3), [1, 2, 3]]
    exact = np.linalg.inv(np.eye(2) + design.T @ design / 0.25)
    smoothed = baseline.smoothed(np.array(means), np.array(covs))
    np.testing.assert_allclose(smoothed[0][0, [LEVEL, TREND]], exact @ design.T @ y / 0.25)
    np.testing.assert_allclose(smoothed[1][0, :2, :2], exact)
    np.testing.assert_allclose(
        _smoothed_start(mean, cov, 3)[[0, 2, 3]], [0.909091, 0.345455, 0.078788], atol=1e-6
    )


def test_a_diagonal_smoothing_step_is_gaussian_conditioning():
    """x ~ N(1, 2), later = 0.5 x + N(0, 1), and y = later + N(0, 0.5) is seen to be 3."""
    prior, later = np.array([[0.5], [1.5]]), np.array([[0.5 + 0.75 * 2.5], [1.5 - 1.5**2 / 2]])
    moved = smooth_back(np.array([[1.0], [2.0]]), np.array([[1 / 1.5]]), later, prior)
    assert moved.ravel() == pytest.approx([1 + 2.5 / 2, 2 - 1 / 2])


def test_variances_stay_bounded_over_a_long_gap():
    shape = Shape.of(0, 24, 8, 3)
    flat, memory = shape.initial((30.0,) * 3, np.random.default_rng(0)), Memory.zeros(shape, 1)
    gap, x, rules = np.full(500, np.nan), np.zeros((500, 0), np.float32), Rules(0.5, False, False, True, 0)
    filtering.follow(
        Filter(shape, rules, flat, memory, Work.zeros(shape, 1), gap, x), 0, 500, 1, 0, False, UNTRACED
    )
    assert 0 < memory.cells[0, :, 0, 1].max() <= 1.5  # of a product of a gate and a tanh
