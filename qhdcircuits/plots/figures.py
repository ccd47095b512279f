"""Making and saving figures, without pyplot and its global state."""

import io
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from qhdcircuits.problem.model import ProblemRecord
from qhdcircuits.support.errors import import_extra
from qhdcircuits.support.storage import PathLike, atomic_write, ending_of

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

# For annotations, which must not import the optional Matplotlib.
Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"

# Okabe and Ito's palette, which readers who are colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, GREY = "#CC79A7", "#7F7F7F"

# Without the date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": None},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
_DOTS_PER_INCH = 110


def require_figure_path(path: PathLike) -> None:
    """Raise unless Matplotlib is installed and the name has a format that can be written."""
    ending_of(path, "a figure", _METADATA)
    import_extra("matplotlib", "plot")


def new_figure(width: float, height: float) -> Figure:
    """An empty figure with this size in inches. It lays itself out, and shows in a notebook."""
    import_extra("matplotlib", "plot")
    figure = import_extra("matplotlib.figure", "plot").Figure(
        figsize=(width, height), dpi=_DOTS_PER_INCH, layout="constrained"
    )
    figure._repr_png_ = partial(_as_png, figure)
    return figure


def _as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def split(
    figure: Figure, rows: int, columns: int, **ratios: Any
) -> list["matplotlib.figure.SubFigure"]:
    """Parts of a figure that lay themselves out apart."""
    return list(figure.subfigures(rows, columns, squeeze=False, **ratios).flat)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically, in the format that its name ends in."""
    ending = ending_of(path, "a figure", _METADATA)
    fixed_ids = import_extra("matplotlib", "plot").rc_context({"svg.hashsalt": "qhdcircuits"})
    with fixed_ids, atomic_write(path) as file:
        figure.savefig(file, format=ending[1:], metadata=_METADATA[ending])


def saved(figure: Figure, path: PathLike | None) -> Figure:
    """The figure, after writing it if there is a path."""
    if path is not None:
        save_figure(figure, path)
    return figure


def objective_title(problem: ProblemRecord, longest: int) -> str:
    """The function that a problem minimises, as a title."""
    text = plain(problem["objective"], longest)
    return f"−({text})" if problem["maximize"] else text


def plain(text: str, longest: int | None = None) -> str:
    r"""Users' text on one line, so that Matplotlib draws it as it is and not as mathematics.

    >>> print(plain("cost in $,\n  or $/h"))
    cost in \$, or \$/h
    """
    printable = "".join(each if each.isprintable() else " " for each in text)
    line = " ".join(printable.split())
    if longest is not None and len(line) > longest:
        line = line[: longest - 1] + "…"
    return line.replace("$", r"\$")
