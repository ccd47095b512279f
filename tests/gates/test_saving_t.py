"""The circuits that trade work qubits for T gates, followed gate by gate."""

import numpy as np
import pytest
import sympy
from dense import Dense, assert_cost_is_exact, random_state, x, y, z
from hypothesis import given
from hypothesis import strategies as st
from sparse import SparseState

from qhdcircuits import AnticommutatorEncoding, KineticPhase, Problem
from qhdcircuits.gates.base.cost_model import CostModel
from qhdcircuits.gates.gradient.alias import AliasEncoding
from qhdcircuits.gates.gradient.encoding import Slopes, by_tables, index_shares
from qhdcircuits.gates.primitives.fourier import AddedMomentumBasis
from qhdcircuits.gates.primitives.lookups import LookupShape
from qhdcircuits.gates.primitives.parity_phase import ParityPhase
from qhdcircuits.gates.primitives.phase_gradient import GradientRegister, added_phase
from qhdcircuits.gates.primitives.summed_phase import SummedPhase, bit_sum
from qhdcircuits.gates.primitives.table_phase import TablePhase
from qhdcircuits.simulation.lowering import Lowering

FOR_T = CostModel(goal="t")


def alone(gate):
    return GradientRegister(gate.cost.gradient_bits).lent_to(gate, gate.num_qubits)


def by_gates(gate, state):
    gate = alone(gate)
    return SparseState(gate.num_qubits, state).apply(gate).on_first(len(state).bit_length() - 1)


def by_blocks(gate, state):
    operations = Lowering()(gate)
    width = max(len(state).bit_length() - 1, *(max(qubits) + 1 for qubits, _ in operations))
    tensor = np.pad(state, (0, 2**width - len(state))).reshape([2] * width, order="F")
    for qubits, array in operations:
        moved = np.moveaxis(tensor, qubits, range(len(qubits)))
        flat = moved.reshape(2 ** len(qubits), -1, order="F")
        flat = array[:, None] * flat if array.ndim == 1 else array @ flat
        tensor = np.moveaxis(flat.reshape(moved.shape, order="F"), range(len(qubits)), qubits)
    return tensor.ravel("F")[: len(state)]


def assert_acts_as(gate, state, expected, tolerance=1e-10):
    for run in (by_gates, by_blocks):
        assert np.linalg.norm(run(gate, state) - expected) < tolerance, run.__name__
    assert_cost_is_exact(alone(gate))


@given(st.integers(1, 5), st.integers(0, 3))
def test_an_added_phase_is_the_phase_of_its_word(bits, extra):
    width = max(3, bits + extra)
    words, state = np.fft.fftfreq(2**bits, 2.0**-bits), random_state(2**bits)
    gate = added_phase(bits, width)
    assert_acts_as(gate, state, np.exp(2j * np.pi * words / 2**width) * state)
    assert gate.cost["toffoli"] == width - 2


@given(st.integers(2, 40), st.integers(1, 5), st.integers(0, 6), st.integers(0, 99))
def test_every_shape_of_look_up_reads_its_table(count, width, low, seed):
    address = (count - 1).bit_length()
    shape = LookupShape(count, 2 * width, min(low, address))
    halves = np.random.default_rng(seed).integers(2**width, size=(2, count), dtype=np.uint64)
    gate = shape.gate([(half, width) for half in halves])
    state = SparseState(gate.num_qubits, np.ones(count)).apply(gate)
    words = (1 << np.arange(2 * width)) @ state.bits[address : address + 2 * width]
    assert words.tolist() == (halves[0] + (halves[1] << np.uint64(width))).tolist()
    assert gate.cost["toffoli"] + gate.inverse().cost["toffoli"] == shape.toffolis
    assert gate.num_qubits == address + shape.width + shape.work
    assert_cost_is_exact(gate)
    assert_cost_is_exact(gate.inverse())


def test_more_qubits_buy_fewer_toffolis():
    shapes = [LookupShape.cheapest(4096, 20, room) for room in (11, 2000)]
    assert [shape.toffolis for shape in shapes] == [8188, 547]
    assert LookupShape.cheapest(4096, 20, 10) is None


@pytest.mark.parametrize("on_target", [False, True])
@pytest.mark.parametrize("low", [0, 2, 4])
def test_a_table_of_angles(low, on_target):
    angles = np.random.default_rng(low).normal(0, 10, 16)
    gate = TablePhase.of(LookupShape(16, 7, low), angles, on_target)
    rounded = np.rint(angles * 128 / (2 * np.pi)) * 2 * np.pi / 128
    phases = np.append(rounded, -rounded) if on_target else rounded
    state = random_state(len(phases))
    assert_acts_as(gate, state, np.exp(1j * phases) * state)


