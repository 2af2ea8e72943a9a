"""How often each content is requested: Zipf's law, and its fit to counted requests."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray


def normalized(popularity: ArrayLike, name: str = "popularity") -> NDArray[np.float64]:
    """Weights or counts, one for each content in any order, scaled to sum to 1."""
    weights = np.asarray(popularity, dtype=float)
    if weights.ndim != 1 or weights.size == 0:
        raise ValueError(f"{name} must be one number for each content, not shape {weights.shape}")
    wrong = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if wrong.size:
        raise ValueError(
            f"{name} must be finite and 0 or more, but index {wrong[0]} is {weights[wrong[0]]}"
        )
    if not weights.any():
        raise ValueError(f"{name} must be above 0 for at least one content")
    weights = weights / weights.max()
    return np.asarray(weights / weights.sum())


def zipf(contents: int, exponent: float, shift: float = 0.0) -> NDArray[np.float64]:
    """Request probabilities proportional to (rank + shift) ** -exponent, from rank 1.

    A positive shift flattens the head: the Zipf-Mandelbrot law.
    """
    if not isinstance(contents, numbers.Integral) or contents < 1:
        raise ValueError(f"contents must be a whole number from 1, not {contents!r}")
    if not 0 <= exponent < math.inf:
        raise ValueError(f"exponent must be finite and 0 or more, not {exponent}")
    if not -1 < shift < math.inf:
        raise ValueError(f"shift must be finite and above -1, not {shift}")
    ranks = np.arange(1.0, contents + 1)
    return normalized(((ranks + shift) / (1 + shift)) ** -exponent)


def fit_zipf(counts: ArrayLike, shift: float = 0.0) -> float:
    """The maximum-likelihood Zipf exponent of request counts, for a given shift.

    Contents are ranked by their counts; include those with none. With only a few requests for
    each content, ranking by count steepens the curve and so overstates the exponent.
    """
    from scipy.optimize import brentq

    observed = np.sort(normalized(counts, "counts"))[::-1]
    if np.count_nonzero(observed) < 2:
        raise ValueError("counts must be above 0 for at least two contents to fit an exponent")
    log_ranks = np.log(zipf(observed.size, 1, shift))
    log_ranks = log_ranks[0] - log_ranks

    def score(exponent: float) -> float:
        """The slope of the log-likelihood, which falls as the exponent grows."""
        return float((zipf(observed.size, exponent, shift) - observed) @ log_ranks)

    if score(0) <= 0:
        return 0.0
    high = 1.0
    while score(high) > 0:
        high *= 2
    return float(brentq(score, 0, high))
