"""The paper's formulas against its printed tables and independent values."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from edge_lrcd import InputError
from host_tools import theory, threshold

ARLS = (5e3, 1e4, 2e4, 3e4, 4e4, 5e4)


@pytest.mark.parametrize(
    ("tail", "quantile"),
    [(0.05, 0.97932), (0.01, 2.02345), (1e-3, 3.27220), (1e-4, 4.35942), (1e-6, 6.25635), (1e-9, 8.70115)],
)
def test_tracy_widom_quantiles(tail, quantile):
    assert theory.tracy_widom_quantile(tail) == pytest.approx(quantile, abs=1e-5)


@pytest.mark.parametrize("tail", [1e-12, 1e-20])
def test_far_tail_is_half_the_airy_integral(tail):
    s = theory.tracy_widom_quantile(tail)
    expected = integrate.quad(lambda x: special.airy(x)[0], s, s + 15, epsabs=0)[0] / 2
    assert expected == pytest.approx(tail, rel=1e-7, abs=0)
    assert theory.tracy_widom_tail(s) == pytest.approx(tail, rel=1e-7, abs=0)


def test_tracy_widom_moments():
    s = np.linspace(-10, 12, 111)
    tail = np.array([1 - theory.tracy_widom_cdf(value) for value in s])
    mean = -10 + integrate.trapezoid(tail, s)
    variance = integrate.simpson(2 * (s + 10) * tail, x=s) - (mean + 10) ** 2
    assert (mean, variance) == pytest.approx((-1.2065335746, 1.6077810346), abs=1e-5)


def test_correlated_gives_the_papers_row():
    found = [threshold(10, 200, arl, method="correlated") for arl in ARLS]
    assert found == pytest.approx([1.699, 1.713, 1.727, 1.735, 1.740, 1.744], abs=5e-4)


def test_proposition_1_on_both_sides():
    found = [threshold(10, 200, arl, method="tracy-widom") for arl in ARLS]
    assert found == pytest.approx([1.7456, 1.7654, 1.7847, 1.7957, 1.8034, 1.8093], abs=1e-4)
    assert threshold(10, 200, 5e3, side="min", method="tracy-widom") == pytest.approx(2.156, abs=5e-4)


def test_lemma_1_gives_the_papers_table():
    found = [theory.product_moment_bound(10, 200, lag) for lag in (2, 6, 10, 15, 20)]
    assert found == pytest.approx([2.144, 2.241, 2.294, 2.342, 2.379], abs=5e-4)
    assert theory.correlation_slope(10, 200) == pytest.approx(3.4425, abs=1e-4)


@pytest.mark.parametrize("x", [0.5, 2.0, 6.0])
def test_overshoot_is_near_its_defining_series(x):
    n = np.arange(1, 5000)
    exact = 2 / x**2 * np.exp(-2 * np.sum(stats.norm.cdf(-x * np.sqrt(n) / 2) / n))
    assert theory.overshoot(x) == pytest.approx(exact, rel=0.03)


def test_edges_and_scaling_fit_real_eigenvalues():
    samples = np.random.default_rng(0).standard_normal((400, 400, 40))
    eigenvalues = np.linalg.eigvalsh(samples.swapaxes(1, 2) @ samples)
    extremes = eigenvalues[:, 0], eigenvalues[:, -1]
    edges = theory.marchenko_pastur_edges(40, 400)
    for side, values, edge in zip(("min", "max"), extremes, edges, strict=True):
        centre, scale = theory.centre_and_scale(40, 400, side=side)
        assert np.mean((values - centre) / scale) == pytest.approx(-1.21, abs=0.35)
        assert np.std(values / scale) == pytest.approx(1.27, abs=0.15)
        assert values.mean() / 400 == pytest.approx(edge, rel=0.07)


def test_delay_formulas():
    assert [theory.delay_approximation(20, b, 10) for b in (4, 6, 8)] == pytest.approx(
        [3.0, 7.8, 12.6], abs=0.05
    )
    changed, healthy = stats.norm(scale=math.sqrt(3)), stats.norm()
    divergence = changed.expect(lambda x: changed.logpdf(x) - healthy.logpdf(x))
    assert theory.divergence_bound(5000, 2) == pytest.approx(math.log(5000) / divergence)
    assert [theory.shortest_window(10, strength) for strength in (0.1, 0.5, 3, 10)] == [1000, 40, 2, 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: theory.delay_approximation(200, 1.637, 10), "does not apply"),
        (lambda: theory.tracy_widom_threshold(10, 12, 1e6, side="min"), "does not apply"),
        (lambda: theory.tracy_widom_threshold(10, 1, 1e6), "at least 2"),
        (lambda: theory.correlated_threshold(10, 5, 1e6), "does not apply"),
        (lambda: theory.product_moment_bound(10, 200, 200), "2 to 198"),
        (lambda: theory.tracy_widom_quantile(0), "1e-60"),
        (lambda: theory.tracy_widom_cdf(math.nan), "NaN"),
        (lambda: theory.divergence_bound(5000, 0), "above 0"),
        (lambda: threshold(10, 200, 5e3, side="min", method="correlated"), "T1"),
    ],
)
def test_outside_its_range_a_formula_gives_no_number(call, words):
    with pytest.raises(InputError, match=words):
        call()
