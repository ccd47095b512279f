"""Toffolis of our primitives beside Qualtran's, at the same widths. Needs `pip install qualtran`.

Four T gates count as one Toffoli, and undoing an AND as none. Qualtran undoes a look-up with
measurements and a classical correction, which a unitary circuit cannot.
"""

import numpy as np
from qualtran import QUInt
from qualtran.bloqs.arithmetic import Add, HammingWeightCompute, Product
from qualtran.bloqs.basic_gates import CSwap
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.bloqs.qft import ApproximateQFT
from qualtran.bloqs.rotations.phase_gradient import AddIntoPhaseGrad
from qualtran.resource_counting import QECGatesCost, get_cost_value

from qhdcircuits.arithmetic.primitives import adder, multiplier
from qhdcircuits.gates.primitives.fourier import AddedMomentumBasis
from qhdcircuits.gates.primitives.lookups import LookupShape
from qhdcircuits.gates.primitives.phase_gradient import added_phase
from qhdcircuits.gates.primitives.summed_phase import bit_sum
from qhdcircuits.gates.primitives.swaps import SwapNetwork


def theirs(*bloqs):
    counts = [get_cost_value(bloq, QECGatesCost()) for bloq in bloqs]
    return sum(each.toffoli + each.and_bloq + each.cswap + each.t / 4 for each in counts)


def ours(*gates):
    return sum(gate.cost["toffoli"] for gate in gates)


def rows():
    yield "adder, 32 bits", ours(adder(32, 32)), theirs(Add(QUInt(32)))
    yield "multiplier, 16 × 16 bits", ours(multiplier(16, 16, 32)), theirs(Product(16, 16))
    yield "phase by addition, 24 bits", ours(added_phase(24, 24)), theirs(AddIntoPhaseGrad(24, 24))
    yield (
        "Fourier transform, 8 qubits",
        ours(AddedMomentumBasis(8, 7)),
        theirs(ApproximateQFT(8, 8)),
    )
    counting = bit_sum(63, tuple((1 << qubit, False, 0) for qubit in range(63)))
    yield "Hamming weight, 63 bits", ours(counting), theirs(HammingWeightCompute(63))
    yield "controlled swap, 8 qubits", ours(SwapNetwork([range(8), range(8, 16)])), theirs(CSwap(8))
    for count in (128, 4096):
        entries = np.random.default_rng(0).integers(2**24, size=count)
        fields = [(entries.astype(np.uint64), 24)]
        narrow = LookupShape(count, 24, 0).gate(fields)
        qrom = QROM.build_from_data(entries, target_bitsizes=(24,))
        yield f"look-up, {count} × 24 bits", ours(narrow), theirs(qrom)
        wide = LookupShape.cheapest(count, 24, np.inf).gate(fields)
        qroam = QROAMClean.build_from_data(entries, target_bitsizes=(24,))
        both_ways = ours(wide, wide.inverse()), theirs(qroam, qroam.adjoint())
        yield f"wide look-up and its inverse, {count} × 24 bits", *both_ways


if __name__ == "__main__":
    print("| primitive | ours | Qualtran's |\n|---|--:|--:|")
    for name, own, other in rows():
        print(f"| {name} | {own:,} | {other:,.0f} |")
