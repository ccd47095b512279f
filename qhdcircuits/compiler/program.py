"""`compile_problem` and the `Program` that it gives.

Compiling fills in the schedule, lays the problem on its grid, shares out ε and chooses the shapes
of the gates. It makes no elementary gate: those come when a circuit is flattened or exported.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qhdcircuits.arithmetic.custom import CustomOracles
from qhdcircuits.compiler.budget import ErrorBudget
from qhdcircuits.compiler.evolution import Evolution, Shapes
from qhdcircuits.compiler.inputs import Inputs
from qhdcircuits.compiler.planning import planned
from qhdcircuits.gates.base.named_gate import Block, NamedGate
from qhdcircuits.gates.initial_state import (
    InitialState,
    StatePreparation,
    state_preparation,
)
from qhdcircuits.gates.potential.phase import QUERIES
from qhdcircuits.grid.grid import Grid
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.problem.model import Problem, require_problem
from qhdcircuits.schedules.automatic import automatic_settings
from qhdcircuits.schedules.relief import relief_of
from qhdcircuits.schedules.rules import Unstated
from qhdcircuits.schedules.schedule import Schedule
from qhdcircuits.schedules.settings import Settings
from qhdcircuits.support.errors import InputError, TooLargeError
from qhdcircuits.support.records import versions
from qhdcircuits.synthesis.families import fits_strings
from qhdcircuits.synthesis.walsh import fits

_TOOK_AUTO = (
    "a term is too large for phase oracles, so each term has got its cheapest construction, as "
    "with --oracle auto. The circuit has work qubits for that."
)


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """A compiled problem. Simulators, the estimator and the exporters all read its gates.

    Attributes:
        problem: As it was given.
        settings: As given, with an automatic schedule filled in. They replay the same circuit.
        budget: How epsilon is shared out.
        initial_state, oracles: As they were given to `compile_problem`.
        notes: The problem's warnings, and what the compiler chose by itself.
    """

    problem: Problem
    settings: Settings
    budget: ErrorBudget
    preparation: StatePreparation
    evolution: Evolution
    initial_state: InitialState = None
    oracles: CustomOracles | None = None
    notes: tuple[str, ...] = ()
    #: Why the circuit can be emulated but not built, if that is so.
    obstacle: str | None = None

    def __repr__(self) -> str:
        return f"<Program for {self.problem.description}: {self.num_qubits} qubits>"

    @property
    def landscape(self) -> Landscape:
        return self.evolution.landscape

    @property
    def grid(self) -> Grid:
        """The points of every variable."""
        return self.landscape.grid

    @property
    def schedule(self) -> Schedule:
        """The weights of every exponential."""
        return self.evolution.schedule

    @property
    def shapes(self) -> Shapes:
        """One gate of each shape that the iterations use."""
        return self.evolution.shapes

    @property
    def num_qubits(self) -> int:
        """The width of the circuit, ancillas included."""
        return self.evolution.num_qubits + self.evolution.gradient_register.num_qubits

    @property
    def num_ancillas(self) -> int:
        """The qubits that are no variable's."""
        return self.num_qubits - self.grid.num_qubits

    def changed(self, **changes: Any) -> "Program":
        """The same problem, compiled with the settings in `changes` replaced.

        An automatic schedule stays as it was chosen, unless `step_size=None` is among them.

        Raises:
            InputError: As `compile_problem` does.
        """
        if changes.get("step_size", self.settings.step_size) is None:
            changes = dict.fromkeys(("t0", "unit_box", "objective_scale")) | changes
        return compile_problem(
            self.problem,
            self.settings.changed(**changes),
            initial_state=self.initial_state,
            oracles=self.oracles,
        )

    def steps(self) -> Iterator[list[NamedGate]]:
        """The gates that lead to each of the states 0 … K, the closing phase included."""
        yield [self.preparation]
        for k in range(1, self.settings.steps):
            yield [self.iteration(k)]
        last = self.iteration(self.settings.steps)
        yield [last, self._alone(self.shapes.closing)] if self.shapes.closing else [last]

    def iteration(self, k: int) -> NamedGate:
        """The gate of iteration `k`, counted from 1.

        Raises:
            InputError: If there is no such iteration.
        """
        if not 1 <= k <= self.settings.steps:
            raise InputError(f"the iterations are 1 to {self.settings.steps}, and there is no {k}")
        return self._alone(self.evolution.iteration(k))

    def _alone(self, gate: NamedGate) -> NamedGate:
        """With a phase-gradient register of its own, if the program has one."""
        return self.evolution.gradient_register.lent_to(gate, self.evolution.num_qubits)

    def gate(self, measure: bool = False) -> NamedGate:
        """The whole algorithm as one gate, from the zero state.

        With `measure` it leaves out a closing diagonal phase, which no measurement can see.
        """
        self.require_gates()
        gates = [self.preparation, self.evolution, None if measure else self.shapes.closing]
        present = [gate for gate in gates if gate is not None]
        parts = self.evolution.gradient_register.around(present, self.evolution.num_qubits)
        return Block("qhd", self.num_qubits, parts)

    def circuit(self, measure: bool = False) -> QuantumCircuit:
        """A circuit of named gates, which `flatten` decomposes.

        Args:
            measure: Read the variables into the register `point`, and the ancillas, which should
                all be zero, into `leak`.

        Returns:
            A circuit in which variable j has the register `var{j}`, and ancillas follow.

        Raises:
            InputError: If double precision cannot deliver epsilon.
        """
        self.require_precision()
        data, ancillas = self.grid.num_qubits, self.num_ancillas
        circuit = QuantumCircuit(
            *(QuantumRegister(axis.qubits, f"var{j}") for j, axis in enumerate(self.grid)),
            name="qhd",
        )
        if ancillas:
            circuit.add_register(QuantumRegister(ancillas, "ancilla"))
        for gate, qubits in self.gate(measure).parts():
            circuit.append(gate, qubits, copy=False)
        if measure:
            circuit.add_register(ClassicalRegister(data, "point"))
            if ancillas:
                circuit.add_register(ClassicalRegister(ancillas, "leak"))
            circuit.measure(circuit.qubits, circuit.clbits)
        return circuit

    def inputs(self, **options: Any) -> Inputs:
        """The problem, settings and package versions, and any options of a run, as JSON values."""
        problem = self.problem.as_dict()
        problem["initial_state"] = self.preparation.description
        settings = self.settings.as_dict() | ({"oracle": "custom"} if self.oracles else {})
        inputs = Inputs(problem=problem, settings=settings, versions=versions())
        if options:
            inputs["options"] = options
        return inputs

    def require_gates(self) -> None:
        """Raise if no oracle could be found, so that the program can only be emulated."""
        if self.obstacle:
            raise InputError(self.obstacle)

    def require_precision(self) -> None:
        """Raise unless the gates can deliver epsilon in double precision. Counting needs less."""
        self.require_gates()
        if self.budget.shortfall:
            raise InputError(self.budget.shortfall)


