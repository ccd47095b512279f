"""What a device, or counts from elsewhere, found."""

import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.memory import require_memory
from qhdcircuits.problem.grid import Grid
from qhdcircuits.problem.landscape import Landscape
from qhdcircuits.records import json_ready
from qhdcircuits.storage import PathLike, atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "qhdcircuits samples", 1
# The most qubits whose whole grid is searched for its minimum, or saved.
_MAX_LISTED_QUBITS = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """The outcome of `sample` or of `Decoder.decode`. A figure that cannot be known is NaN.

    A shot in which an ancilla is not zero has met an error, but it is still a point of the box
    and is kept. The figures for the other shots alone are under `postselected`.

    Attributes:
        inputs: The problem, the settings and the package versions.
        engine: The name of the back end or the sampler, or `"counts"`.
        sample_indices: For each shot, the grid index of each variable.
        ancillas_zero: For each shot, whether all ancillas were zero. None if they were not read.
        routing: `Routed.as_dict` of the circuit that ran, if it was routed.
        warnings: What the user should know before trusting the figures.
    """

    inputs: dict[str, Any]
    grid: Grid
    landscape: Landscape | None
    delta: float
    sample_indices: Integers
    ancillas_zero: np.ndarray | None
    engine: str = "counts"
    seed: int | None = None
    job_id: str | None = None
    routing: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.landscape is None:
            self.warnings.append(
                "the decoder's file could not hold this objective, so f is unknown and the best "
                "point is the most frequent one. Decoder.of(program) knows f."
            )
        if self.ancilla_zero_probability < 0.9:
            self.warnings.append(
                f"an ancilla was not zero in {1 - self.ancilla_zero_probability:.0%} of the "
                "shots, which have met an error. They are kept."
            )

    def __repr__(self) -> str:
        return f"<{self.shots:,} samples from {self.engine}: E[f] = {self.expected_f:.6g}>"

    @property
    def shots(self) -> int:
        return len(self.sample_indices)

    @property
    def samples(self) -> Reals:
        """The point of the box that each shot gave."""
        return self.grid.points(self.sample_indices)

    @cached_property
    def sample_values(self) -> Reals:
        """f at each sample."""
        if self.landscape is None:
            return np.full(self.shots, np.nan)
        return self.landscape.values.at(self.samples)

    @property
    def expected_f(self) -> float:
        return float(self.sample_values.mean())

    @cached_property
    def grid_min(self) -> float:
        """NaN if more than 24 qubits are coupled."""
        if (landscape := self.landscape) is None:
            return math.nan
        if max(map(len, landscape.groups)) * self.grid.qubits > _MAX_LISTED_QUBITS:
            return math.nan
        terms = zip(landscape.values.split(landscape.group_of), landscape.groups, strict=True)
        lowest = sum(float(own.table(group).min()) for own, group in terms)
        return lowest + landscape.values.polynomial.constant

    @property
    def success_probability(self) -> float:
        """The share of shots with f − `grid_min` ≤ δ."""
        return self._success(self.sample_values)

    def _success(self, values: Reals) -> float:
        # The samples' values and the minimum are rounded in different ways.
        slack = 64 * np.finfo(float).eps * (np.abs(values).max() + abs(self.grid_min))
        share = np.mean(values - self.grid_min <= self.delta + slack)
        return math.nan if math.isnan(self.grid_min) else float(share)

    @property
    def ancilla_zero_probability(self) -> float:
        return math.nan if self.ancillas_zero is None else float(self.ancillas_zero.mean())

    @property
    def postselected(self) -> dict[str, float] | None:
        """`shots`, `expected_f` and `success_probability` of the shots with every ancilla zero."""
        if self.ancillas_zero is None or not self.ancillas_zero.any():
            return None
        values = self.sample_values[self.ancillas_zero]
        figures = {"expected_f": float(values.mean()), "success_probability": self._success(values)}
        return {"shots": len(values)} | figures

    @cached_property
    def _distinct(self) -> tuple[Integers, Integers]:
        """A shot that gave each point, and how many did: by rising f, then by falling count."""
        _, first, counts = np.unique(
            self.sample_indices, axis=0, return_index=True, return_counts=True
        )
        order = np.lexsort([-counts, self.sample_values[first]])
        return first[order], counts[order]

    def _point(self, shot: int) -> dict[str, float]:
        point = self.grid.points(self.sample_indices[shot])
        return dict(zip(self.grid.names, point.tolist(), strict=True))

    @property
    def best_x(self) -> dict[str, float]:
        """The sample with the least f."""
        return self._point(self._distinct[0][0])

    @property
    def best_f(self) -> float:
        return float(self.sample_values[self._distinct[0][0]])

    @cached_property
    def probabilities(self) -> Reals:
        """The share of shots at each grid point, of shape (N,)·d."""
        shape = (self.grid.size,) * self.grid.dimension
        require_memory(16 * math.prod(shape), "an array over the grid", "Use the samples.")
        shots = np.zeros(shape)
        np.add.at(shots, tuple(self.sample_indices.T), 1)
        return shots / self.shots

    def as_dict(self) -> dict[str, Any]:
        """The figures, the inputs and the distinct samples as JSON values."""
        figures = (
            *("engine", "expected_f", "grid_min", "success_probability"),
            *("ancilla_zero_probability", "postselected", "best_x", "best_f"),
            *("job_id", "routing", "warnings"),
        )
        samples = [
            {"x": self._point(shot), "f": self.sample_values[shot], "count": count}
            for shot, count in zip(*self._distinct, strict=True)
        ]
        options = {"shots": self.shots, "seed": self.seed, "delta": self.delta}
        summary = {name: getattr(self, name) for name in figures}
        return json_ready(summary | self.inputs | {"options": options, "samples": samples})

    def save(self, path: PathLike) -> None:
        """Write the arrays to an `.npz` file, with the figures as JSON text under `header`.

        `probabilities` is left out for more than 24 qubits of variables.
        """
        header = {"format": FORMAT, "version": FORMAT_VERSION} | self.as_dict()
        del header["samples"]
        names = ["sample_indices", "samples", "sample_values"]
        names += ["ancillas_zero"] * (self.ancillas_zero is not None)
        names += ["probabilities"] * (self.grid.dimension * self.grid.qubits <= _MAX_LISTED_QUBITS)
        arrays = {name: getattr(self, name) for name in names}
        with atomic_write(path) as file:
            np.savez(file, header=json.dumps(header), **arrays)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A figure of the samples and their values, also saved if a path is given."""
        from qhdcircuits.hardware.figure import plot_samples

        return plot_samples(self, path)
