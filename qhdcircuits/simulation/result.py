"""What a simulation found."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qhdcircuits.arrays import Complexes, Integers, Reals, joint
from qhdcircuits.errors import InputError
from qhdcircuits.problem.grid import Grid
from qhdcircuits.records import json_ready, require_format
from qhdcircuits.storage import PathLike, atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "qhdcircuits result", 1
_MAX_SAVED_JOINT_POINTS = 2**26


@dataclass(frozen=True)
class Factor:
    """The final distribution of a group of variables that is independent of the others.

    The arrays have one axis for each of `variables`. The factors' `values` add up to f.
    """

    variables: tuple[int, ...]
    probabilities: Reals
    values: Reals
    amplitudes: Complexes | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `simulate`. In every array over the grid, axis j is variable j.

    Attributes:
        inputs: The problem, the settings, the options of the run and the package versions.
        engine: `"aer"` or `"aer-gates"`, which execute gates, or `"fast"`, an emulation.
        history: Arrays over the recorded iterations: `iteration`, `time`, `expected_f`,
            `expected_gradient_norm` (E‖∇f‖²), `success_probability`, and any observables.
        success_is_exact: False if the success probability is estimated from histograms.
        ancilla_zero_probability: The probability that every ancilla ends at zero.
        sample_indices: For each shot, the grid index of each variable.
        warnings: What the user should know before trusting the figures.
    """

    inputs: dict[str, Any]
    engine: str
    grid_min: float
    success_is_exact: bool
    ancilla_zero_probability: float
    warnings: list[str]
    history: dict[str, np.ndarray] = field(repr=False)
    factors: Sequence[Factor] = field(repr=False)
    sample_indices: Integers = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"<Result from {self.engine}: E[f] = {self.expected_f:.6g}, "
            f"success probability {self.success_probability:.4g}>"
        )

    @property
    def is_emulation(self) -> bool:
        """True unless the circuit's gates were executed."""
        return self.engine == "fast"

    @property
    def expected_f(self) -> float:
        return float(self.history["expected_f"][-1])

    @property
    def expected_gradient_norm(self) -> float:
        """E[‖∇f‖²], or NaN if the gradient is not finite on the grid."""
        return float(self.history["expected_gradient_norm"][-1])

    @property
    def success_probability(self) -> float:
        """Prob[f(X) − `grid_min` ≤ δ]."""
        return float(self.history["success_probability"][-1])

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.inputs["problem"]["bounds"], self.inputs["settings"]["qubits"])

    @cached_property
    def probabilities(self) -> Reals:
        """The exact final distribution, of shape (N,)·d."""
        return self._joint(np.multiply, [factor.probabilities for factor in self.factors])

    @cached_property
    def values(self) -> Reals:
        """f on the grid."""
        return self._joint(np.add, [factor.values for factor in self.factors])

    @cached_property
    def amplitudes(self) -> Complexes:
        """The part of the final state in which every ancilla is zero, not renormalised."""
        arrays = [factor.amplitudes for factor in self.factors if factor.amplitudes is not None]
        if not arrays:
            raise InputError("this run has no amplitudes: only Aer's statevector method gives them")
        return self._joint(np.multiply, arrays)

    def _joint(self, combine: np.ufunc, arrays: Sequence[np.ndarray]) -> np.ndarray:
        return joint(combine, arrays, [factor.variables for factor in self.factors])

    def marginal(self, *names: str) -> Reals:
        """The distribution of some variables, one axis each in the order given."""
        if not names or len(set(names) & set(self.grid.names)) != len(names):
            raise InputError(f"a marginal needs distinct variables of the problem, not {names}")
        position = {self.grid.names.index(name): axis for axis, name in enumerate(names)}
        arrays, axes = [], []
        for factor in self.factors:
            if kept := [position[j] for j in factor.variables if j in position]:
                others = [axis for axis, j in enumerate(factor.variables) if j not in position]
                arrays.append(factor.probabilities.sum(axis=tuple(others)))
                axes.append(kept)
        return joint(np.multiply, arrays, axes)

    @property
    def samples(self) -> Reals:
        """The point of the box that each shot gave."""
        return self.grid.points(self.sample_indices)

    @cached_property
    def sample_values(self) -> Reals:
        """f at each sample."""
        return self._values_at(self.sample_indices)

    def _values_at(self, indices: Integers) -> Reals:
        own = [
            factor.values[tuple(indices[:, list(factor.variables)].T)] for factor in self.factors
        ]
        return np.sum(own, axis=0)

    @cached_property
    def _best(self) -> Integers:
        if len(self.sample_indices):
            return self.sample_indices[self.sample_values.argmin()]
        indices = np.empty(self.grid.dimension, dtype=np.int64)
        for factor in self.factors:
            peak = np.unravel_index(factor.probabilities.argmax(), factor.probabilities.shape)
            indices[list(factor.variables)] = peak
        return indices

    @property
    def best_x(self) -> dict[str, float]:
        """The sample with the least f, or without shots the most probable grid point."""
        return dict(zip(self.grid.names, self.grid.points(self._best).tolist(), strict=True))

    @property
    def best_f(self) -> float:
        """f at `best_x`."""
        return float(self._values_at(self._best[None])[0])

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A figure of the history and the final distribution, also saved if a path is given."""
        from qhdcircuits.plots.result import plot_result

        return plot_result(self, path)

    def as_dict(self) -> dict[str, Any]:
        """The figures, inputs and history as JSON values, without arrays over the grid."""
        figures = (
            *("engine", "is_emulation", "expected_f", "expected_gradient_norm", "grid_min"),
            *("success_probability", "success_is_exact", "ancilla_zero_probability"),
            *("best_x", "best_f", "warnings"),
        )
        _, first, counts = np.unique(
            self.sample_indices, axis=0, return_index=True, return_counts=True
        )
        points, values = self.samples[first].tolist(), self.sample_values[first]
        samples = [
            {
                "x": dict(zip(self.grid.names, points[k], strict=True)),
                "f": values[k],
                "count": counts[k],
            }
            for k in np.argsort(values, kind="stable")
        ]
        history = {name: series for name, series in self.history.items() if series.ndim == 1}
        summary = {name: getattr(self, name) for name in figures}
        return json_ready(summary | self.inputs | {"samples": samples, "history": history})

    def save(self, path: PathLike) -> None:
        """Write an `.npz` file that `load` reads back. Its array `probabilities` is the joint one.

        That array is left out for uncoupled groups with more than 2²⁶ points together.
        """
        header = {name: getattr(self, name) for name in _HEADER_FIELDS}
        header |= {"format": FORMAT, "version": FORMAT_VERSION, "history": list(self.history)}
        header["groups"] = [factor.variables for factor in self.factors]
        arrays: dict[str, Any] = {"header": json.dumps(json_ready(header))}
        arrays |= {"sample_indices": self.sample_indices, "samples": self.samples}
        arrays |= {f"history_{k}": series for k, series in enumerate(self.history.values())}
        for k, factor in enumerate(self.factors):
            own = {f"{name}_{k}": getattr(factor, name) for name in _FACTOR_ARRAYS}
            arrays |= {name: array for name, array in own.items() if array is not None}
        if len(self.factors) == 1:
            arrays["probabilities"] = arrays.pop("probabilities_0")
        elif self.grid.size**self.grid.dimension <= _MAX_SAVED_JOINT_POINTS:
            arrays["probabilities"] = self.probabilities
        with atomic_write(path) as file:
            np.savez(file, **arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file written by `save`."""
        try:
            with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(str(arrays["header"]))
            require_format(header, FORMAT, FORMAT_VERSION, path)
            arrays.setdefault("probabilities_0", arrays.get("probabilities"))
            factors = [
                Factor(
                    tuple(group),
                    arrays[f"probabilities_{k}"],
                    arrays[f"values_{k}"],
                    arrays.get(f"amplitudes_{k}"),
                )
                for k, group in enumerate(header["groups"])
            ]
            return cls(
                **{name: header[name] for name in _HEADER_FIELDS},
                history={name: arrays[f"history_{k}"] for k, name in enumerate(header["history"])},
                factors=factors,
                sample_indices=arrays["sample_indices"],
            )
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from error
        except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is not a saved result, or is damaged") from error


_FACTOR_ARRAYS = ("probabilities", "values", "amplitudes")
_HEADER_FIELDS = (
    *("inputs", "engine", "grid_min", "success_is_exact", "ancilla_zero_probability", "warnings"),
)
