"""A description of the installed package's interface, as plain values that can be compared.

Run as a script at a release, it writes that release's snapshot: the names that
docs/compatibility.md lists, as the code has them, and one file of each saved format.
"""

import dataclasses
import inspect
import json
import re
import shlex
import sys
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner
from qiskit.providers.fake_provider import GenericBackendV2

import qhdcircuits
from qhdcircuits.cli import qhd

UNSCHEDULED = "'x^2 + x*y + sin(y)' --bounds -1:1 --qubits 2 --steps 2"
SMALL = f"{UNSCHEDULED} --step-size 0.1 --t0 1"
WALLS = "--method gauge --boundary x=hard --qubits y=3"
CONSTRAINED = "--method gauge --constraint 'x + y <= 1'"
COMMANDS = {
    "run": f"run {SMALL} --shots 5 --seed 1 --splitting-error",
    "run --backend": f"run {SMALL} --method gauge --backend fake_manila --shots 5 --seed 1",
    "run --constraint": f"run {SMALL} {CONSTRAINED} --shots 5 --seed 1",
    "solve": f"solve {SMALL} --seed 1",
    "tune": f"tune {UNSCHEDULED} --starts 1",
    "compile": f"compile {SMALL} --method gauge --backend fake_manila -o circuit.qasm",
    "estimate": f"estimate {SMALL} --physical",
    "estimate --compare": f"estimate {SMALL} --compare",
    "scaling": "scaling",
    "reproduce": "reproduce convex",
    "sweep": f"sweep {SMALL} --vary gamma=1,2 --jobs 1",
    "sweep --estimate": f"sweep {SMALL} --vary gamma=1,2 --jobs 1 --estimate",
}
SAVING = [
    f"run {SMALL} --shots 20 --seed 1 --save result.npz",
    f"run {SMALL} --method gauge --backend fake_manila --shots 20 --seed 1 --save samples.npz",
    f"compile {SMALL} -o circuit.qasm",
    f"run {SMALL} {WALLS} --shots 20 --seed 1 --save result_walls.npz",
    f"run {SMALL} {CONSTRAINED} --shots 20 --seed 1 --save result_constrained.npz",
    f"run {SMALL} --method gauge --engine mps --shots 20 --seed 1 --save result_mps.npz",
    f"compile {SMALL} {WALLS} -o walls.qasm",
    f"compile {SMALL} {CONSTRAINED} -o constrained.qasm",
    f"tune {UNSCHEDULED} --starts 1 -o schedule.json",
    f"sweep {SMALL} --vary gamma=1,2 --gaussian 0:0.5 --jobs 1 -o sweep.json",
    f"estimate {SMALL} -o estimate.json",
    f"estimate {SMALL} --compare -o comparison.json",
    "scaling -o .",
    "reproduce convex -o .",
]


