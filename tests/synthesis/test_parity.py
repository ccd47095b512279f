import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qhdcircuits.synthesis import parity


def rotated_parities(network):
    """What each rotation acts on, by following the wires."""
    wires, seen = [1 << wire for wire in range(64)], {}
    for kind, first, second, string in network.steps.tolist():
        if kind == parity.CX:
            wires[second] ^= wires[first]
        else:
            assert string not in seen
            seen[string] = wires[first] ^ (wires[second] if kind == parity.RZZ else 0)
    assert wires == [1 << wire for wire in range(64)]
    return [seen[string] for string in range(len(seen))]


@settings(max_examples=100)
@given(st.data(), st.sampled_from([1, 2, 5, 9, 64]), st.booleans())
def test_every_string_is_rotated_once_and_the_wires_are_restored(data, width, native_rzz):
    most = 40 if width < 64 else 4
    masks = data.draw(st.lists(st.integers(1, 2**width - 1), unique=True, max_size=most))
    network = parity.parity_network(np.array(masks, dtype=np.uint64), native_rzz)
    assert rotated_parities(network) == masks
    assert network.two_qubit_count <= sum(2 * (mask.bit_count() - 1) for mask in masks)


def test_a_full_diagonal_takes_one_cx_a_string():
    assert parity.parity_network(np.arange(1, 2**13, dtype=np.uint64)).two_qubit_count == 2**13 - 2


def test_all_pairs_take_about_one_cx_each():
    pairs = np.array([1 << i | 1 << j for i in range(12) for j in range(i)], dtype=np.uint64)
    assert parity.parity_network(pairs).two_qubit_count <= len(pairs) + 12
    assert parity.parity_network(pairs, native_rzz=True).two_qubit_count == len(pairs)
