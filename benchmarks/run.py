"""Print the rows behind docs/benchmarks.md. Arguments name the sections, by default all."""

import importlib
import sys

from harness import HEADER

SECTIONS = {
    "size": ("against_nwqlib", "sizes"),
    "one-hot": ("against_nwqlib", "one_hot_sizes"),
    "build": ("against_nwqlib", "building"),
    "solve": ("against_nwqlib", "solving"),
    "phases": ("against_qsppack", "rows"),
    "aer": ("engines", "tuned_aer"),
    "fast": ("engines", "fast_engine"),
    "step": ("engines", "fast_step"),
    "mps": ("many_variables", "rows"),
    "start": ("engines", "start_up"),
    "estimate": ("large_estimate", "rows"),
    "growth": ("growth", "rows"),
}


def main(chosen: list[str]) -> None:
    if unknown := set(chosen) - set(SECTIONS):
        raise SystemExit(f"no section {min(unknown)}. The sections are {', '.join(SECTIONS)}.")
    print(HEADER)
    for section in chosen or SECTIONS:
        module, function = SECTIONS[section]
        try:
            rows = getattr(importlib.import_module(module), function)
        except ModuleNotFoundError as error:
            print(f"Skipping {section}: {error.name} is not installed.", file=sys.stderr)
            continue
        for row in rows():
            print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
