"""Choosing the constructions of a whole circuit: within a cap on its qubits, and with ε well spent.

Each gate picks its own cheapest form within some room for ancillas. How much room is left, and
which share of ε saves most, shows only in the whole. So the circuit is planned more than once.
"""

import math

from qhdcircuits.arithmetic.automatic import AutomaticOracles
from qhdcircuits.arithmetic.custom import CheckedOracles, CustomOracles
from qhdcircuits.arithmetic.oracles import ArithmeticOracles
from qhdcircuits.compiler.budget import ErrorBudget
from qhdcircuits.compiler.evolution import Evolution
from qhdcircuits.gates.base.economy import Economy
from qhdcircuits.gates.oracles import Oracles, PhaseOracles
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.schedules.schedule import Schedule
from qhdcircuits.schedules.settings import Settings
from qhdcircuits.support.errors import TooLargeError

Plan = tuple[ErrorBudget, Evolution]

# What is left of the room after an attempt that took too many qubits.
_SHRINKING = 0.8


def planned(
    landscape: Landscape, schedule: Schedule, settings: Settings, custom: CustomOracles | None
) -> Plan:
    """The shares of ε and the gates.

    Raises:
        TooLargeError: If no construction keeps to `max_qubits`.
    """
    most = settings.max_qubits or math.inf

    def attempt(room: float, budget: ErrorBudget | None = None) -> Plan:
        economy = Economy.of(settings, room)
        oracles = _oracles_for(landscape, settings, custom, economy)
        budget = budget or ErrorBudget.of(
            settings.epsilon, landscape, schedule, oracles.rounds_gradient
        )
        return budget, Evolution(landscape, schedule, settings, budget, oracles, economy)

    def qubits(plan: Plan) -> int:
        return plan[1].num_qubits + plan[1].gradient_register.num_qubits

    room = math.inf
    least = qubits(plan := attempt(room))
    while qubits(plan) > most:
        if settings.oracle != "auto" or room <= 0:
            advice = "" if settings.oracle == "auto" else " --oracle auto may find a smaller one."
            raise TooLargeError(
                f"the circuit needs {least:,} qubits, and max_qubits is {most:,}.{advice}"
            )
        room = most - landscape.num_qubits if room == math.inf else int(_SHRINKING * room)
        least = min(least, qubits(plan := attempt(room)))

    budget, evolution = plan
    economy = Economy.of(settings)
    if not economy.saves_t or not (budget.polynomial or budget.fourier):
        return plan
    other = attempt(room, budget.shared_by(evolution.savings()))
    is_cheaper = economy.prices.of(other[1].cost) < economy.prices.of(evolution.cost)
    return other if is_cheaper and qubits(other) <= most else plan


def _oracles_for(
    landscape: Landscape, settings: Settings, custom: CustomOracles | None, economy: Economy
) -> Oracles:
    if custom is not None:
        return CheckedOracles(custom, landscape)
    if settings.oracle == "arithmetic":
        return ArithmeticOracles(landscape, settings.goal)
    if settings.oracle == "auto":
        return AutomaticOracles(landscape, settings, economy)
    return PhaseOracles(landscape, settings)
