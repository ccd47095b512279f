"""The fast engine: an emulation of the named gates with FFTs and diagonal products."""

import cmath
import math
from collections.abc import Collection, Iterator, Sequence

from qhdcircuits.compiler import Program
from qhdcircuits.memory import available_bytes, require_memory
from qhdcircuits.simulation.state import BatchState
from qhdcircuits.simulation.tables import Group, Snapshot, batches

_BYTES_PER_POINT = 64
_CHEBYSHEV_BYTES_PER_POINT = 112
_SECONDS_PER_PASS = 3e-8


class FastEngine:
    """Applies what each named gate stands for, without its ancillas or its approximations."""

    def __init__(self, program: Program, threads: int) -> None:
        self._program, self._threads = program, threads
        self.batches = batches(program.landscape, independent_groups(program))
        # The constant of f gives a global phase, which is owed until amplitudes are read.
        self._constant, self._phase = program.landscape.values.polynomial.constant, 0.0

    def run(self, watched: Collection[int], with_amplitudes: bool) -> Iterator[Snapshot | None]:
        """A snapshot for each of iterations 0 … K that is watched, and None for the others.

        A snapshot's arrays are overwritten once the next is asked for.
        """
        program, steps = self._program, self._program.settings.steps
        self._states = [
            BatchState(batch, program.preparation, self._threads) for batch in self.batches
        ]
        for k in range(steps + 1):
            if k:
                program.iteration(k).emulate(self)
            if k == steps and program.evolution.closing is not None:
                program.evolution.closing.emulate(self)
            if k in watched:
                if with_amplitudes or k == steps:
                    self._states[0].amplitudes[0] *= cmath.exp(1j * self._phase)
                    self._phase = 0.0
                probabilities = [state.probabilities() for state in self._states]
                yield Snapshot(probabilities, [state.amplitudes for state in self._states], 1.0)
            else:
                yield None

    def potential(self, objective_weight: float, gradient_weight: float) -> None:
        self._phase = (self._phase - objective_weight * self._constant) % math.tau
        for state in self._states:
            state.potential(objective_weight, gradient_weight)

    def anticommutator(self, weight: float) -> None:
        for state in self._states:
            state.anticommutator(weight)

    def kinetic(self, weight: float) -> None:
        for state in self._states:
            state.kinetic(weight)


def slowness_warning(program: Program) -> str | None:
    """A warning if even this engine, the quickest, should take more than a few minutes."""
    size, strongest = program.landscape.grid.size, program.evolution.strongest
    degree = max((each.degree for each in strongest.sequences), default=0) if strongest else 0
    passes = sum(
        size ** len(group) * (1 + (degree and len(group) > 1 and (degree + 10) * len(group)))
        for group in independent_groups(program)
    )
    minutes = passes * len(program.evolution.schedule.kinetic) * _SECONDS_PER_PASS / 60
    if minutes < 5:
        return None
    remedy = "fewer --qubits or --steps" + ", or --method gauge" * bool(degree)
    return f"this may take {minutes:,.0f} minutes or more. For a quicker run use {remedy}."


def independent_groups(program: Program) -> Sequence[Group]:
    """The groups of variables that stay unentangled, if their states fit in memory."""
    landscape, grid = program.landscape, program.landscape.grid
    groups = landscape.groups if program.preparation.is_product else [tuple(range(grid.dimension))]
    largest = max(map(len, groups))
    per_point = _BYTES_PER_POINT
    if program.evolution.strongest is not None:
        per_point += _CHEBYSHEV_BYTES_PER_POINT + 8 * largest
    count = sum(len(group) == largest for group in groups)
    qubits = int(math.log2(max(1, available_bytes() / (per_point * count)))) // largest
    advice = f"A grid with n = {qubits} would fit" if qubits else "No grid would fit"
    subject = f"{largest} coupled variables" if largest > 1 else "this problem"
    require_memory(
        per_point * sum(grid.size ** len(group) for group in groups),
        f"simulating {subject} at n = {grid.qubits}",
        f"{advice}. `qhd compile` and `qhd estimate` need no simulation.",
    )
    return groups
