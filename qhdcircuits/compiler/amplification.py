"""Planning and building the rounds of amplitude amplification.

The marking and the reflection spend none of ε. It is shared equally by the 2R + 1 runs.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qhdcircuits.arithmetic.custom import CheckedOracles
from qhdcircuits.compiler.evolution import Evolution
from qhdcircuits.compiler.marking import MAX_STRING_QUBITS, BuiltMarking, Markings
from qhdcircuits.compiler.plan import Plan
from qhdcircuits.compiler.ranking import Winner, cheapest
from qhdcircuits.constructions.base import Context
from qhdcircuits.gates.amplification import Amplification, Reflection
from qhdcircuits.gates.base.cost_model import CostModel, Price
from qhdcircuits.gates.base.named_gate import Block, NamedGate
from qhdcircuits.gates.primitives.parity_phase import ParityPhase
from qhdcircuits.problem.model import Problem
from qhdcircuits.problem.target import Target
from qhdcircuits.support.errors import InputError, TooLargeError

_STRINGS, _LOOKUP = "Z-strings", "look-up"
_CHAIN, _BLOCKS = "one chain of Toffolis", "short chains of Toffolis"
_COMPARISON, _FACTORED, _CUSTOM = "comparison", "comparison, as written", "your own oracle"


class Amplifier:
    """Chooses the marking and the reflection for a plan, and builds the ones that a plan names."""

    def __init__(self, problem: Problem, plan: Plan, context: Context) -> None:
        assert plan.settings.target is not None
        self._plan, self._context, self._data = plan, context, context.landscape.num_qubits
        self._target = Target(problem, context.landscape.grid, plan.settings.target)
        self._evolution = Evolution(plan, context)

    def planned(self) -> Plan:
        """The plan with its marking and its reflection.

        Raises:
            InputError: If the target cannot be marked, or not within `max_qubits`.
        """
        plan, model = self._plan, self._model()

        def best(subject: str, names: list[str], build: Callable[[str], NamedGate]) -> Winner[str]:
            return cheapest(
                subject, names, str, lambda name: model.price(build(name), self._data), model
            )

        marking = best("marking", self._marking_names(), lambda name: self._marking(name).gate)
        reflection = best("reflection", [_STRINGS, _CHAIN, _BLOCKS], self._reflection)
        work = max(each.price.work for each in (marking, reflection) if each.price)
        if (most := plan.settings.max_qubits) and work > model.work_limit:
            needed = most + work - int(model.work_limit)
            raise TooLargeError(f"amplifying needs {needed:,} qubits, and max_qubits is {most:,}.")
        notes = [
            f"the grid is too large to list, so the marking may also take points that miss "
            f"{'the target' if name == 'f' else name} by less than {margin:.2g}. Epsilon does not "
            "cover those."
            for name, margin in self._marking(marking.candidate).margins.items()
        ]
        return replace(
            plan,
            marking=marking.candidate,
            reflection=reflection.candidate,
            choices=(*plan.choices, marking.choice, reflection.choice),
            notes=(*plan.notes, *notes),
        )

    def built(self, preparation: NamedGate) -> Amplification:
        """The runs leave out the closing phase, which commutes with the marking."""
        plan, run = self._plan, [preparation, self._evolution]
        marking, reflection = self._marking(plan.marking).gate, self._reflection(plan.reflection)
        return Amplification(run, marking, reflection, plan.settings.amplify)

    def _model(self) -> CostModel:
        """A round has two runs beside it, whose work qubits are free to borrow."""
        model, evolution = self._plan.cost_model, self._evolution
        beside = evolution.gradient_register.num_qubits + self._data
        limit = (self._plan.settings.max_qubits or math.inf) - beside
        runs = Price(2 * model.prices.of(evolution.cost), evolution.num_qubits - self._data)
        return replace(model, work_limit=limit, rest=runs)

    def _marking_names(self) -> list[str]:
        """Those that the settings ask for, unless none of them applies."""
        tables = [_STRINGS, _LOOKUP]
        comparisons = [_COMPARISON, *([_FACTORED] if self._context.landscape.factored else [])]
        preferred = {"phase": tables, "arithmetic": comparisons}.get(self._plan.settings.oracle, [])
        preferred = [_CUSTOM] if self._context.custom else preferred
        return list(filter(self._applies, preferred)) or [*tables, *comparisons]

    def _applies(self, name: str) -> bool:
        try:
            work = self._marking(name).gate.num_qubits - self._data
        except InputError:
            return False
        return work <= self._model().work_limit

    def _marking(self, name: str) -> BuiltMarking:
        context, settings = self._context, self._plan.settings
        # A run resolves f to about one over its largest weight. A margin that is this much finer
        # should hold so little probability that marking it moves the state by less than ε.
        phase = float(context.strongest[0]) * context.landscape.magnitude
        resolution = (settings.epsilon / (2 * settings.amplify + 1)) ** 2 / max(1.0, phase)
        markings = Markings(self._target, self._model(), resolution)
        makers: dict[str, Callable[[], BuiltMarking]] = {
            _STRINGS: markings.from_strings,
            _LOOKUP: markings.from_lookup,
            _COMPARISON: partial(markings.from_arithmetic, keeps_factors=False),
            _FACTORED: partial(markings.from_arithmetic, keeps_factors=True),
        }
        if context.custom and isinstance(own := context.oracles(context.landscape), CheckedOracles):
            makers[_CUSTOM] = partial(markings.from_custom, own, context.custom.error)
        return context.remembered((Markings, name), makers[name])

    def _reflection(self, name: str) -> NamedGate:
        if name != _STRINGS:
            return Reflection(
                self._data, self._data if name == _CHAIN else math.isqrt(2 * self._data)
            )
        if self._data > MAX_STRING_QUBITS:
            raise InputError("a reflection has too many Z-strings")
        strings = ParityPhase.of_table(np.pi * (np.arange(1 << self._data) > 0))
        parts = [(strings, range(self._data))]
        return Block("reflection", self._data, parts, component="reflection")
