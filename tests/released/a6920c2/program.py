"""A user's script, written against release a6920c2. It must run unchanged on every later one."""

import json

import numpy as np
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector

import qhdcircuits as qhd

assert qhd.Settings().oracle == "phase"
settings = qhd.Settings(qubits={"x": 2, "y": 3}, boundary=["hard", "periodic"], steps=3)
assert qhd.Settings(**json.loads(json.dumps(settings.as_dict()))) == settings

problem = qhd.Problem("(x - y)^2 + sin(3x)", (-1, 1))
program = qhd.compile_problem(problem, settings, method="gauge", epsilon=1e-6)
assert program.grid.shape == (4, 8)
assert [axis.name for axis in program.grid.axes] == ["x", "y"]
assert np.allclose(program.grid.axes[0].points(), [-0.75, -0.25, 0.25, 0.75])
result = qhd.simulate(program, "fast", shots=50, seed=1)
state = Statevector(qhd.flatten(program.circuit())).data[:32]
assert np.linalg.norm(state - result.amplitudes.ravel("F")) < 1e-6
assert np.isclose(qhd.simulate(program, "mps", bond=8).expected_f, result.expected_f)
assert result.sample_set.values.shape == (50,)

# A program's settings hold the automatic schedule, and replay it.
assert program.settings.step_size > 0
replayed = qhd.compile_problem(problem, qhd.Settings(**program.settings.as_dict()))
assert np.allclose(qhd.simulate(replayed, "fast").amplitudes, result.amplitudes)
assert program.changed(steps=4).settings.step_size == program.settings.step_size
assert program.changed(steps=4, step_size=None).settings.step_size != program.settings.step_size

for_t = program.changed(qubits=6, oracle="auto", goal="t", max_qubits=120, epsilon=1e-3)
report = qhd.estimate(for_t)
assert report.gates["t"] < qhd.estimate(for_t.changed(oracle="phase", goal="cx")).gates["t"]
assert for_t.num_qubits <= 120
assert all(term["construction"] for term in report.terms)

large = qhd.compile_problem(qhd.load_problem("ackley:10")[0], qubits=4, steps=2, method="gauge")
assert large.settings.oracle == "auto"
assert qhd.estimate(large).gates["toffoli"] > 0

oracles = qhd.ArithmeticOracles(problem.on_grid(2), goal="t")
assert np.allclose(oracles.objective_oracle(1e-6).evaluate([[2, 0]]), 1, atol=1e-6)

disc = qhd.Problem("x + y", (-2, 2), constraints=["x^2 + y^2 <= 2"])
solution = qhd.solve(disc, qubits=4, seed=1)
assert solution.feasible
assert np.isclose(solution.fun, -2)

well = qhd.Problem("(x^2 - 1)^2 + x/2", (-2, 2))
schedule = qhd.tune(well, qubits=3, steps=2, starts=2)
tuned = qhd.compile_problem(well, schedule=qhd.TunedSchedule(**{
    name: getattr(schedule, name) for name in ("potential", "kinetic", "settings")
}))
assert tuned.settings.steps == 2
parameterized = qhd.parameterize(tuned, GenericBackendV2(5, seed=1))
assert len(parameterized.values_of(tuned)) == parameterized.circuit.num_parameters

table = qhd.sweep(well, {"boundary": ["hard", "reflecting"]}, jobs=1, qubits=3, steps=4)
assert len(table.rows) == 2
