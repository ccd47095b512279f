"""`qhd estimate`."""

from typing import Any

import click

from qhdcircuits.cli.options import ProblemCommand, json_option, measure_option, problem_options
from qhdcircuits.settings import CHOICES


@click.command(cls=ProblemCommand)
@problem_options()
@measure_option
@click.option("--compare", is_flag=True, help="Set the three methods side by side.")
@click.option("-o", "--output", metavar="FILE", help="Save the report: .json, .csv or .md.")
@json_option
def estimate(**options: Any) -> None:
    """Count the qubits, queries and gates of PROBLEM's circuit, at any size."""
    from qhdcircuits.cli import output
    from qhdcircuits.cli.request import Request
    from qhdcircuits.resources import formats, report

    request = Request.of(options)
    if options["output"] is not None:
        formats.require_report_path(options["output"])
        output.require_writable(options["output"])
    changes = [{"method": method} for method in CHOICES["method"]] if options["compare"] else [{}]
    programs = [request.compile(**change) for change in changes]
    first, *others = (report.estimate(each, measure=options["measure"]) for each in programs)
    record = (first.beside(*others) if others else first).as_dict()
    if options["output"]:
        formats.save(record, options["output"])
    output.warn(formats.notes(record))
    if options["as_json"]:
        output.print_json(record)
        return
    left_out = ("qubits", "method") if others else ("qubits",)
    output.print_rows(row for row in output.program_rows(programs[0]) if row[0] not in left_out)
    click.echo()
    _print_figures(formats.as_table(record))


def _print_figures(rows: list[list[str]]) -> None:
    from rich.table import Column, Table

    from qhdcircuits.cli.output import print_table

    columns = [Column(title, justify="right", overflow="fold") for title in rows[0][2:]]
    table = Table("", "", *columns, box=None, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*row)
    print_table(table)
