"""From a problem and settings to a circuit."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qhdcircuits.arithmetic.custom import CheckedOracles, CustomOracles
from qhdcircuits.arithmetic.oracles import ArithmeticOracles
from qhdcircuits.autoschedule import automatic_settings
from qhdcircuits.budget import ErrorBudget
from qhdcircuits.errors import InputError
from qhdcircuits.evolution import Evolution
from qhdcircuits.gates.base import Block, NamedGate
from qhdcircuits.gates.initial_state import Gaussian, StatePreparation, state_preparation
from qhdcircuits.gates.oracles import Oracles, PhaseOracles
from qhdcircuits.problem.landscape import Landscape
from qhdcircuits.problem.model import Problem, require_problem
from qhdcircuits.records import versions
from qhdcircuits.schedule import Schedule
from qhdcircuits.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """A compiled problem. Simulators, the estimator and the exporters all read its gates.

    Attributes:
        settings: As given, with an automatic schedule filled in. They replay the same circuit.
        budget: How epsilon is shared out.
        oracles: Your own oracle circuits, if you gave any.
    """

    problem: Problem
    settings: Settings
    budget: ErrorBudget
    preparation: StatePreparation
    evolution: Evolution
    oracles: CustomOracles | None = None

    def __repr__(self) -> str:
        return f"<Program for {self.problem.description}: {self.num_qubits} qubits>"

    @property
    def landscape(self) -> Landscape:
        return self.evolution.landscape

    @property
    def num_qubits(self) -> int:
        return self.evolution.num_qubits

    def iteration(self, k: int) -> NamedGate:
        """The gate of iteration k, for k = 1 … K."""
        if not 1 <= k <= self.settings.steps:
            raise InputError(f"the iterations are 1 to {self.settings.steps}, and there is no {k}")
        return self.evolution.iteration(k)

    def gate(self, measure: bool = False) -> NamedGate:
        """The whole algorithm as one gate, from the zero state.

        With `measure` it leaves out a closing diagonal phase, which no measurement can see.
        """
        gates = [self.preparation, self.evolution, None if measure else self.evolution.closing]
        parts = [(gate, range(gate.num_qubits)) for gate in gates if gate is not None]
        return Block("qhd", self.num_qubits, parts)

    def circuit(self, measure: bool = False) -> QuantumCircuit:
        """A circuit of named gates. Variable j has register `var{j}`, and ancillas follow.

        With `measure`, the variables are read into the register `point`, and the ancillas, which
        should all be zero, into `leak`.
        """
        self.require_precision()
        grid, data = self.landscape.grid, self.landscape.num_qubits
        circuit = QuantumCircuit(
            *(QuantumRegister(grid.qubits, f"var{j}") for j in range(grid.dimension)), name="qhd"
        )
        if ancillas := self.num_qubits - data:
            circuit.add_register(QuantumRegister(ancillas, "ancilla"))
        for gate, qubits in self.gate(measure).parts():
            circuit.append(gate, qubits, copy=False)
        if measure:
            circuit.add_register(ClassicalRegister(data, "point"))
            if ancillas:
                circuit.add_register(ClassicalRegister(ancillas, "leak"))
            circuit.measure(circuit.qubits, circuit.clbits)
        return circuit

    def inputs(self) -> dict[str, Any]:
        """The problem, settings and package versions as JSON values, for saving with a result."""
        problem = self.problem.as_dict() | {"initial_state": self.preparation.description}
        settings = self.settings.as_dict() | ({"oracle": "custom"} if self.oracles else {})
        return {"problem": problem, "settings": settings, "versions": versions()}

    def require_precision(self) -> None:
        """Raise if double precision cannot deliver epsilon. Counting gates does not need it."""
        if self.budget.shortfall:
            raise InputError(self.budget.shortfall)


def compile_problem(
    problem: Problem,
    settings: Settings | None = None,
    *,
    initial_state: Gaussian | QuantumCircuit | ArrayLike | None = None,
    oracles: CustomOracles | None = None,
    **changes: Any,
) -> Program:
    """Compile gradient-based QHD for a problem. Gates are decomposed only when needed.

    Args:
        problem: The objective and its box.
        settings: How to compile. Keyword arguments replace single settings.
        initial_state: A `Gaussian`, amplitudes with one axis for each variable, or a circuit on
            the variables' qubits. By default the state is uniform.
        oracles: Your own circuits for f and ∇f. They set `oracle` to `"arithmetic"`, and as
            one call gives the whole gradient, they turn `split_groups` off.

    >>> program = compile_problem(Problem("cube-wave"), qubits=3, steps=10, method="gauge")
    >>> program.circuit().num_qubits
    6
    """
    require_problem(problem)
    settings = (settings or Settings()).changed(**changes)
    if oracles is not None:
        if not isinstance(oracles, CustomOracles):
            raise InputError(
                "oracles must be CustomOracles. To choose a built-in kind, use oracle."
            )
        settings = settings.changed(oracle="arithmetic", split_groups=False)
    if settings.step_size is None:
        settings = automatic_settings(problem, settings)
    unit_box, scale = bool(settings.unit_box), settings.objective_scale or 1.0
    settings = settings.changed(t0=settings.t0 or 0.0, unit_box=unit_box, objective_scale=scale)
    landscape = problem.on_grid(settings.qubits, unit_box=unit_box)
    preparation = state_preparation(landscape.grid, initial_state)
    return assemble(problem, settings, landscape, preparation, oracles)


def assemble(
    problem: Problem,
    settings: Settings,
    landscape: Landscape,
    preparation: StatePreparation,
    custom: CustomOracles | None = None,
) -> Program:
    """The program for settings that have been filled in."""
    schedule = Schedule.of(settings)
    oracles: Oracles
    if custom is not None:
        oracles = CheckedOracles(custom, landscape)
    elif settings.oracle == "arithmetic":
        oracles = ArithmeticOracles(landscape)
    else:
        oracles = PhaseOracles(landscape, settings.native_rzz)
    budget = ErrorBudget.of(settings.epsilon, landscape, schedule, oracles.rounds_gradient)
    evolution = Evolution(landscape, schedule, settings, budget, oracles)
    return Program(problem, settings, budget, preparation, evolution, custom)


def require_program(program: object) -> None:
    """Raise unless a public function was given a compiled program."""
    if not isinstance(program, Program):
        raise InputError("the first argument must be a Program, from compile_problem")
