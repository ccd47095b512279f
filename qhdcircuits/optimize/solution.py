"""What `solve` found."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qhdcircuits.arrays import Reals
from qhdcircuits.compiler import Program
from qhdcircuits.optimize.boxes import corners
from qhdcircuits.problem.model import Problem
from qhdcircuits.records import json_ready, versions
from qhdcircuits.resources.report import Report, estimate
from qhdcircuits.simulation.result import Result

if TYPE_CHECKING:
    from qhdcircuits.hardware.samples import Samples

FORMAT, FORMAT_VERSION = "qhdcircuits solution", 1


@dataclass(frozen=True, eq=False)
class Round:
    """One circuit, and the result of simulating it or of running it on a back end."""

    program: Program
    result: "Result | Samples"

    @cached_property
    def cost(self) -> Report:
        """Of one shot."""
        return estimate(self.program)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution:
    """The outcome of `solve`. Values are those of the user's objective, also when maximising.

    Attributes:
        x: The best point found: polished, unless that was turned off.
        fun: The objective there.
        converged: False if the polish ran out of iterations.
        rounds: The first circuit, and one for each zoom.
        options: `shots`, `seed`, `refine` and `zoom`.
    """

    problem: Problem
    x: dict[str, float]
    fun: float
    converged: bool
    rounds: tuple[Round, ...]
    options: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Solution: f = {self.fun:.10g} at {self.x}>"

    @property
    def cost(self) -> Report:
        """Of one shot of the first circuit."""
        return self.rounds[0].cost

    @cached_property
    def samples(self) -> Reals:
        """The point that each shot gave, round after round, untouched by the polish."""
        points = np.vstack([each.result.samples for each in self.rounds])
        return np.clip(points, *corners(self.problem))

    @cached_property
    def _minimised(self) -> Reals:
        return np.concatenate([each.result.sample_values for each in self.rounds])

    @property
    def sample_values(self) -> Reals:
        """The objective at each sample."""
        return 0.0 - self._minimised if self.problem.maximize else self._minimised

    @property
    def best_sample(self) -> dict[str, Any]:
        """`x` and `fun` before the polish."""
        return self._sample(int(self._minimised.argmin()))

    def _sample(self, shot: int) -> dict[str, Any]:
        point = dict(zip(self.problem.variables, self.samples[shot].tolist(), strict=True))
        return {"x": point, "fun": float(self.sample_values[shot])}

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the answer."""
        messages = [warning for each in self.rounds for warning in each.result.warnings]
        if not self.converged:
            messages.append("the polish reached its limit of iterations before it converged")
        return list(dict.fromkeys(messages))

    def as_dict(self) -> dict[str, Any]:
        """The answer, the distinct samples, the circuits and the inputs as JSON values."""
        _, first, counts = np.unique(self.samples, axis=0, return_index=True, return_counts=True)
        order = np.argsort(self._minimised[first], kind="stable")
        rounds = [
            {
                "bounds": each.program.problem.bounds,
                "settings": each.program.settings.as_dict(),
                "engine": each.result.engine,
                "is_emulation": each.result.engine == "fast",
                "cost": {
                    name: getattr(each.cost, name)
                    for name in ("qubits", "queries", "gates", "depth")
                },
            }
            for each in self.rounds
        ]
        figures = ("x", "fun", "converged", "best_sample", "warnings", "options")
        return json_ready(
            {"format": FORMAT, "version": FORMAT_VERSION}
            | {name: getattr(self, name) for name in figures}
            | {"rounds": rounds, "problem": self.problem.as_dict(), "versions": versions()}
            | {"samples": [self._sample(first[k]) | {"count": counts[k]} for k in order]}
        )
