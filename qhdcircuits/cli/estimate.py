"""`qhd estimate`."""

from typing import Any

import click

from qhdcircuits.cli.options import ProblemCommand, json_option, measure_option, problem_options
from qhdcircuits.errors import InputError
from qhdcircuits.settings import CHOICES


@click.command(cls=ProblemCommand)
@problem_options()
@measure_option
@click.option("--compare", is_flag=True, help="Set the three methods side by side.")
@click.option("--physical", is_flag=True, help="Add physical qubits and run time, from qdk.")
@click.option("--error-rate", type=float, help="Of the physical gates.  [default: 0.001]")
@click.option("-o", "--output", metavar="FILE", help="Save the report: .json, .csv or .md.")
@json_option
def estimate(**options: Any) -> None:
    """Count the qubits, queries and gates of PROBLEM's circuit, at any size."""
    from qhdcircuits.cli import output
    from qhdcircuits.cli.request import Request
    from qhdcircuits.cli.tables import print_figures
    from qhdcircuits.resources import formats, physical, report

    request, path = Request.of(options), options["output"]
    if path is not None:
        formats.require_report_path(path)
        output.require_writable(path)
    if options["compare"] and options["method"]:
        raise InputError("--compare takes every method, so give it no --method")
    error_rate = options["error_rate"]
    if options["physical"] and error_rate is None:
        error_rate = physical.ERROR_RATE
    if error_rate is not None:
        physical.require_error_rate(error_rate)

    changes = [{"method": method} for method in CHOICES["method"]] if options["compare"] else [{}]
    programs = [request.compile(**change) for change in changes]
    reports = [report.estimate(program, measure=options["measure"]) for program in programs]
    if error_rate is not None:
        reports = [each.with_physical(error_rate) for each in reports]
    first, *others = reports
    record = (first.beside(*others) if others else first).as_dict()
    if path is not None:
        formats.save(record, path)
    output.warn(formats.notes(record))
    if options["as_json"]:
        output.print_json(record)
        return
    left_out = ("qubits", "method") if others else ("qubits",)
    rows = (row for program in programs for row in output.program_rows(program))
    output.print_rows(row for row in dict.fromkeys(rows) if row[0] not in left_out)
    print_figures(formats.as_table(record), text_columns=2)
