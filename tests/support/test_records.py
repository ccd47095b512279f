import numpy as np
import pytest

from qhdcircuits import InputError
from qhdcircuits.support.archives import load_archive, save_archive
from qhdcircuits.support.checks import finite_number, require_choice, whole_number
from qhdcircuits.support.records import Format

FORMAT = Format("example", 2)


def test_an_archive_comes_back_whole_in_the_oldest_version(tmp_path):
    arrays = {
        "state": np.asfortranarray(np.arange(6).reshape(2, 3) * 1j),
        "no_shots": np.zeros((0, 3), dtype=int),
    }
    save_archive(tmp_path / "a.npz", FORMAT.record({"f": np.nan}, {"x": np.ones(1)}), arrays)
    header, found = load_archive(tmp_path / "a.npz")
    assert header == {"format": "example", "version": 1, "f": None, "x": [1.0]}
    np.testing.assert_equal(found, arrays)
    assert found["state"].flags.writeable


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ([], "names no format"),
        ({"format": "decoder", "version": 1}, "its format is 'decoder'"),
        ({"format": "example", "version": 3}, "reads up to 2"),
        ({"format": "example", "version": 1.5}, "whole number"),
        ({"format": "example", "version": float("nan")}, "whole number"),
        ({"format": "example", "version": 2}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_told_why(header, message):
    with pytest.raises(InputError, match=message), FORMAT.interpreting(header, "a.json"):
        header["missing"]


@pytest.mark.parametrize(
    "value",
    [True, None, "1", [1], np.ones(2), float("nan"), 1j, -(10**400)],
    ids=lambda value: type(value).__name__,
)
def test_no_check_lets_a_stranger_through(value):
    for check in (whole_number, finite_number, lambda *given: require_choice(*given, {"a": 1})):
        with pytest.raises(InputError, match="size must be"):
            check("size", value)
