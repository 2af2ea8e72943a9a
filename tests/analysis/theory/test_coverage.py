"""Coverage from the nearest station against its special cases and plain quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import erfcx

from analysis.theory import nearest_coverage, transfer_time_s

THRESHOLDS_DB = np.linspace(-20, 60, 9)
ROOT = 10 ** (THRESHOLDS_DB / 20)


def test_exponent_4_gives_the_arctangent_formula():
    assert nearest_coverage(0) == pytest.approx(0.5601, abs=5e-5)
    assert_allclose(nearest_coverage(THRESHOLDS_DB), 1 / (1 + ROOT * np.arctan(ROOT)), rtol=1e-5)


@pytest.mark.parametrize("exponent", [2.05, 2.5, 3, 6])
def test_other_exponents_match_quadrature(exponent):
    ratio = (
        5 ** (2 / exponent)
        * quad(lambda u: 1 / (1 + u ** (exponent / 2)), 5 ** (-2 / exponent), np.inf)[0]
    )
    assert nearest_coverage(10 * np.log10(5), exponent) == pytest.approx(1 / (1 + ratio), rel=1e-5)


@pytest.mark.parametrize("active_share", [0, 0.3, 1])
def test_noise_gives_the_error_function_formula(active_share):
    decay, noise = 1 + active_share * ROOT * np.arctan(ROOT), ROOT**2 / 10
    expected = np.sqrt(np.pi / noise) / 2 * erfcx(decay / 2 / np.sqrt(noise))
    found = nearest_coverage(THRESHOLDS_DB, active_share=active_share, snr_db=10)
    assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize("cap", [np.inf, 6.0, 0.5])
def test_transfer_time_matches_quadrature_over_an_exponential_snr(cap):
    def time_s(snr):
        return 0.1 / min(np.log2(1 + snr), cap) * np.exp(-(snr - 1) / 30) / 30

    expected = quad(time_s, 1, 63)[0] + quad(time_s, 63, np.inf)[0]
    found = transfer_time_s(
        lambda level_db: np.exp(-(10 ** (level_db / 10)) / 30), 0, 1e7, 1e8, cap
    )
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_finite_disc_matches_double_quadrature():
    def covered(serving):
        blocked = quad(lambda x: 2 * x / (1 + (x / serving) ** 2.5), serving, 5)[0]
        return 2 * serving * np.exp(-(serving**2) - blocked)

    assert nearest_coverage(0, 2.5, cells=25) == pytest.approx(quad(covered, 0, 5)[0], rel=1e-5)