def compile_problem(
    problem: Problem,
    settings: Settings | None = None,
    *,
    initial_state: InitialState = None,
    oracles: CustomOracles | None = None,
    **changes: Any,
) -> Program:
    """Compile gradient-based QHD for a problem. Gates are decomposed only when needed.

    Args:
        problem: The objective and its box.
        settings: How to compile. Keyword arguments replace single settings.
        initial_state: A `Gaussian`, amplitudes with one axis for each variable, or a circuit or
            a `Statevector` on the variables' qubits. By default it is the ground state of p²,
            which is uniform unless there are hard walls.
        oracles: Your own circuits for f and ∇f. They set `oracle` to `"arithmetic"`, and as
            one call gives the whole gradient, they turn `split_groups` off.

    Returns:
        The program, for `simulate`, `estimate`, `export`, `route` or `sample`.

    Raises:
        InputError: If a setting is not allowed, or f is not finite on the grid.

    >>> program = compile_problem(Problem("cube-wave"), qubits=3, steps=10, method="gauge")
    >>> program.circuit().num_qubits
    6
    """
    require_problem(problem)
    settings = (settings or Settings()).changed(**changes).for_variables(problem.variables)
    if oracles is not None:
        if not isinstance(oracles, CustomOracles):
            raise InputError(
                "oracles must be CustomOracles. To choose a built-in kind, use oracle."
            )
        settings = settings.changed(oracle="arithmetic", split_groups=False)
    if problem.constraints:
        settings = settings.changed(penalty=settings.penalty or problem.usual_penalty)
    landscape = problem.on_grid(
        settings.qubits,
        unit_box=settings.step_size is None or bool(settings.unit_box),
        boundary=settings.boundary,
        kinetic=settings.kinetic,
        penalty=settings.penalty,
    )
    if settings.step_size is None:
        settings = automatic_settings(landscape, settings)
    notes = problem.warnings
    if tuned := settings.schedule:
        scale = settings.objective_scale or relief_of(landscape).height or 1.0
        settings = settings.changed(objective_scale=scale)
        notes += (tuned.label(problem.description),)
    settings = settings.changed(
        t0=settings.t0 or 0.0,
        unit_box=landscape.unit_box,
        objective_scale=settings.objective_scale or 1.0,
    )
    preparation = state_preparation(landscape.grid, initial_state)
    schedule, given_state = Schedule.of(settings), copy.deepcopy(initial_state)

    def compiled(settings: Settings) -> Program:
        budget, evolution = planned(landscape, schedule, settings, oracles)
        parts = budget, preparation, evolution
        return Program(problem, settings, *parts, given_state, oracles, notes)

    if not isinstance(settings.oracle, Unstated):
        return compiled(settings)
    try:
        program: Program | None = compiled(settings)
    except TooLargeError:
        program = None
    # A penalty may couple all the variables, and so should not have to be a table.
    if program is not None and not problem.constraints and _fits_phase_oracles(landscape, schedule):
        return program
    try:
        automatic = compiled(settings.changed(oracle="auto"))
        notes = automatic.notes if problem.constraints else (*automatic.notes, _TOOK_AUTO)
        return replace(automatic, notes=notes)
    except InputError as error:
        if program is None:
            raise
        if problem.constraints and _fits_phase_oracles(landscape, schedule):
            return program
        # An emulation needs no oracle, so only building or counting the gates is refused.
        return replace(program, obstacle=str(error))


def _fits_phase_oracles(landscape: Landscape, schedule: Schedule) -> bool:
    grid, f = landscape.grid, landscape.objective
    is_quadratic = not f.terms and f.polynomial.degrees.max(initial=0) <= 2
    if is_quadratic or all(fits(1 << n, n) for n in map(grid.qubits_of, landscape.groups)):
        return True
    queries = compress(QUERIES, np.abs(schedule.potential).max(axis=0))
    return all(fits_strings(landscape.function_for(query), grid) for query in queries)


def require_program(program: object) -> None:
    """Raise unless a public function was given a compiled program."""
    if not isinstance(program, Program):
        raise InputError("the first argument must be a Program, from compile_problem")
