"""`qhd sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qhdcircuits.cli.options import (
    ProblemCommand,
    engine_option,
    json_option,
    output_option,
    plot_option,
    problem_options,
)
from qhdcircuits.schedules.settings import RULES, RUN_OPTIONS
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.storage import claim_output, note_input

if TYPE_CHECKING:
    from qhdcircuits.sweeps.table import Table

_SHOWN = (
    *("engine", "expected_f", "grid_min", "success_probability"),
    *("total_qubits", "degree", "queries_f", "queries_grad", "gates_cx", "gates_t"),
)
_TRUTH = {"true": True, "on": True, "false": False, "off": False}


@click.command(
    cls=ProblemCommand,
    short_help="Run or estimate over a grid of settings.",
    epilog="cube-wave --method gauge --vary steps=50,100,200 -o table.csv",
)
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=A,B,…",
    help="A setting and its values, or NAME=FIRST:LAST:COUNT for even steps. Repeatable.",
)
@problem_options()
@click.option("--estimate", is_flag=True, help="Count each circuit, and simulate none.")
@engine_option
@click.option("--delta", type=float, help="The δ of the success probability.  [default: 1]")
@click.option("--jobs", type=click.IntRange(1), help="Local processes.  [default: one a core]")
@click.option("--dask", metavar="ADDRESS", help="Use the Dask cluster with this scheduler.")
@output_option(help="Save a .csv or .json table, and resume it.")
@plot_option()
@click.option("--column", metavar="NAME", help="What to plot.  [default: expected_f or gates_cx]")
@json_option
def sweep(**options: Any) -> None:
    """Run or estimate PROBLEM over a grid of settings. The status is 1 if some points fail."""
    from qhdcircuits.cli import output
    from qhdcircuits.cli.request import Request
    from qhdcircuits.sweeps import run
    from qhdcircuits.sweeps.point import plotted_column

    request = Request.of(options)
    vary = dict(map(_axis, options["vary"]))
    if len(vary) < len(options["vary"]):
        raise InputError("--vary names a setting twice")
    if options["output"]:
        claim_output(f"{options['output']}.journal")
    for schedule in vary.get("schedule", ()):
        # Other processes read these.
        note_input(schedule)
    column = plotted_column(options["column"], options["estimate"])
    with output.progress_bar("Sweeping") as progress:
        table = run.sweep(
            request.problem,
            vary,
            initial_state=request.initial_state,
            progress=progress,
            **{name: options[name] for name in ("estimate", "output", "jobs", "dask")},
            **{
                name: v
                for name, v in request.run_options.items()
                if name in ("engine", "delta", "bond")
            },
            **request.settings,
        )
    errors = [row["error"] for row in table.rows if row["error"]]
    if len(errors) == len(table.rows):
        raise InputError(f"every point failed. The first: {errors[0]}")
    output.warn(request.problem.warnings)
    in_every_row = " ".join(request.problem.warnings)
    output.warn(
        f"at {output.listed([f'{name} = {row[name]}' for name in vary])}: {message}"
        for row in table.rows
        if (message := row["error"] or str(row["warnings"]).removeprefix(in_every_row).strip())
    )
    if options["as_json"]:
        output.print_json(table.as_dict())
    else:
        if read_as := request.problem.read_as:
            output.print_rows([("read as", read_as)])
        _print(table)
    if options["plot"]:
        table.plot(options["plot"], column)
    if errors:
        raise click.exceptions.Exit(1)


def _axis(text: str) -> tuple[str, list[Any]]:
    """A setting's name and its values."""
    from qhdcircuits.objective.text import parse_number

    name, equals, listed = text.partition("=")
    name = name.strip().lower().replace("-", "_")
    words = [word.strip() for word in listed.split(",")]
    if not (equals and all(words)):
        raise InputError(f"--vary takes NAME=A,B,… or NAME=FIRST:LAST:COUNT, not {text!r}")
    if name in (*RUN_OPTIONS, "jobs", "threads"):
        raise InputError(
            f"--vary takes the settings of a circuit, and {name} belongs to the run. "
            "Make one sweep for each of its values."
        )
    kind = RULES[name].type if name in RULES else str
    if kind is Path:
        return name, words
    if kind in (str, bool):
        return name, [_TRUTH.get(word.lower(), word.lower()) for word in words]
    values = [x for word in words for x in (_range(word) if ":" in word else [parse_number(word)])]
    return name, [int(x) if kind is int and x == int(x) else x for x in values]


def _range(text: str) -> list[float]:
    from qhdcircuits.objective.text import parse_number
    from qhdcircuits.sweeps.run import MAX_POINTS

    first, last, *rest = map(parse_number, text.split(":"))
    if len(rest) != 1 or rest[0] % 1 or not 2 <= rest[0] <= MAX_POINTS:
        raise InputError(
            f"a range is FIRST:LAST:COUNT, with a count from 2 to {MAX_POINTS:,}, not {text!r}"
        )
    gaps = int(rest[0]) - 1
    # Rounding gives 0.3 and not 0.30000000000000004.
    return [float(f"{(first * (gaps - k) + last * k) / gaps:.14g}") for k in range(gaps + 1)]


def _print(table: "Table") -> None:
    from qhdcircuits.cli.tables import print_figures
    from qhdcircuits.sweeps.table import value_text

    columns = [*table.varied, *(name for name in _SHOWN if name in table.rows[0])]
    rows = [[value_text(row[name]) for name in columns] for row in table.rows]
    for cells, row in zip(rows, table.rows, strict=True):
        if row["error"]:
            cells[len(table.varied)] = "failed"
    print_figures([columns, *rows], text_columns=len(table.varied))
    for engine in table.emulating_engines:
        click.echo(f"The {engine} engine is an emulation, not a gate-level result.")
    if table.resumed:
        click.echo(f"{table.resumed:,} of {len(table.rows):,} points came from the journal.")