@given(st.lists(st.tuples(st.integers(1, 31), st.booleans(), st.integers(0, 3)), min_size=1))
def test_summed_strings(strings):
    gate = SummedPhase([bit_sum(5, tuple(strings))], np.array([0.37]), ParityPhase(5, [3], [0.2]))

    def signs(mask):
        return 1.0 - 2.0 * (np.bitwise_count(np.arange(32) & mask) % 2)

    total = sum((-1) ** negative * 2**power * signs(mask) for mask, negative, power in strings)
    state = random_state(32)
    assert_acts_as(gate, state, np.exp(0.37j * total + 0.2j * signs(3)) * state)


@given(st.integers(1, 6), st.integers(0, 5))
def test_the_added_transform_is_the_ladder(qubits, reach):
    gate, state = AddedMomentumBasis(qubits, min(reach, qubits - 1)), random_state(2**qubits)
    assert_acts_as(gate, state, by_blocks(gate, state))
    assert gate.cost["rotations"] == 0


@pytest.mark.parametrize("kinetic", ["spectral", "finite-difference"])
@pytest.mark.parametrize("boundary", ["periodic", "hard"])
def test_the_kinetic_phase(boundary, kinetic):
    dense = Dense(x * y, {"x": (0, 3), "y": (0, 1)}, [5, 1], boundary, kinetic)
    gate, state = KineticPhase(dense.landscape, 0.01, _model=FOR_T), random_state(64)
    values, vectors = np.linalg.eigh(dense.kinetic)
    assert_acts_as(gate, state, vectors @ (np.exp(-0.01j * values) * (vectors.conj().T @ state)))
    assert gate.cost.synthesized < 0.7 * KineticPhase(dense.landscape, 0.01).cost.synthesized


def alias(landscape, tolerance):
    variables = range(landscape.grid.dimension)
    shares = index_shares(landscape, variables)
    return AliasEncoding(landscape, variables, shares, tolerance, FOR_T)


@given(st.integers(0, 99), st.integers(1, 5), st.integers(1, 3), st.booleans())
def test_alias_sampling_has_the_gradient_as_its_mean(seed, size, qubits, controlled):
    generator = np.random.default_rng(seed)
    Q = generator.normal(size=(size, size)) * generator.integers(2, size=(size, size))
    terms = [f"{Q[j, k]:.3f}*x{j}*x{k}" for j in range(size) for k in range(size)]
    problem = Problem(
        " + ".join([*terms, "x0"]), (-0.5, 0.5), variables=[f"x{j}" for j in range(size)]
    )
    landscape = problem.on_grid(qubits)
    encoding = alias(landscape, 0.1)
    indices = generator.integers(2**qubits, size=size)
    slopes = problem.gradient(landscape.grid.points(indices))

    reflection, data = encoding.reflection(controlled), size * qubits
    flags = range(data, data + encoding.prepare.num_qubits)
    state = SparseState(reflection.num_qubits)
    state.bits[:data, 0] = (indices[:, None] >> np.arange(qubits) & 1).ravel()
    state.bits[flags.stop, 0] = controlled
    state.apply(encoding.prepare, flags)
    probabilities = dict(zip(map(bytes, state.bits.T), state.amplitudes.conj(), strict=True))
    state.apply(reflection)
    overlaps = np.array([probabilities[bytes(row)] for row in state.bits.T]) * state.amplitudes
    index = (1 << np.arange(encoding.index)) @ state.bits[data : data + encoding.index]
    means = np.bincount(index, overlaps.real, size)[:size] * encoding.norms.sum()
    assert np.abs(means - slopes).sum() <= 0.1
    assert_cost_is_exact(reflection)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_swaps_and_alias_sampling_encode_the_anticommutator(boundary):
    qubits = 2 if boundary == "periodic" else 1
    dense = Dense(x * y - 2 * y * z + z**2 + x, dict.fromkeys("xyz", (0, 1)), qubits, boundary)
    gate = AnticommutatorEncoding(
        dense.landscape, None, alias(dense.landscape, 0.6), _model=FOR_T, _swaps=True
    )
    state = random_state(8**qubits)
    expected = dense.anticommutator @ state / gate.normalization
    assert_acts_as(gate, state, expected, tolerance=0.1 * np.linalg.norm(expected))
    np.testing.assert_allclose(by_gates(gate, state), by_blocks(gate, state), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("expression", "qubits"), [(sympy.cos(3 * x), [4]), (sympy.cos(x) * y + x**3, [3, 1])]
)
@pytest.mark.parametrize("controlled", [False, True])
def test_a_looked_up_gradient_is_within_its_tolerance(expression, qubits, controlled):
    dense = Dense(expression, dict.fromkeys("xy"[: len(qubits)], (0, 1)), qubits)
    gradient = by_tables(Slopes(dense.landscape, tuple(range(len(qubits))), FOR_T, 0.1))
    gate = AnticommutatorEncoding(dense.landscape, None, gradient, _model=FOR_T)
    assert gradient.reflection(controlled).cost.gradient_bits
    assert_cost_is_exact(alone(gradient.reflection(controlled)))
    if not controlled:
        state = random_state(16)
        expected = dense.anticommutator @ state / gate.normalization
        assert_acts_as(gate, state, expected, 0.1 * np.pi * 2 ** qubits[0] / gate.normalization)
