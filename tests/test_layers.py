"""Imports point one way, as CONTRIBUTING.md says."""

import ast
from pathlib import Path

import qhdcircuits

PACKAGE = Path(qhdcircuits.__file__).parent
ORDER = [
    *["support", "objective", "grid", "schedules", "problem", "synthesis", "gates", "arithmetic"],
    "constructions",
    *["compiler", "plots", "results", "simulation", "resources", "exports", "hardware"],
    *["tuning", "optimize", "sweeps", "costing", "paper", "cli", "__init__", "__main__"],
]


def imported_layers(node):
    """Every import: at the top of a module, inside a function, or for type checking alone."""
    if isinstance(node, ast.ImportFrom) and node.module.startswith("qhdcircuits."):
        yield node.module.split(".")[1]
    else:
        for child in ast.iter_child_nodes(node):
            yield from imported_layers(child)


def test_no_module_imports_from_a_later_layer():
    backwards = [
        f"{path.relative_to(PACKAGE)} imports {layer}"
        for path in PACKAGE.rglob("*.py")
        for layer in imported_layers(ast.parse(path.read_text("utf-8")))
        if ORDER.index(layer) > ORDER.index(Path(path.relative_to(PACKAGE).parts[0]).stem)
    ]
    assert backwards == []
