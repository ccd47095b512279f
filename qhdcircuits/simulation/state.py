"""The fast engine's state of a batch of groups, and the three exponentials on it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.fft

from qhdcircuits.arrays import Complexes, Reals
from qhdcircuits.gates.initial_state import StatePreparation
from qhdcircuits.simulation.kernels import Slab, Slabs, padded, padded_shape, unit_phases
from qhdcircuits.simulation.propagator import Propagator
from qhdcircuits.simulation.tables import Batch


class BatchState:
    """`amplitudes` has the group on axis 0. It is a view of a padded array.

    Products run over the padding too, since NumPy is three times as fast on unbroken memory.
    """

    def __init__(self, batch: Batch, preparation: StatePreparation, threads: int) -> None:
        self._batch = batch
        shape = batch.objective.shape
        self._storage = np.zeros(padded_shape(shape), dtype=complex)
        self._slabs = Slabs(self._storage.shape, threads)
        self.amplitudes = self._storage[tuple(map(slice, shape))]
        for number, group in enumerate(batch.groups):
            self.amplitudes[number] = preparation.amplitudes(group)
        self._probabilities = np.empty(shape)
        self._objective = padded(batch.objective, self._storage.shape)

        energies = padded(batch.landscape.grid.unit_momenta**2, self._storage.shape[-1:])
        self._half_energies = np.multiply.outer(
            batch.landscape.metric[batch.variables.T], energies / 2
        )
        self._axes = tuple(range(1, len(shape)))

    @cached_property
    def _gradient_norm(self) -> Reals:
        return padded(self._batch.gradient_norm, self._storage.shape)

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._batch, self._slabs.threads)

    def potential(self, objective_weight: float, gradient_weight: float) -> None:
        gradient_norm = self._gradient_norm if gradient_weight else None

        def apply(slab: Slab) -> None:
            half_angles = self._objective[slab] * (-objective_weight / 2)
            if gradient_norm is not None:
                half_angles -= gradient_norm[slab] * (gradient_weight / 2)
            self._storage[slab] *= unit_phases(half_angles)

        self._slabs.each(apply)

    def anticommutator(self, weight: float) -> None:
        self.amplitudes[...] = self._propagator(self.amplitudes, weight)

    def kinetic(self, weight: float) -> None:
        first, *others = unit_phases(self._half_energies * -weight)
        groups, rows = self._storage.shape[:2]
        flat = self._storage.reshape(groups, rows, -1)
        rest = np.ones((groups, 1, 1), dtype=complex)
        for phases in others:
            rest = (rest.mT * phases[:, None]).reshape(groups, 1, -1)

        def apply(slab: Slab) -> None:
            spectrum = flat[slab]
            spectrum *= first[:, :rows, None][slab]
            if others:
                spectrum *= rest[slab[0]]

        self._transform(scipy.fft.fftn)
        self._slabs.each(apply)
        self._transform(scipy.fft.ifftn)

    def _transform(self, fft: Callable[..., Complexes]) -> None:
        result = fft(
            self.amplitudes, axes=self._axes, overwrite_x=True, workers=self._slabs.threads
        )
        # SciPy's own back end works in place, but another need not.
        if not np.may_share_memory(result, self._storage):
            self.amplitudes[...] = result

    def probabilities(self) -> Reals:
        def apply(slab: Slab) -> None:
            amplitudes, probabilities = self.amplitudes[slab], self._probabilities[slab]
            np.square(amplitudes.real, out=probabilities)
            probabilities += np.square(amplitudes.imag)

        self._slabs.each(apply)
        return self._probabilities
