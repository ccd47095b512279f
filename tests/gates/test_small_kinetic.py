import numpy as np
import pytest
from qiskit.quantum_info import Operator

from qhdcircuits.gates.kinetic.small import SmallKineticPhase
from qhdcircuits.grid.axis import Axis

WAVES = {
    "periodic": lambda m, u: np.exp(2j * np.pi * m * u),
    "reflecting": lambda m, u: np.cos(np.pi * m * u),
    "hard": lambda m, u: np.sin(np.pi * (m + 1) * u),
}


@pytest.mark.parametrize("kinetic", ["spectral", "finite-difference"])
@pytest.mark.parametrize("boundary", WAVES)
@pytest.mark.parametrize("qubits", [1, 2])
def test_each_standing_wave_gets_the_phase_of_its_energy(qubits, boundary, kinetic):
    gate, size = SmallKineticPhase(Axis("x", -1, 3, qubits, boundary, kinetic), 0.037), 2**qubits
    for m in range(size):
        wave = WAVES[boundary](m, (np.arange(size) + 0.5) / size)
        k = np.pi * {"periodic": 2 * min(m, size - m), "reflecting": m, "hard": m + 1}[boundary]
        energy = k**2 if kinetic == "spectral" else (2 * size * np.sin(k / 2 / size)) ** 2
        expected = np.exp(-0.037j * energy) * wave
        np.testing.assert_allclose(Operator(gate).data @ wave, expected, rtol=0, atol=1e-13)
    most = 0 if qubits == 1 else 2 if boundary == "periodic" else 6
    assert gate.cost["cx"] <= most
