"""One list of examples, which holds every kind of named gate to its own parts.

The examples are small programs. The gates inside them are found by walking their parts, and the
narrowest of each class is checked. If each class agrees with its parts, so does every circuit.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from dense import random_state
from gates.test_saving_t import alone, by_blocks, by_gates

from qhdcircuits import Cost, NamedGate, Problem, compile_problem, simulate
from qhdcircuits.gates.base.named_gate import cost_of
from qhdcircuits.gates.primitives.phase_gradient import AddedPhase
from qhdcircuits.simulation.lowering import Lowering

STEP = {"steps": 1, "step_size": 0.1, "t0": 1, "alpha": -0.3, "epsilon": 0.01}
GAUGE, FOR_T = {"method": "gauge"}, {"goal": "t", "max_qubits": 10**4}
FIT = " + ".join(f"(a*exp(-{k}*b) - c)^2" for k in (1, 2, 3))
#: Each is an objective on [−1, 1] with its settings. Those that Aer can hold come first.
SIMULATED = [
    ("x^2*y", {"qubits": [3, 1], "boundary": ["hard", "periodic"]}),
    ("cos(3x)", {"qubits": 3, "method": "gqsp", "kinetic": "finite-difference"}),
    ("x*y + cos(y)", {"qubits": 2, "method": "gqsp", "oracle": "arithmetic"}),
    ("x*y", {"qubits": 4, "epsilon": 1e-9} | GAUGE | FOR_T),
    ("cos(3x)", {"qubits": 5} | GAUGE | FOR_T),
    ("cos(5(x + y)) + x^2", {"qubits": 4, "oracle": "auto"} | GAUGE),
    ("x^2", {"qubits": 2, "target": 0.1, "amplify": 1, "oracle": "arithmetic"} | GAUGE),
]
COUNTED = [
    ("(1.31x - 0.7y)^4", {"qubits": [9, 10], "oracle": "arithmetic", "epsilon": 0.5} | GAUGE),
    ("sum(x[i]*x[i+1], i=1..7)", {"qubits": 4, "method": "gqsp", "epsilon": 0.5} | FOR_T),
    (FIT, {"qubits": 5, "method": "gqsp", "oracle": "arithmetic", "max_qubits": 520}),
]
KINDS = ("cx", "rzz", "one_qubit", "rotations", "toffoli", "uncompute")
_WALKED_OF_A_CLASS, _MOST_DENSE_QUBITS = 8, 9


def program_of(text, settings):
    return compile_problem(Problem(text, (-1, 1)), **STEP | settings)


@cache
def narrowest():
    found = {}
    for example in SIMULATED + COUNTED:
        program, walked = program_of(*example), Counter()
        pending = [program.gate(), program.iteration(1), program.evolution]
        while pending:
            gate = pending.pop()
            if isinstance(getattr(gate, "gate", None), AddedPhase):
                continue
            if type(gate) not in found or gate.num_qubits < found[type(gate)].num_qubits:
                found[type(gate)] = gate
            walked[type(gate), gate.name] += 1
            if type(gate) is not AddedPhase and walked[type(gate), gate.name] <= _WALKED_OF_A_CLASS:
                pending += [part for part, _ in gate.parts() if isinstance(part, NamedGate)]
    return found


def overriding(member, base=NamedGate):
    """The package's classes that have a version of this member of their own."""
    for kind in base.__subclasses__():
        if member in vars(kind) and kind.__module__.startswith("qhdcircuits."):
            yield kind
        yield from overriding(member, kind)


def example_of(kind):
    gates = [gate for gate in narrowest().values() if isinstance(gate, kind)]
    assert gates, f"add an example that has a {kind.__name__}"
    return min(gates, key=lambda gate: gate.num_qubits)


def cases(member, but=()):
    kinds = [kind for kind in overriding(member) if kind.__name__ not in but]
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: kind.__name__)


pytestmark = pytest.mark.xdist_group("examples")


# An emulated potential has no parts.
@cases("_cost_of_parts", but=["_Emulated"])
def test_a_closed_form_counts_the_parts(kind):
    gate = example_of(kind)
    parts = (gate if kind is not AddedPhase else alone(gate).definition.data[1].operation).parts()
    counted = Cost.total([cost_of(part) for part, _ in parts])
    assert {name: gate.cost[name] for name in KINDS} == {name: counted[name] for name in KINDS}


# The blocks of linear forms are as wide as the problem. tests/constructions runs them on Aer.
# A reflection or a gate with a register agrees with its blocks only on prepared ancillas, so these
# are tested inside the gates that prepare them.
@cases("blocks", but=["_FormsPhase", "_Reflection", "_WithRegister"])
def test_the_blocks_act_as_the_parts(kind):
    gate = example_of(kind)
    width = 1 + max(max(qubits) for qubits, _ in Lowering()(gate))
    if kind.__name__ == "KineticPhase":
        width = gate.landscape.num_qubits
    state = random_state(2**width)
    if width > _MOST_DENSE_QUBITS:
        state *= np.random.default_rng(0).random(len(state)) < 256 / len(state)
    np.testing.assert_allclose(by_gates(gate, state), by_blocks(gate, state), rtol=0, atol=1e-10)


@pytest.mark.parametrize("example", SIMULATED, ids=lambda example: example[0])
def test_the_emulation_is_within_epsilon_of_the_blocks(example):
    program = program_of(*example)
    blocks, emulation = (simulate(program, engine).amplitudes for engine in ("aer", "fast"))
    assert np.linalg.norm(blocks - emulation) <= program.settings.epsilon
