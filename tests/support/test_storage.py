import pytest

from qhdcircuits import InputError
from qhdcircuits.support.documents import load_json
from qhdcircuits.support.storage import atomic_write, guarding_inputs, write_text


def test_an_interrupted_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    def interrupted(path):
        with atomic_write(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    write_text(tmp_path / "kept", "old")
    for name in ("kept", "new"):
        with pytest.raises(KeyboardInterrupt):
            interrupted(tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept": "old"}


def test_an_impossible_path_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "file", tmp_path / ("long" * 100)):
        with pytest.raises(InputError, match="cannot write"):
            write_text(path, "text")


def test_a_file_that_was_read_is_protected_only_while_inputs_are_guarded(tmp_path):
    path = tmp_path / "input.json"
    write_text(path, "1")
    with guarding_inputs():
        load_json(path)
        with pytest.raises(InputError, match="is an input"):
            write_text(path, "2")
    assert load_json(path) == 1
    write_text(path, "3")
    assert load_json(path) == 3
