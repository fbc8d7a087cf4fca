"""A quick look for a function that bends down, which spares the attempt at a proof."""

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.proof import box_of
from apw78.model.expansion.expanded_model import Expansion

_CLEARANCE = 1e-6  # of the values, and of 1: rounding must not pass for a bend
_FEW_FAMILIES = 2  # in one layer: their proof is as quick as this look
# With few unknowns under many elements, as in a fit, a Hessian costs far less than a proof.
_FEW_UNKNOWNS, _MANY_NODES = 100, 1000


@np.errstate(all="ignore")
def is_plainly_nonconvex(expansion: Expansion, x: Floats) -> bool:
    """It looks along the way from the start to x, and along some other line through x."""
    graph, inequalities = expansion.graph, expansion.rows.inequalities
    if len(graph.families) <= _FEW_FAMILIES and len(graph.layers) < 2:
        return False
    lower, upper = box_of(graph, Range(expansion.lower, expansion.upper), inequalities)
    across = np.sin(np.arange(1.0, len(x) + 1) ** 2) * (np.abs(x) + 1)
    start, ahead, behind = np.clip([expansion.start, x + across, x - across], lower, upper)
    has_few_unknowns = graph.unknowns <= _FEW_UNKNOWNS and graph.size >= _MANY_NODES
    if has_few_unknowns and any(
        _has_negative_curvature(expansion, point, lower < upper) for point in (ahead, behind, start)
    ):
        return True
    for one, other in ((start, np.clip(x, lower, upper)), (behind, ahead)):
        found = [expansion.values(point) for point in (one, (one + other) / 2, other)]
        values = np.array([np.append(first, rows[:inequalities]) for first, rows in found])
        bends = values[0] - 2 * values[1] + values[2]
        if (bends < -_CLEARANCE * (1 + np.abs(values).sum(axis=0))).any():
            return True
    return False


def _has_negative_curvature(expansion: Expansion, x: Floats, is_free: Mask) -> bool:
    """Of the sum of F and the inequalities. Along a chord, one steep direction can hide it."""
    evaluator, (objective, rows) = expansion.evaluator, expansion.values(x)
    hessian, pattern = np.zeros((len(x), len(x))), evaluator.hessian_pattern
    multipliers = np.where(np.arange(len(rows)) < expansion.rows.inequalities, 1.0, 0.0)
    hessian[pattern.rows, pattern.columns] = evaluator.hessian(x, 1.0, multipliers)
    hessian = hessian[is_free][:, is_free]
    if not (is_free.any() and np.isfinite(objective + rows.sum() + hessian.sum())):
        return False
    curvatures = np.linalg.eigvalsh(hessian)
    return bool(curvatures[0] < -_CLEARANCE * (1 + abs(curvatures[-1])))
