"""The region from which other starts are drawn."""

import numpy as np

from apw78.arrays import Floats
from apw78.model.expansion.expanded_model import Expansion
from apw78.solver.outcome import Evaluations
from apw78.solver.presolve import presolve

_BOX_RADIUS = 5.0  # where there is no bound, in sizes of the start
_FARTHEST_BOUND = 1e4  # in radii: a bound beyond it, such as 1e20, only stands for infinity


def box(expansion: Expansion, start: Floats) -> tuple[Floats, Floats]:
    """The bounds, with those written as constraints, and else a few sizes around the start."""
    with np.errstate(all="ignore"):
        problem = expansion.reformulation(start).problem
        reduction = presolve(problem, Evaluations())[0]
    limits = problem if reduction.is_crossed else reduction
    lower, upper = limits.lower[: len(start)], limits.upper[: len(start)]
    centre = np.clip(start, lower, upper)
    radius = _BOX_RADIUS * np.maximum(np.abs(centre), 1.0)
    has_lower, has_upper = (
        centre - lower <= _FARTHEST_BOUND * radius,
        upper - centre <= _FARTHEST_BOUND * radius,
    )
    # Two bounds say what range the user has in mind, however far off they are.
    both = (has_lower == has_upper) & (upper - lower < 1e15)
    low = np.where(has_lower | both, lower, centre - radius)
    return low, np.maximum(low, np.where(has_upper | both, upper, centre + radius))
