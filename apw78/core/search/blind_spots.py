"""Where SCIP's arithmetic ends, so that its bound says nothing.

It takes 1e20 for infinite, and leaves out the points within 1e-9 of a pole.
"""

from collections.abc import Iterator

import numpy as np

from apw78.arrays import Floats
from apw78.core.search.incumbent import Candidate, Incumbent, evaluated
from apw78.model.expansion.expanded_model import Expansion

_RESOLUTION, _HUGE = 1e-9, 1e19
_NEAREST = 1e-12  # to 0, unless a bound says how near; any nearer and rounding gives the values
_PROBES = 13
_STEEP_SHARE = 1e-2  # of the objective, if the last digits of the point change it by so much


def is_at_edge(expansion: Expansion, incumbent: Incumbent) -> bool:
    """Whether the best point has run off to SCIP's infinity, or up to a pole."""
    best, x = incumbent.best, incumbent.best.outcome.x
    if not best.is_feasible:
        return False
    if np.abs(x).max() >= _HUGE:
        return True
    if best.is_polished:
        return False
    with np.errstate(all="ignore"):
        slopes = np.abs(expansion.evaluator.derivatives(x)[0] * x)[~expansion.is_integer]
    change = _RESOLUTION * slopes[np.isfinite(slopes)].max(initial=0.0)
    return bool(change > _STEEP_SHARE * incumbent.size_of(best.value))


def probe_near_zero(expansion: Expansion, incumbent: Incumbent) -> Iterator[None]:
    """Offers the incumbent its own point with one unknown at a time very near 0."""
    best, graph = incumbent.best, expansion.graph

    def moved(position: int, value: float) -> Candidate:
        x = best.outcome.x.copy()
        x[position] = value
        return evaluated(expansion, x)

    nodes = np.unique(graph.slots.nodes)
    for position in np.setdiff1d(nodes[nodes < graph.unknowns], expansion.integers).tolist():
        for values in _tiny_values(expansion.lower[position], expansion.upper[position]):
            ends = sorted(moved(position, value).outcome.objective for value in values[[0, -1]])
            for value in values if incumbent.is_below(*ends) else ():
                if (probe := moved(position, value)).violation <= best.violation:
                    incumbent.consider(probe)
            yield


def _tiny_values(lower: float, upper: float) -> Iterator[Floats]:
    for sign, least, most in ((1, lower, upper), (-1, -upper, -lower)):
        least, most = least if least > 0 else _NEAREST, min(most, _RESOLUTION)
        if least < most:
            yield sign * np.geomspace(least, most, _PROBES)
