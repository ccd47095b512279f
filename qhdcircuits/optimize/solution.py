"""`Solution`: the answer of `solve`, with the circuits and the samples that led to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from qhdcircuits.compiler.program import Program
from qhdcircuits.optimize.boxes import inside
from qhdcircuits.optimize.constrained import multipliers_at
from qhdcircuits.problem.constraints import Constraint
from qhdcircuits.problem.model import Problem
from qhdcircuits.resources.report import Report, estimate
from qhdcircuits.results.result import Result
from qhdcircuits.results.sample_set import Sampled, SampleSet
from qhdcircuits.results.samples import Samples
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.records import Format, versions

FORMAT = Format("qhdcircuits solution", 1)
_MOST_HYBRID_SAMPLES = 1000


class SolveOptions(TypedDict):
    """The arguments of `solve` that repeat a search."""

    shots: int
    seed: int
    refine: bool
    zoom: int | str


class TotalCost(TypedDict):
    """What all the circuits of a search take together. `qubits` are those of the widest."""

    circuits: int
    qubits: int
    queries: dict[str, int]
    gates: dict[str, int]


class BestSample(TypedDict):
    """The best point that a circuit gave, and the objective there."""

    x: dict[str, float]
    fun: float


@dataclass(frozen=True, eq=False)
class Round:
    """One circuit, and the result of simulating it or of running it on a back end.

    Attributes:
        program: The circuit.
        result: What it gave.
        free: In a hybrid search, the numbers of the variables that the circuit has.
        held: In a hybrid search, the point at which the others stay.
    """

    program: Program
    result: Result | Samples
    free: Sequence[int] | None = None
    held: Reals | None = None

    @property
    def points(self) -> Reals:
        """A row of all the variables for each shot."""
        if self.free is None or self.held is None:
            return self.result.samples
        points = np.tile(self.held, (len(self.result.sample_indices), 1))
        points[:, self.free] = self.result.samples
        return points

    @property
    def is_emulation(self) -> bool:
        """True unless the circuit's gates were executed."""
        return isinstance(self.result, Result) and self.result.is_emulation

    @cached_property
    def cost(self) -> Report:
        """The qubits, queries and gates of one shot of this circuit."""
        return estimate(self.program)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution(Sampled):
    """The outcome of `solve`. Values are those of the user's objective, also when maximising.

    Attributes:
        x: The best point found: polished, unless that was turned off.
        fun: The objective there.
        converged: False if the polish ran out of iterations, if there is no minimum, or if `x`
            is not feasible.
        rounds: Every circuit: the first, those for the constraints, and one for each zoom.
        options: `shots`, `seed`, `refine` and `zoom`.
        pole: Where f falls without bound, in words, if it does.
        origin: Where the polish that found `x` started: `"circuit"`, `"classical start"` or `"x0"`.
        stopped_by: `"time limit"`, `"interruption"` or `"callback"`, if one ended the search.
    """

    problem: Problem
    x: dict[str, float]
    fun: float
    converged: bool
    rounds: tuple[Round, ...]
    options: SolveOptions
    pole: str | None = None
    origin: str = "circuit"
    stopped_by: str | None = None

    def __repr__(self) -> str:
        return f"<Solution: f = {self.fun:.10g} at {self.x}>"

    @property
    def cost(self) -> Report:
        """The qubits, queries and gates of one shot of the first circuit."""
        return self.rounds[0].cost

    @property
    def total_cost(self) -> TotalCost:
        """The queries and gates of one shot of each circuit, summed."""
        reports = [each.cost for each in self.rounds]
        return TotalCost(
            circuits=len(reports),
            qubits=max(each.qubits for each in reports),
            queries={k: sum(each.queries[k] for each in reports) for k in reports[0].queries},
            gates={k: sum(each.gates[k] for each in reports) for k in reports[0].gates},
        )

    @property
    def is_hybrid(self) -> bool:
        """Whether each circuit had only a block of the variables, in a classical search."""
        return self.rounds[0].free is not None

    @property
    def _point(self) -> Reals:
        return np.array(list(self.x.values()))

    @property
    def violation(self) -> float:
        """The largest violation of a constraint at `x`, in that constraint's own units."""
        own = (each.violation(self._point[None])[0] for each in self.problem.constraints)
        return float(max(own, default=0.0))

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds, to within 10⁻⁹ of its spread over the box."""
        return not self._failing

    @property
    def _failing(self) -> list[Constraint]:
        return [each for each in self.problem.constraints if not each.holds(self._point[None])[0]]

    @property
    def multipliers(self) -> dict[str, float]:
        """For each constraint, the λ in ∇f + Σ λ·∇(its excess) = 0. When maximising, f is −f."""
        texts = [each.text for each in self.problem.constraints]
        return dict(zip(texts, multipliers_at(self.problem, self._point).tolist(), strict=True))

    @cached_property
    def sample_set(self) -> SampleSet:
        """The shots of every round, with their ranking."""
        points = inside(self.problem.corners, np.vstack([each.points for each in self.rounds]))
        if self.problem.constraints:
            values = self.problem.evaluate(points)
        else:
            values = np.concatenate([each.result.sample_values for each in self.rounds])
        return SampleSet(self.problem.variables, points, values, self.problem.maximize)

    @property
    def best_sample(self) -> BestSample:
        """`x` and `fun` before the polish. With constraints, it is the best under their penalty."""
        shots = self.sample_set
        if self.problem.constraints:
            merits = self.problem.penalized().at(shots.points)
            shots = shots.where(merits == np.nanmin(merits))
        best = shots.best
        return BestSample(x=dict(best["x"]), fun=best["f"])

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the answer."""
        messages = [warning for each in self.rounds for warning in each.result.warnings]
        if self.is_hybrid:
            messages.append(
                "no engine holds all the coupled variables, so this is a hybrid: a classical "
                f"search in which circuits took {len(self.rounds[0].program.grid.axes)} at a time."
            )
        if self.stopped_by:
            messages.append(f"the search was ended by the {self.stopped_by}, with its best so far.")
        if self._failing:
            row = self._point[None]
            faults = [f"{each.text} (by {each.violation(row)[0]:.3g})" for each in self._failing]
            messages.append(f"no feasible point was found. These fail: {'; '.join(faults)}.")
        elif self.pole:
            messages.append(self.pole)
        elif not self.converged:
            messages.append("the polish reached its limit of iterations before it converged")
        return list(dict.fromkeys(messages))

    def as_dict(self) -> dict[str, Any]:
        """The answer, the distinct samples, the circuits and the inputs as JSON values."""
        samples = [
            {"x": each["x"], "fun": each["f"], "count": each["count"]}
            for each in self.sample_set.distinct(_MOST_HYBRID_SAMPLES if self.is_hybrid else None)
        ]
        rounds = [
            {
                "bounds": each.program.problem.bounds,
                "settings": each.program.settings.as_dict(),
                "engine": each.result.engine,
                "is_emulation": each.is_emulation,
                "discarded_weight": getattr(each.result, "discarded_weight", None),
                "cost": {
                    name: getattr(each.cost, name)
                    for name in ("qubits", "queries", "gates", "depth")
                },
            }
            for each in self.rounds
        ]
        figures: tuple[str, ...] = ("x", "fun", "converged", "best_sample", "warnings", "options")
        figures += ("feasible", "violation", "multipliers", "total_cost")
        figures += ("origin", "is_hybrid", "stopped_by")
        return FORMAT.record(
            {name: getattr(self, name) for name in figures},
            {"rounds": rounds, "problem": self.problem.as_dict(), "versions": versions()},
            {"samples": samples},
        )
