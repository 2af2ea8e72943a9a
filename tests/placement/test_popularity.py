"""Zipf's law and its fit."""

import numpy as np
import pytest

from placement import fit_zipf, zipf


def test_zipf_and_its_shifted_form():
    assert zipf(3, 1) == pytest.approx(np.array([6, 3, 2]) / 11)
    assert zipf(2, 2, shift=2) == pytest.approx(np.array([16, 9]) / 25)
    assert zipf(3, 5000, shift=10)[0] == pytest.approx(1)


@pytest.mark.parametrize(("exponent", "shift"), [(0, 0), (0.6, 0), (3.5, 0), (1.2, 8)])
def test_the_fit_recovers_an_exact_law_in_any_order(exponent, shift):
    counts = 1e6 * zipf(50, exponent, shift)[::-1]
    assert fit_zipf(counts, shift) == pytest.approx(exponent, abs=1e-9)


def test_the_fit_maximizes_the_likelihood():
    counts, exponents = np.array([40, 31, 9, 9, 2, 0]), np.linspace(1, 2, 1001)
    likelihoods = [counts @ np.log(zipf(6, exponent)) for exponent in exponents]
    assert fit_zipf(counts) == pytest.approx(exponents[np.argmax(likelihoods)], abs=1e-3)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: zipf(0, 1), "contents"),
        (lambda: zipf(2.5, 1), "contents"),
        (lambda: zipf(3, -1), "exponent"),
        (lambda: zipf(3, 1, shift=-1), "shift"),
        (lambda: fit_zipf([5, 0, 0]), "at least two contents"),
        (lambda: fit_zipf([5, np.nan]), "counts must be finite"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