def invoke(line):
    outcome = CliRunner().invoke(qhd, shlex.split(line), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def typed_paths(value, path=""):
    """Every place in a nested value with its type, such as `rounds[].cost.depth: int`."""
    if isinstance(value, Mapping):
        inner = (typed_paths(item, f"{path}.{key}") for key, item in value.items())
        return {f"{path}: dict"}.union(*inner)
    if isinstance(value, list | tuple):
        kind = "list" if isinstance(value, list) else "tuple"
        return {f"{path}: {kind}"}.union(*(typed_paths(item, f"{path}[]") for item in value))
    if isinstance(value, np.ndarray):
        return {f"{path}: array of {value.dtype.kind} with {value.ndim} axes"}
    kinds = (kind for kind in (bool, int, float, str) if isinstance(value, kind))
    return {f"{path}: {next(kinds, type(value)).__name__}"}


def json_paths(command):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return sorted(typed_paths(json.loads(invoke(f"{COMMANDS[command]} --json"))))


def parameters(name):
    """The name, kind and default of each public parameter of `function` or `Class.method`."""
    owner, _, method = name.partition(".")
    function = getattr(qhdcircuits, owner)
    signature = inspect.signature(getattr(function, method) if method else function)
    return [
        [each.name, each.kind.name, _default(each)]
        for each in signature.parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    return "a function" if inspect.isfunction(parameter.default) else repr(parameter.default)


def flags():
    """What each command accepts: its arguments, and its flags with their values and choices."""
    found = set()
    for name, command in qhd.commands.items():
        for each in command.params:
            if isinstance(each, click.Argument):
                found.add(f"{name} {each.name.upper()}")
                continue
            for flag in each.opts + each.secondary_opts:
                found.add(f"{name} {flag}" if each.is_flag else f"{name} {flag} VALUE")
                found.update(f"{name} {flag} {word}" for word in getattr(each.type, "choices", ()))
                if each.multiple:
                    found.add(f"{name} {flag} repeated")
    return sorted(found)


def examples():
    """An object of each class whose attributes are promised."""
    q = qhdcircuits
    problem = q.Problem("x^2 + x*y + sin(y)", (-1, 1))
    small = {"qubits": 2, "steps": 2, "step_size": 0.1, "t0": 1}
    program = q.compile_problem(problem, **small)
    gauge = q.compile_problem(problem, method="gauge", **small)
    landscape, device = problem.on_grid(2), GenericBackendV2(4, seed=1)
    objects = [
        problem,
        program,
        q.QuadraticProgram([[1, 0], [0, 1]]),
        q.KineticPhase(landscape, 0.1),
        q.PhaseOracle(landscape, 0.1),
        q.AnticommutatorEncoding(landscape),
        q.AnticommutatorEvolution(landscape, 0.1),
        q.simulate(program, "aer", shots=5, seed=1),
        q.estimate(program).with_physical(),
        q.check_scaling(),
        q.route(gauge, device),
        q.sample(gauge, device, shots=5, seed=1),
        q.solve(problem, seed=1, **small),
        q.sweep(problem, {"gamma": [1, 2]}, jobs=1, **small),
        q.reproduce("convex"),
        q.Lyapunov(program, [0, 0]),
        q.tune(problem, qubits=2, steps=2, starts=1),
        q.parameterize(gauge, device),
        q.splitting_error(gauge),
        problem.function,
        program.grid,
        program.grid[0],
        (result := q.simulate(gauge, shots=5, seed=1)).sample_set,
        result.factors[0],
        q.solve(problem, seed=1, **small).rounds[0],
        q.estimate(program).beside(q.estimate(gauge)),
    ]
    names = {getattr(q, name): name for name in q.__all__}
    return {names[type(each)]: each for each in objects}


def attribute_paths(example, attribute):
    value = getattr(example, attribute)
    if attribute == "factors":
        value = [dataclasses.asdict(factor) for factor in value]
    return sorted(typed_paths(value))


def _write_snapshot(page, folder):
    listing = re.search(r"^## Python\n.*?^```text\n(.*?)^```", page, re.M | re.S)[1]
    entries = [" ".join(entry.split()) for entry in re.split(r"\n(?! )", listing.strip())]
    objects = examples()
    snapshot = {
        "names": sorted(qhdcircuits.__all__),
        "signatures": {},
        "attributes": {},
        "flags": flags(),
        "json": {command: json_paths(command) for command in COMMANDS},
    }
    for entry in entries:
        name, rest = re.fullmatch(r"([\w.]+)(.*)", entry).groups()
        if rest.startswith("("):
            snapshot["signatures"][name] = parameters(name)
        for attribute in rest[1:].split() if rest.startswith(":") else ():
            paths = attribute_paths(objects[name], attribute)
            snapshot["attributes"][f"{name}.{attribute}"] = paths
    with chdir(folder):
        Path("interface.json").write_text(json.dumps(snapshot, indent=1) + "\n")
        for line in SAVING:
            invoke(line)
        Path("solution.json").write_text(invoke(f"{COMMANDS['solve']} --json"))
        for name in ("*.qasm", "*.md", "*.png", "*.csv"):
            for path in Path().glob(name):
                path.unlink()


if __name__ == "__main__":
    _write_snapshot(Path("docs/compatibility.md").read_text("utf-8"), sys.argv[1])
