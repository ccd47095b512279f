"""exp(−iτx) of a block-encoded operator x, by QSVT and by generalised QSP.

Queries to a block-encoding, with well-chosen phases between them, block-encode a polynomial of the
operator, whose degree is about the number of queries. Here the polynomial is the Chebyshev series
of exp(−iτx), which converges quickly once its degree passes τ.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from math import pi

import numpy as np
from qiskit.circuit.library import RYGate

from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.named_gate import (
    CX,
    Block,
    H,
    NamedGate,
    Part,
    X,
    cost_in_series,
    placed,
    registers,
    undone,
)
from qhdcircuits.gates.gradient.block_encoding import AnticommutatorEncoding
from qhdcircuits.gates.primitives.parity_phase import ParityPhase
from qhdcircuits.gates.primitives.zero_phase import ZeroPhase, zero_phase_work
from qhdcircuits.synthesis.phase_factors import Target, gqsp_angles, qsvt_phases


class SignalSequence(NamedGate):
    """Queries with phases between them. Qubits: data and mirrors, flags, two signal qubits, work.

    The gates do not depend on the values of the phases, so counting them solves nothing.
    """

    component = "signal_processing"

    def __init__(
        self, name: str, encoding: AnticommutatorEncoding, target: Target, degree: int
    ) -> None:
        self.encoding, self.target, self.degree = encoding, target, degree
        used = encoding.data + encoding.mirrors + encoding.flags
        # Under a cap, the query may have a look-up that does not fit with a control.
        spare = max(encoding.query.num_qubits, encoding.controlled_query.num_qubits - 1) - used
        self._detecting = zero_phase_work(encoding.flags, spare, encoding.model)
        work = max(spare, self._detecting)
        self._data, self._flags, self._signal, self._work = registers(
            encoding.data + encoding.mirrors, encoding.flags, 2, work
        )
        super().__init__(name, self._work.stop)

    def defining_values(self) -> Iterable[object]:
        return self.encoding, self.target

    def _query(self, control: int | None = None) -> Part:
        if control is None:
            return placed(self.encoding.query, self._data, self._flags, self._work)
        gate = self.encoding.controlled_query
        return placed(gate, self._data, self._flags, [control], self._work)

    @property
    def _prepare(self) -> Part:
        return self.encoding.prepare, self._flags

    @property
    def _unprepare(self) -> Part:
        return self.encoding.prepare.inverse(), self._flags

    def _zero_phase(
        self, masks: Sequence[int], angles: Sequence[float], is_fixed: bool = True
    ) -> Part:
        gate = ZeroPhase(len(self._flags), self._detecting, masks, angles, is_fixed)
        return placed(gate, self._flags, self._signal, self._work)

    def _block(self, name: str, parts: Iterable[Part]) -> Part:
        return Block(name, self.num_qubits, parts), range(self.num_qubits)


def _series(*runs: tuple[Iterable[Part], int]) -> Cost:
    return cost_in_series((gate, times) for parts, times in runs for gate, _ in parts)


class QSVTSequence(SignalSequence):
    """QSVT with one round of oblivious amplitude amplification, in 3·degree queries.

    The first signal qubit takes the real part of a QSVT polynomial. The second adds the cosine and
    the sine, which share all queries but the last. The sum has amplitude ½, which one round of
    amplification makes 1 (Gilyén, Su, Low and Wiebe, 2019).
    """

    def __init__(self, encoding: AnticommutatorEncoding, target: Target) -> None:
        super().__init__("qsvt", encoding, target, target.degree(target.qsvt_tail))

    @cached_property
    def _half_amplitude(self) -> Part:
        shorter, longer = sorted(qsvt_phases(self.target), key=len)
        pairs = np.column_stack([np.append(shorter, 0), longer])
        first, *middle, last = (pairs @ [[0.5, 0.5], [0.5, -0.5]]).tolist()
        parts = self._opening(first)
        for angles in middle:
            parts += self._layer(angles)
        return self._block("half_amplitude", parts + self._closing(last))

    def _opening(self, angles: Sequence[float]) -> list[Part]:
        # The flags are zero here, so the phase needs no test of them. The sine also gets its −i.
        sine_phase = [-pi / 4, pi / 4 if self.degree % 2 else -pi / 4]
        phases = ParityPhase(2, [0, 2], sine_phase, is_fixed=True), ParityPhase(2, [1, 3], angles)
        parts: list[Part] = [(H, [qubit]) for qubit in self._signal]
        return [*parts, *((phase, self._signal) for phase in phases), self._prepare]

    def _layer(self, angles: Sequence[float]) -> list[Part]:
        phase = self._zero_phase([1, 3], angles, is_fixed=False)
        return [self._query(), self._unprepare, phase, self._prepare]

    def _closing(self, angles: Sequence[float]) -> list[Part]:
        parts = [self._query(self._signal[1]), self._unprepare]
        parts.append((ParityPhase(2, [1, 3], angles), self._signal))
        return parts + [(H, [qubit]) for qubit in self._signal]

    @cached_property
    def _reflection(self) -> list[Part]:
        """i times the reflection about the zero state of the flags and the signal qubits."""
        masks, eighth = [0, 1, 2, 3], pi / 8
        offset = ParityPhase(2, masks, [-3 * eighth, eighth, eighth, eighth], is_fixed=True)
        return [self._zero_phase(masks, [eighth] * 4), (offset, self._signal)]

    def parts(self) -> Iterable[Part]:
        half, basis = [self._half_amplitude], self.encoding.to_momentum
        amplified = half + self._reflection + undone(half) + self._reflection + half
        return basis + amplified + undone(basis)

    def _cost_of_parts(self) -> Cost:
        ends = self._opening([0, 0]) + self._closing([0, 0])
        layers = self._layer([0, 0]), 3 * (self.degree - 1)
        return _series((ends, 3), layers, (self._reflection + self.encoding.to_momentum, 2))


class GQSPSequence(SignalSequence):
    """Generalised QSP on the qubitised walk W, in degree + 2 queries.

    The first signal qubit steers each query between W and its inverse, which is worth two calls
    of a controlled W, but only for polynomials of one parity. The second signal qubit lifts that
    limit. It is put in the eigenstate (W, 1) of the matrix [[0, W²], [1, 0]], which then acts as
    W itself, and two such steps, with any rotation between them, take one steered query.
    Making and unmaking the eigenstate takes the two extra queries.
    """

    def __init__(self, encoding: AnticommutatorEncoding, target: Target) -> None:
        super().__init__("gqsp", encoding, target, target.degree(target.gqsp_tail))

    @cached_property
    def _eigenstate(self) -> list[Part]:
        parity = self._signal[1]
        walk = [self._prepare, self._query(parity), self._unprepare]
        # On the idle branch this phase cancels the walk's first one, which on zero flags is 1.
        return [(H, [parity]), *walk, self._zero_phase([2], [pi / 4]), (X, [parity])]

    @cached_property
    def _steered_query(self) -> Part:
        steer = self._zero_phase([1], [-pi / 4])
        parts = [steer, self._prepare, self._query(), self._unprepare, steer]
        return self._block("steered_query", parts)

    def _rotation(self, angle: float, finish: float | None, start: float | None) -> Part:
        """What lies between two queries: the end of one pair of steps and the start of the next.

        The rotation inside a pair comes before its query if the second signal qubit is 1, and
        after it otherwise.
        """
        flip: list[Part] = [(CX, [0, 1]), (X, [1])]
        parts: list[Part] = []
        if finish is not None:
            parts += [(RYGate(finish), [0]), (CX, [1, 0])] * 2 + flip
        parts.append((RYGate(2 * angle), [0]))
        if start is not None:
            parts += [
                *flip,
                (RYGate(start), [0]),
                (CX, [1, 0]),
                (RYGate(-start), [0]),
                (CX, [1, 0]),
            ]
        return Block("signal_rotation", 2, parts), self._signal

    @cached_property
    def _processing(self) -> list[Part]:
        angles = gqsp_angles(self.target).tolist()
        parts = []
        for angle, inner in zip(angles[::2], pairwise([None, *angles[1::2], None]), strict=True):
            parts += [self._rotation(angle, *inner), self._steered_query]
        return parts[:-1]

    def parts(self) -> Iterable[Part]:
        enter = self.encoding.to_momentum + self._eigenstate
        return enter + self._processing + undone(enter)

    def _cost_of_parts(self) -> Cost:
        ends = [self._rotation(0, None, 0), self._rotation(0, 0, None)]
        return _series(
            (self.encoding.to_momentum + self._eigenstate, 2),
            (ends, 1),
            ([self._rotation(0, 0, 0)], self.degree - 1),
            ([self._steered_query], self.degree),
        )
