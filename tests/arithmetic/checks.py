"""References for the oracles. Values and gradients come from mpmath, not from the package."""

import re
from collections import Counter
from itertools import accumulate

import mpmath
import numpy as np
import scipy.linalg

from qhdcircuits.gates.base.named_gate import NamedGate
from qhdcircuits.gates.primitives.classical import run_classically


def run_on_integers(gate, sizes, rows):
    """The registers after the gate, for each row of their values. Work qubits must end at zero."""
    bits = [[v >> b & 1 for v, n in zip(row, sizes, strict=True) for b in range(n)] for row in rows]
    after = run_classically(gate, np.array(bits, dtype=np.uint8).T)
    assert not after[sum(sizes) :].any()
    spans = list(zip(accumulate(sizes, initial=0), sizes, strict=False))
    return [
        tuple(sum(state[start + b] << b for b in range(n)) for start, n in spans)
        for state in after.T.tolist()
    ]


def assert_cost_is_exact(gate):
    """Hold the declared cost to a walk through every elementary gate."""
    names, busy = Counter(), [0] * gate.num_qubits

    def walk(gate, wires):
        names[gate.name] += 1
        assert len(set(wires)) == len(wires) == gate.num_qubits
        if isinstance(gate, NamedGate):
            for part, qubits in gate.parts():
                walk(part, [wires[qubit] for qubit in qubits])
            return
        names[gate.num_qubits] += 1
        finish = 1 + max(busy[wire] for wire in wires)
        for wire in wires:
            busy[wire] = finish

    walk(gate, range(gate.num_qubits))
    counted = {
        "cx": names["cx"],
        "one_qubit": names[1],
        "rotations": names["rx"] + names["ry"] + names["rz"],
        "toffoli": names["and_gate"],
        "uncompute": names["and_gate_dg"],
        "f": names["oracle_f"] + names["oracle_f_dg"],
        "grad": names["oracle_grad"] + names["oracle_grad_dg"],
    }
    assert {kind: gate.cost[kind] for kind in counted} == counted
    assert gate.cost.depth >= max(busy)


def values_and_gradients(text, names, points):
    """A test's own formula, read by Python and differentiated numerically by mpmath."""
    source = re.sub(r"\b([\d.]+)(?=[a-df-z(])", r"\1*", text).replace("^", "**")
    function = eval(f"lambda {', '.join(names)}: mpf({source})", dict(vars(mpmath)))
    with mpmath.workdps(30):
        rows = [[mpmath.mpf(x) for x in point] for point in points.tolist()]
        values = [function(*row) for row in rows]
        orders = np.eye(len(names), dtype=int).tolist()
        gradients = [[mpmath.diff(function, row, order) for order in orders] for row in rows]
    return np.array(values, dtype=float), np.array(gradients, dtype=float)


def exact_state(program):
    """The final state by dense linear algebra, from the formulas of the paper."""
    problem, s = program.problem, program.settings
    size, bounds = 2**s.qubits, list(problem.bounds.values())
    axes = [np.linspace(lo, hi, size, endpoint=False) for lo, hi in bounds]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    f, v = values_and_gradients(problem.objective, problem.variables, points)
    fourier, momenta = np.fft.fft(np.eye(size), norm="ortho"), []
    for j, (lo, hi) in enumerate(bounds):
        p = fourier.conj().T * (2 * np.pi * np.fft.fftfreq(size, (hi - lo) / size)) @ fourier
        momenta.append(np.kron(np.kron(np.eye(size**j), p), np.eye(size ** (len(axes) - j - 1))))
    laplacian, norm = sum(p @ p for p in momenta), (v**2).sum(axis=1)
    h2 = s.alpha / 2 * sum(p * v[:, j] + v[:, [j]] * p for j, p in enumerate(momenta))

    h, is_gauge = s.step_size, s.method == "gauge"
    state = np.exp(1j * is_gauge * s.alpha * s.t0**3 * f) / np.sqrt(len(f))
    for t in s.t0 + h * np.arange(1, s.steps + 1):
        if is_gauge:
            h3 = (t**3 + (s.gamma - 3 * s.alpha) * t**2) * f + s.beta / 2 * t**3 * norm
            state = np.exp(-1j * h * h3) * state
        else:
            h3 = (t**3 + s.gamma * t**2) * f + (s.alpha**2 + s.beta) / 2 * t**3 * norm
            state = scipy.linalg.expm(-1j * h * h2) @ (np.exp(-1j * h * h3) * state)
        state = scipy.linalg.expm(-1j * h * laplacian / (2 * t**3)) @ state
    return (np.exp(-1j * is_gauge * s.alpha * t**3 * f) * state).reshape((size,) * len(axes))
