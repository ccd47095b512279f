"""The probability that a sum of independent gaps stays within a limit, however small that is.

Each gap's distribution becomes a histogram, and FFTs convolve the histograms. Their rounding error
would drown any probability below 10⁻¹⁶. So each histogram is first tilted by exp(−θ·gap), with the
θ of the tightest Chernoff bound. That makes sums near the limit typical, and as tilting commutes
with convolution, it can be undone at the end.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from qhdcircuits.support.arrays import Reals

# θ times the limit. Beyond 700 the tilt itself would underflow.
_TILTS = np.append(0, np.geomspace(1, 700, 40))


def probability_of_sum(
    gaps: Sequence[Reals],
    weights: Sequence[Reals],
    limit: float,
    bins: int,
    rounding: np.ufunc | None = None,
) -> float:
    """Prob[Σ_g gap_g ≤ limit], where gap_g is `gaps[g][i]` with the probability `weights[g][i]`.

    Gaps are not negative, and those above the limit may be left out. A `rounding` of `np.ceil`
    gives a lower bound, and `np.floor` an upper one. Without it, each point is shared between two
    bins so as to keep its mean, and the errors of many groups do not pile up.

    >>> heads, coin = np.array([0.0, 1.0]), np.array([0.5, 0.5])
    >>> round(probability_of_sum([heads] * 100, [coin] * 100, 1.5, 1024) * 2**100)
    101
    """
    histograms = np.zeros((len(gaps), bins))
    for histogram, own_gaps, own_weights in zip(histograms, gaps, weights, strict=True):
        # The limit lies between the last bin and the next.
        places = own_gaps * ((bins - (1 if rounding else 0.5)) / (limit or 1))
        upper, lower = np.modf(rounding(places) if rounding else places)
        numbers = np.concatenate([lower, lower + 1]).astype(int)
        shares = np.concatenate([own_weights * (1 - upper), own_weights * upper])
        histogram[:] = np.bincount(numbers, shares, bins)[:bins]
    if not histograms.any(axis=1).all():
        return 0.0

    factors = np.exp(-np.outer(_TILTS, np.linspace(0, 1, bins)))
    norms = np.maximum(histograms @ factors.T, np.finfo(float).tiny)
    log_bounds = _TILTS + np.log(norms).sum(axis=0)
    best = log_bounds.argmin()
    tilted = _convolved(histograms * factors[best] / norms[:, [best]])
    return float(np.clip(np.exp(log_bounds[best]) * (tilted @ factors[best, ::-1]), 0, 1))


def _convolved(histograms: Reals) -> Reals:
    """The histogram of the sum, as far as the bins reach."""
    bins = histograms.shape[1]
    while len(histograms) > 1:
        pairs = len(histograms) // 2
        spectra = scipy.fft.rfft(histograms[: 2 * pairs], 2 * bins)
        merged = scipy.fft.irfft(spectra[::2] * spectra[1::2])[:, :bins]
        histograms = np.vstack([merged, histograms[2 * pairs :]])
    return histograms[0]
