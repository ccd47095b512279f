"""The options that commands share."""

from collections.abc import Callable
from typing import Any

import click

from qhdcircuits.settings import CHOICES, ENGINES, Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_SETTING_HELP: dict[str, tuple[type, str]] = {
    "qubits": (int, "n: each variable has 2^n grid points."),
    "steps": (int, "K: the number of iterations."),
    "step_size": (float, "h. Without it, the schedule is automatic."),
    "t0": (float, "The start time: 0 if a step size is given."),
    "alpha": (float, "The weight of the gradient in the momentum."),
    "beta": (float, "The extra weight of the squared gradient."),
    "gamma": (float, "The extra weight of f at early times."),
    "epsilon": (float, "The bound on the error of the whole circuit."),
    "method": (str, "How the gradient term is compiled."),
    "oracle": (str, "Phases from Z-strings, or reversible arithmetic."),
    "hamiltonian": (str, "As printed, as in the authors' code, or plain QHD."),
    "order": (int, "The order of the splitting: 1 or 2."),
    "substeps": (int, "Products in each iteration."),
    "times": (str, "Where the weights are taken: by default endpoint, at order 2 midpoint."),
    "unit_box": (bool, "Treat every side of the box as of length 1."),
    "objective_scale": (float, "Divide f by this in the Hamiltonian."),
    "split_groups": (bool, "One block-encoding for each uncoupled group of variables."),
    "native_rzz": (bool, "Use RZZ gates where they save two-qubit gates."),
}


class ProblemCommand(click.Command):
    """A command whose PROBLEM may start with a minus sign."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        known = {name for option in options for name in option.opts}
        with_value = {name for option in options if not option.is_flag for name in option.opts}
        shielded = [
            f" {word}"
            if word[:1] == "-" and word[:2] != "--" and word not in known and last not in with_value
            else word
            for last, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, shielded)


def combined(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def problem_options(**defaults: Any) -> Decorator:
    """PROBLEM and all that shapes its circuit. `defaults` are those the command changes.

    An option that is not given is None, so that a problem file can supply it.
    """
    return combined(
        click.argument("problem"),
        click.option(
            "--bounds",
            multiple=True,
            metavar="[NAME=]LO:HI",
            help="The box, for all variables or for one. Repeatable.",
        ),
        click.option("--variables", metavar="A,B,…", help="The order of the variables."),
        click.option("--maximize/--minimize", default=None, help="Minimise −f, or f itself."),
        click.option("--paper", is_flag=True, help="The paper's settings for a built-in problem."),
        *(_setting(name, defaults.get(name, getattr(Settings, name))) for name in _SETTING_HELP),
        click.option(
            "--gaussian",
            multiple=True,
            metavar="[NAME=]MEAN:STD",
            help="Start from a Gaussian, not the uniform state. Repeatable.",
        ),
        click.option(
            "--amplitudes", metavar="FILE.npy", help="Start from these amplitudes, shape (N,)·d."
        ),
    )


def _setting(name: str, default: object) -> Decorator:
    kind, text = _SETTING_HELP[name]
    flag = name.replace("_", "-")
    if default is not None:
        text += f"  [default: {('off', 'on')[bool(default)] if kind is bool else default}]"
    if kind is bool:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    choices = click.Choice(CHOICES[name], case_sensitive=False) if name in CHOICES else None
    return click.option(f"--{flag}", type=choices or kind, help=text)


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES, case_sensitive=False),
    help="aer and aer-gates execute gates, fast emulates them.  [default: auto]",
)
seed_option = click.option("--seed", type=click.IntRange(0), help="For the samples.")
measure_option = click.option(
    "--measure/--no-measure",
    default=True,
    help="Without measurements, the circuit also gets the phases of its final state right.",
)
