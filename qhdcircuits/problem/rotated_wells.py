"""`rotated-wells:d`: a double well along each of d rotated axes, which gives 2^d local minima.

The family is that of Leng, Zheng and Wu, arXiv:2311.00811. It is f(x) = Σ_i w((Ux)_i) for an
orthogonal U, and its least value is 0. Every term couples all the variables.
"""

import numpy as np

from qhdcircuits.support.arrays import Reals

#: w(y), whose lower minimum is 0.
WELL = "{y}^4 - ({y} - 1/32)^2 + 0.295648678894007"
#: The text of the formula grows with d².
MAX_DIMENSION = 100


def rotation(dimension: int) -> Reals:
    """U: a uniformly random orthogonal matrix, seeded by its size."""
    # NumPy promises never to change the stream of this generator.
    normal = np.random.RandomState(dimension).standard_normal((dimension, dimension))
    orthogonal, triangular = np.linalg.qr(normal)
    return np.round(orthogonal * np.sign(np.diag(triangular)), 12)


def formula(dimension: int) -> str:
    """f as text, in x[1] to x[d]."""
    rotated = (
        " ".join(f"{entry:+.12f}*x[{j}]" for j, entry in enumerate(row, start=1))
        for row in rotation(dimension)
    )
    return " + ".join(WELL.format(y=f"({y})") for y in rotated)
