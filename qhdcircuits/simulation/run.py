"""`simulate`: choosing an engine, and measuring the states that it gives."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from qhdcircuits.arrays import Complexes, Integers, joint
from qhdcircuits.compiler import Program
from qhdcircuits.errors import InputError
from qhdcircuits.memory import require_memory
from qhdcircuits.records import fresh_seed
from qhdcircuits.settings import ENGINES, require_counts, require_delta
from qhdcircuits.simulation.aer import AerEngine, is_quick
from qhdcircuits.simulation.fast import FastEngine
from qhdcircuits.simulation.heating import heating_warning
from qhdcircuits.simulation.kernels import default_threads
from qhdcircuits.simulation.result import Factor, Result
from qhdcircuits.simulation.success import SuccessProbability
from qhdcircuits.simulation.tables import Batch, Snapshot, mean

Observable = Callable[[float, Complexes], Any]


def simulate(
    program: Program,
    engine: str = "auto",
    *,
    shots: int = 0,
    seed: int | None = None,
    delta: float = 1.0,
    history: bool = True,
    observables: Mapping[str, Observable] | None = None,
    threads: int | None = None,
    aer_options: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Run a program once, and measure every iteration on the way.

    Args:
        program: From `compile_problem`.
        engine: `"aer-gates"` runs the fully decomposed circuit on Aer. `"aer"` runs the same
            circuit there in blocks. `"fast"` is an emulation with FFTs. `"auto"` takes `"aer"`
            while that is quick.
        shots: How many samples to draw from the exact final distribution.
        seed: For the samples. Without one, a seed is drawn and recorded.
        delta: The δ of the success probability.
        history: Measure every iteration, not only the first and the last.
        observables: Functions of the time and the amplitudes, recorded in the history by name.
        threads: By default, every core.
        aer_options: Passed to `AerSimulator`, such as `method` and `device`.
        progress: Called with the iterations done and their total.

    >>> from qhdcircuits import Problem, compile_problem
    >>> program = compile_problem(Problem("(x - 1)^2", (-2, 2)), qubits=4, method="gauge")
    >>> simulate(program).best_x
    {'x': 1.0}
    """
    require_counts(shots=shots, seed=seed, threads=threads)
    require_delta(delta)
    if engine not in ENGINES:
        raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    if engine == "auto":
        engine = "aer" if aer_options or is_quick(program) else "fast"
    if engine == "fast" and aer_options:
        raise InputError("the fast engine does not use Aer, so it takes no Aer options")
    dimension, steps = program.landscape.grid.dimension, program.settings.steps
    require_memory(32 * shots * (dimension + 1), f"drawing {shots:,} shots", "Use fewer.")

    runner: AerEngine | FastEngine
    if engine == "fast":
        runner = FastEngine(program, threads or default_threads())
    else:
        options = {"max_parallel_threads": threads or 0, **(aer_options or {})}
        runner = AerEngine(program, engine == "aer-gates", options)
    recorder = _Recorder(program, runner.batches, delta, observables or {})
    watched = range(steps + 1) if history else (0, steps)
    for k, snapshot in enumerate(runner.run(watched, bool(observables))):
        if snapshot is not None:
            recorder.record(k, final := snapshot)
        if progress:
            progress(k, steps)

    if seed is None and shots:
        seed = fresh_seed()
    factors = _factors(program, runner.batches, final)
    series = {name: np.array(values) for name, values in recorder.series.items()}
    grid_min = float(sum(factor.values.min() for factor in factors))
    heating = heating_warning(series["expected_f"] - grid_min, program.settings)
    warnings = [heating, program.budget.shortfall]
    return Result(
        inputs=program.inputs() | {"options": {"shots": shots, "seed": seed, "delta": delta}},
        engine=engine,
        grid_min=grid_min,
        success_is_exact=recorder.success.is_exact,
        ancilla_zero_probability=final.ancilla_zero_probability,
        warnings=[warning for warning in warnings if warning],
        history=series,
        factors=factors,
        sample_indices=_draw(factors, dimension, shots, seed),
    )


class _Recorder:
    """Turns snapshots into the series of a history."""

    def __init__(
        self,
        program: Program,
        batches: Sequence[Batch],
        delta: float,
        observables: Mapping[str, Observable],
    ) -> None:
        self._program, self._batches, self._observables = program, batches, observables
        self._constant = program.landscape.values.polynomial.constant
        self._objective = [batch.objective for batch in batches]
        self._gradient_norm = [batch.observed_gradient_norm for batch in batches]
        self.success = SuccessProbability(self._objective, delta)
        self.series: defaultdict[str, list[Any]] = defaultdict(list)

    def record(self, k: int, snapshot: Snapshot) -> None:
        time = float(self._program.evolution.schedule.times[k])
        row = {
            "iteration": k,
            "time": time,
            "expected_f": self._constant + mean(snapshot.probabilities, self._objective),
            "expected_gradient_norm": mean(snapshot.probabilities, self._gradient_norm),
            "success_probability": self.success(snapshot.probabilities),
        }
        if self._observables:
            if taken := row.keys() & self._observables.keys():
                raise InputError(f"the history already has a series named {min(taken)}")
            amplitudes = self._true_amplitudes(k, snapshot)
            row |= {name: observe(time, amplitudes) for name, observe in self._observables.items()}
        for name, value in row.items():
            self.series[name].append(value)

    def _true_amplitudes(self, k: int, snapshot: Snapshot) -> Complexes:
        """With the diagonal phase that the circuit has merged into the next iteration."""
        assert snapshot.amplitudes is not None
        is_last = k == self._program.settings.steps
        objective, gradient = (0, 0) if is_last else self._program.evolution.schedule.owed[k]
        arrays, groups = [], []
        for batch, amplitudes in zip(self._batches, snapshot.amplitudes, strict=True):
            angles = objective * batch.objective + (gradient and gradient * batch.gradient_norm)
            arrays += list(amplitudes * np.exp(-1j * angles))
            groups += batch.groups
        return joint(np.multiply, arrays, groups) * np.exp(-1j * objective * self._constant)


def _factors(program: Program, batches: Sequence[Batch], final: Snapshot) -> list[Factor]:
    batches[0].objective[0] += program.landscape.values.polynomial.constant
    return [
        Factor(
            group,
            final.probabilities[b][g],
            batch.objective[g],
            None if final.amplitudes is None else final.amplitudes[b][g],
        )
        for b, batch in enumerate(batches)
        for g, group in enumerate(batch.groups)
    ]


def _draw(factors: Sequence[Factor], dimension: int, shots: int, seed: int | None) -> Integers:
    indices = np.empty((shots, dimension), dtype=np.int64)
    generator = np.random.default_rng(seed)
    for factor in factors if shots else ():
        cumulative = np.cumsum(factor.probabilities)
        drawn = np.searchsorted(cumulative, generator.random(shots) * cumulative[-1], "right")
        own = np.unravel_index(drawn, factor.probabilities.shape)
        indices[:, list(factor.variables)] = np.column_stack(own)
    return indices
