"""`qhd decode`."""

from typing import Any

import click

from qhdcircuits.cli import backend
from qhdcircuits.cli.help import Command


@click.command(
    cls=Command,
    short_help="Turn counts from elsewhere into points.",
    epilog="circuit.qasm.decoder.json counts.json",
)
@click.argument("decoder")
@click.argument("counts")
@click.option("--reverse-bits", is_flag=True, help="Outcomes start with qubit 0, as in Braket.")
@backend.result_options
def decode(**options: Any) -> None:
    """Turn counts that were measured elsewhere into points of the box.

    DECODER is the file that `qhd compile` saved beside the circuit. COUNTS is a JSON file that
    maps outcomes to shots, such as {"0110": 12, "0111": 3}.
    """
    from qhdcircuits.results.counts import read_counts
    from qhdcircuits.results.decoding import Decoder

    decoder = Decoder.load(options["decoder"])
    if options["target"] is not None:
        decoder = decoder.with_target(options["target"])
    samples = decoder.decode(
        read_counts(options["counts"]),
        delta=decoder.delta if options["delta"] is None else options["delta"],
        reverse_bits=options["reverse_bits"],
    )
    backend.report_samples(samples, options, [])
