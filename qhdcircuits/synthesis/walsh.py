"""Diagonal operators as sums of Z-strings. A string is a mask, with bit q for qubit q."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qhdcircuits.arrays import Reals
from qhdcircuits.errors import InputError

Masks = NDArray[np.uint64]

MAX_STRINGS = 2**22


def walsh_transform(values: Reals) -> Reals:
    """out[..., m] = Σ_x (−1)^popcount(m & x) · values[..., x]."""
    result = np.array(values, dtype=float)
    half = 1
    while half < result.shape[-1]:
        pairs = result.reshape(*result.shape[:-1], -1, 2, half)
        low, high = pairs[..., 0, :], pairs[..., 1, :]
        difference = low - high
        low += high
        high[...] = difference
        half *= 2
    return result


def table_strings(table: Reals) -> Reals:
    """The coefficient of every string in a table whose first axis has the lowest qubits."""
    coefficients = walsh_transform(table.ravel("F")) / table.size
    # What is this small is the residue of the transform's own rounding.
    coefficients[np.abs(coefficients) <= np.finfo(float).eps * np.abs(table).max()] = 0
    return coefficients


def string_values(masks: Masks, coefficients: Reals, num_qubits: int) -> Reals:
    """The diagonal of Σ coefficients · Z-strings, along the last axis."""
    dense = np.zeros((*coefficients.shape[:-1], 1 << num_qubits))
    dense[..., masks] = coefficients
    return walsh_transform(dense)


def monomial_strings(powers: tuple[int, ...], qubits: int) -> tuple[Masks, Reals]:
    """Π_k u_k^powers[k] by algebra, with register k on qubits k·n and up."""
    masks, coefficients = np.zeros(1, dtype=np.uint64), np.ones(1)
    for position, power in enumerate(powers):
        own_masks, own_coefficients = _power_strings(power, qubits)
        require_strings(len(masks) * len(own_masks), len(powers) * qubits)
        masks = (masks[:, None] | own_masks << np.uint64(position * qubits)).ravel()
        coefficients = np.outer(coefficients, own_coefficients).ravel()
    return masks, coefficients


def require_strings(count: int, num_qubits: int) -> None:
    """Refuse a term too large to synthesise string by string."""
    if count > MAX_STRINGS or num_qubits > 64:
        raise InputError(
            f"a term on {num_qubits} qubits is too large for phase oracles: it has too many "
            "Z-strings. Use fewer qubits, or for a polynomial the arithmetic oracle."
        )


@lru_cache(maxsize=256)
def _power_strings(power: int, qubits: int) -> tuple[Masks, Reals]:
    if power == 0:
        return np.zeros(1, dtype=np.uint64), np.ones(1)
    masks, coefficients = _power_strings(power - 1, qubits)
    require_strings(len(masks), qubits)
    bits = np.uint64(1) << np.arange(qubits, dtype=np.uint64)
    unit_coordinate = -(bits / 2.0 ** (qubits + 1))
    products, labels = np.unique((masks[:, None] ^ bits).ravel(), return_inverse=True)
    sums = np.bincount(labels, np.outer(coefficients, unit_coordinate).ravel())
    return products, sums.astype(float)
