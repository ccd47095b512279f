"""The size of each variable at a point, which sets local steps and tolerances."""

from collections.abc import Sequence

import numpy as np

from qhdcircuits.objective.model import Objective
from qhdcircuits.support.arrays import Reals

# A step of this share of a variable's size should change f by no more than that share of |f| or 1.
_STEP, _CHANGE = 1e-7, 1e-6
_SHRINKING, _MOST_SHRINKINGS = 1e-2, 6


def usual_sizes(point: Reals, box: Reals) -> Reals:
    """Each variable's magnitude or 1, but no more than the side of the box."""
    return np.minimum(np.maximum(np.abs(point), 1), box[1] - box[0])


def sizes_for(function: Objective, point: Reals, box: Reals, group: Sequence[int]) -> Reals:
    """The usual sizes of the group's variables, or less where f shows that one is far below 1."""
    sizes, own = usual_sizes(point, box), np.array(group)
    with np.errstate(all="ignore"):
        value = function.at(point[None])[0]
        for _ in range(_MOST_SHRINKINGS):
            if not len(own := own[np.abs(point[own]) < _SHRINKING * sizes[own]]):
                break
            moved = np.tile(point, (len(own), 1))
            step = _STEP * sizes[own]
            moved[range(len(own)), own] += np.where(point[own] + step > box[1, own], -step, step)
            own = own[np.abs(function.at(moved) - value) > _CHANGE * max(abs(value), 1)]
            sizes[own] *= _SHRINKING
    return sizes[list(group)]
