import sys
import tracemalloc

import psutil
import pytest

from qhdcircuits import InputError, Problem, compile_problem, estimate, simulate
from qhdcircuits.support import memory

MIB = 2**20
UNIFIED = ("0::/job/step", "", "memory.max", "memory.current", "inactive_file")
LEGACY = (
    "5:cpu:/other\n4:memory,hugetlb:/job/step",
    *("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


@pytest.mark.parametrize("limited", ["", "job", "job/step"])
@pytest.mark.parametrize("layout", [UNIFIED, LEGACY], ids=["v2", "v1"])
def test_the_tightest_group_counts_less_what_it_uses(tmp_path, monkeypatch, layout, limited):
    membership, controller, limit, usage, cache = layout
    (tmp_path / "cgroup").write_text(membership)
    for group in ("", "job", "job/step"):
        (folder := tmp_path / "fs" / controller / group).mkdir(parents=True)
        (folder / limit).write_text(f"{100 * MIB}\n" if group == limited else "max\n")
        (folder / usage).write_text(f"{70 * MIB}\n")
        (folder / "memory.stat").write_text(f"anon 1\n{cache} {20 * MIB}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path / "fs")
    assert memory.available_bytes() == 50 * MIB


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("(a+b+c+u+v+w)^12", {"qubits": 2}),
        ("prod(cos(x[i]), i=1..30)", {"qubits": 3, "method": "gauge"}),
        ("sin(x+y)+(x-y)^2", {"qubits": 12, "method": "gqsp", "oracle": "arithmetic"}),
    ],
)
def test_a_short_formula_is_counted_in_little_memory(text, settings):
    tracemalloc.start()
    try:
        estimate(compile_problem(Problem(text, (0, 1)), steps=2, **settings))
        assert tracemalloc.get_traced_memory()[1] < 200 * MIB
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("name", "usage"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_state_beyond_ulimit_is_refused_before_it_is_made(name, usage):
    import resource

    program = compile_problem(Problem("x*y", (0, 1)), qubits=12, steps=1, method="gauge")
    kind = getattr(resource, name)
    before = resource.getrlimit(kind)
    resource.setrlimit(
        kind, (getattr(psutil.Process().memory_info(), usage) + 300 * MIB, before[1])
    )
    try:
        with pytest.raises(InputError, match=r"needs 1\.0 GiB of memory and 0\.3 GiB"):
            simulate(program, "fast")
    finally:
        resource.setrlimit(kind, before)
