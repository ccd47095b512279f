"""`TunedSchedule`: the weights of each step as plain numbers, and their file.

The weights are those of a box with unit sides, and of f in units of its median height. So a
schedule applies to any problem, though only its own is known to gain by it.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from qhdcircuits.support.checks import is_number
from qhdcircuits.support.documents import load_json
from qhdcircuits.support.errors import InputError, about
from qhdcircuits.support.records import Format
from qhdcircuits.support.storage import PathLike, write_text

FORMAT = Format("qhdcircuits schedule", 1)

#: The settings that a schedule is tuned for, and brings along unless they are given.
CARRIED = ("qubits", "boundary", "kinetic", "epsilon")


@dataclass(frozen=True)
class TunedSchedule:
    """The weights of each step, from `tune`. Give it, or its file, as the setting `schedule`.

    Args:
        potential: Step k applies exp(−i·potential[k]·f/s), where s is f's median above its least.
        kinetic: It then applies exp(−i·kinetic[k]·p²), on a box with sides of length 1.
        settings: The qubits, boundary, kinetic term and epsilon that it was tuned for.
        problem, cost, backend: What it was tuned on, by which cost, and against whose noise.

    Raises:
        InputError: If the two lists differ in length, or a weight is not finite.

    >>> TunedSchedule(potential=[1.2, 2.3], kinetic=[0.012, 0.007]).steps
    2
    """

    potential: tuple[float, ...]
    kinetic: tuple[float, ...]
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)
    problem: str | None = None
    cost: str | None = None
    backend: str | None = None

    def __post_init__(self) -> None:
        for name in ("potential", "kinetic"):
            object.__setattr__(self, name, _weights(name, getattr(self, name)))
        if len(self.potential) != len(self.kinetic):
            raise InputError(
                f"there are {len(self.potential)} potential weights and {len(self.kinetic)} "
                "kinetic ones. Each step needs one of each."
            )
        if not isinstance(self.settings, Mapping) or self.settings.keys() - CARRIED:
            raise InputError(f"a schedule's settings are a table of {', '.join(CARRIED)}")
        for name in ("problem", "cost", "backend"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"a schedule's {name} must be text")

    @property
    def steps(self) -> int:
        """How many steps it has."""
        return len(self.potential)

    def label(self, problem: str) -> str:
        """What a reader of results on the problem with this description must know."""
        if self.problem is None:
            return "the weights come from a schedule of your own."
        if self.problem != problem:
            return f"this is a tuned run, with a schedule transferred from {self.problem[:60]!r}."
        return (
            "this is a tuned run. Tuning simulates the problem, and shows nothing about speed-up."
        )

    def as_dict(self) -> dict[str, Any]:
        """What the file holds, as JSON values."""
        return FORMAT.record(asdict(self))

    def save(self, path: PathLike) -> None:
        """Write a small JSON file to `path`, which `load` reads back."""
        write_text(path, json.dumps(self.as_dict(), indent=2) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file written by `save` or `qhd tune`.

        Raises:
            InputError: If `path` cannot be read, is damaged, or is from a newer release.
        """
        return cls._of_record(load_json(path), path)

    @classmethod
    def of(cls, source: object) -> Self:
        """From a schedule, the name of its file, or what that file holds."""
        if isinstance(source, cls):
            return source
        if isinstance(source, str | os.PathLike):
            return cls.load(source)
        if isinstance(source, Mapping):
            return cls._of_record(source, "the schedule")
        raise InputError(f"schedule must be a TunedSchedule or a file's name, not {source!r}")

    @classmethod
    def _of_record(cls, record: Any, source: object) -> Self:
        FORMAT.require(record, source)
        entries = {key: value for key, value in record.items() if key not in ("format", "version")}
        with about(str(source)):
            if unknown := entries.keys() - {each.name for each in fields(cls)}:
                raise InputError(f"unknown key {min(unknown)[:40]!r}")
            return cls(entries.pop("potential", ()), entries.pop("kinetic", ()), **entries)


def _weights(name: str, given: Any) -> tuple[float, ...]:
    with suppress(TypeError):
        if (values := list(given)) and all(map(is_number, values)):
            return tuple(map(float, values))
    raise InputError(f"{name} must be a list with a finite number for each step")
