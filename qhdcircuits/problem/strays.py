"""Names that only constraints use.

Such a name may be a slack variable. If it is a misspelling, it voids its constraint. So it is
refused where it looks like a variable of f or cannot bear on f, and otherwise gets a warning.
Declaring the variable settles both.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

from qhdcircuits.objective.text.names import skeleton
from qhdcircuits.problem.relations import Relation
from qhdcircuits.problem.rows import LinearRows
from qhdcircuits.problem.variables import natural_order
from qhdcircuits.support.errors import InputError

_SHOWN_NAMES = 4


def over_vectors(
    relations: Sequence[Relation | LinearRows], vectors: Mapping[str, list[str]]
) -> Iterator[Relation | LinearRows]:
    """The relations, with a bound on a vector as a bound on each of its elements."""
    for each in relations:
        if isinstance(each, LinearRows) or not (named := each.used_names & vectors.keys()):
            yield each
        elif each.as_bounds:
            yield from map(each.renamed, vectors[named.pop()])
        else:
            name = min(named)
            raise InputError(
                f"the constraint {each.text[:60]!r} uses the vector {name} as a number. Name its "
                f"elements, such as {vectors[name][0]}, or write a sum over {name}[i]."
            )


def stray_warnings(
    used: set[str], relations: Sequence[Relation | LinearRows], declared: Collection[object]
) -> list[str]:
    """A warning for each undeclared variable that only constraints use.

    Raises:
        InputError: If it is spelt like one that f uses, or no constraints link it with one.
    """
    if not used:
        return []
    names = [each.used_names for each in relations]
    linked = set(used)
    while more := [own for own in names if own & linked and own - linked]:
        linked.update(*more)
    alike = {skeleton(name): name for name in used}
    messages = {}
    for relation, own in zip(relations, names, strict=True):
        if isinstance(relation, LinearRows):
            continue
        for name in sorted(own - used - set(declared), key=natural_order):
            fault = (
                f"the constraint {relation.text[:60]!r} uses {name}, which the objective does not"
            )
            remedy = f"If it is a variable of its own, declare it, as in --bounds {name}=LO:HI."
            if skeleton(name) in alike:
                raise InputError(f"{fault}. Did you mean {alike[skeleton(name)]}? {remedy}")
            if name not in linked:
                known = sorted(used, key=natural_order)
                shown = ", ".join(known[:_SHOWN_NAMES]) + (", …" if known[_SHOWN_NAMES:] else "")
                raise InputError(f"{fault}, so it would not constrain {shown}. {remedy}")
            messages[name] = f"{fault}. {remedy}"
    return list(messages.values())
