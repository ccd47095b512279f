"""`qhd tune`."""

from typing import Any

import click

from qhdcircuits.cli.options import ProblemCommand, json_option, output_option, problem_options


@click.command(
    cls=ProblemCommand,
    short_help="Optimise the weights of a few steps.",
    epilog='"(x^2 - 1)^2 + x/2" --bounds=-2:2 -o schedule.json',
)
@problem_options(method="gauge", qubits=3, steps=4)
@output_option(metavar="FILE.json", help="Save the schedule, for --schedule.")
@click.option(
    "--cost",
    type=click.Choice(["gibbs", "mean", "cvar"], case_sensitive=False),
    default="gibbs",
    show_default=True,
    help="What to minimise: a Gibbs mean of f, E[f], or the mean of the best tenth of the shots.",
)
@click.option(
    "--backend",
    metavar="NAME",
    help="Weigh the steps and weak rotations against this device's noise. No job is submitted.",
)
@click.option("--starts", type=click.IntRange(1), default=12, show_default=True)
@click.option("--seed", type=click.IntRange(0), help="For the random starts.  [default: 0]")
@json_option
def tune(**options: Any) -> None:
    """Optimise the weights of a few steps for PROBLEM, by simulating it."""
    from qhdcircuits.cli import output
    from qhdcircuits.cli.request import Request
    from qhdcircuits.simulation.run import simulate
    from qhdcircuits.tuning import search

    request, path = Request.of(options), options["output"]
    with output.progress_bar("Tuning") as progress:
        schedule = search.tune(
            request.problem,
            initial_state=request.initial_state,
            progress=progress,
            seed=request.run_options.get("seed", 0),
            **{name: options[name] for name in ("cost", "backend", "starts")},
            **request.settings,
        )
    if path:
        schedule.save(path)
    replaced = dict.fromkeys(("steps", "step_size", "t0", "hamiltonian"))
    program = request.compile(schedule=schedule, **replaced)
    automatic = program.changed(schedule=None, hamiltonian="paper", beta=0)
    tuned, untuned = (simulate(each, "fast", history=False) for each in (program, automatic))
    output.warn(program.notes)
    if options["as_json"]:
        figures = {"expected_f": tuned.expected_f, "automatic_expected_f": untuned.expected_f}
        record = {"schedule": schedule.as_dict(), "file": path, "warnings": program.notes}
        output.print_json(record | figures | dict(program.inputs()))
        return
    means = f"{tuned.expected_f:.4g}, against {untuned.expected_f:.4g} untuned (no noise, emulated)"
    output.print_rows(
        [
            *output.program_rows(program),
            ("weights of f", output.listed([f"{weight:.4g}" for weight in schedule.potential])),
            ("weights of p²", output.listed([f"{weight:.4g}" for weight in schedule.kinetic])),
            ("E[f]", means),
            ("grid minimum", f"{tuned.grid_min:.4g}"),
            ("file", path or "none: give -o FILE.json"),
        ]
    )
