"""Recognise an optimum that has no multipliers, as where two discs touch, or at a cusp.

The gradients of the active constraints are dependent or zero there, and no weights on them balance
the objective's. A little way off they are not quite dependent, so the termination test is passed
with huge weights, which say only how near the point is.

Let φ = y·GH over the heaviest rows. The rows fix φ only up to their residuals and their rounding,
and so fix x only up to that error over the slope of φ. If the slope changes by much of itself over
so short a distance, then it is zero as far as anyone can tell, and y is an artefact.
"""

import numpy as np

from apw78.arrays import Mask
from apw78.solver.state import State
from apw78.solver.tolerances import ROUNDING_ERROR
from apw78.solver.vectors import any_true, norm_inf

# Ordinary rows would hide the others, so the groups that are tested reach down from the heaviest.
GROUP_RATIOS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6)
MIN_WEIGHT = 10.0  # of a row's term in the Lagrangian, in objective floors
MIN_SLOPE = 1e-3  # of that at the start. With nothing to balance, multipliers of zero would do
ERROR_MARGIN, SLOPE_CHANGE = 10.0, 0.5
MAX_DISTANCE = 0.1  # relative. Curvature may change any slope over a longer one


def rows_without_multipliers(state: State) -> Mask:
    """At the current point, which has passed the termination test."""
    evaluator, termination = state.evaluator, state.termination
    found = np.zeros(evaluator.rows, bool)
    if not any_true(state.multipliers[~evaluator.linear_rows]):  # linear rows always have some
        return found
    sizes = np.maximum(termination.row_terms(state.point), evaluator.row_scale)
    weights, tested = np.abs(state.multipliers) * sizes, 0
    least = MIN_WEIGHT * termination.objective_floor()
    heaviest, candidates = norm_inf(weights), np.count_nonzero(weights > least)
    for ratio in GROUP_RATIOS:
        if tested == candidates:
            break
        heavy = weights > max(ratio * heaviest, least)
        group, before, tested = heavy & ~found, tested, int(np.count_nonzero(heavy))
        is_new = tested > before and any_true(group & ~evaluator.linear_rows)
        if is_new and _is_degenerate(state, group):
            found |= group
    return found


def _is_degenerate(state: State, group: Mask) -> bool:
    evaluator, termination, point = state.evaluator, state.termination, state.point
    multipliers, magnitudes = state.multipliers * group, termination.magnitudes(point.x)
    gradient = evaluator.transpose_product(point, multipliers)
    whole = evaluator.lagrangian_gradient(point, state.multipliers)
    of_bounds = termination.bound_multipliers(point.x, whole)
    # A bound that cancels the rows' gradient belongs to the group.
    held = np.abs(gradient + of_bounds) < 0.5 * np.abs(gradient)
    slopes = np.where(held, 0.0, gradient * magnitudes)
    reach = np.maximum(np.abs(point.x), np.where(state.start != 0, np.abs(state.start), 1.0))
    at_start = norm_inf(state.first_gradient * reach * (gradient != 0)) * evaluator.objective_scale
    floor = min(termination.objective_floor(), at_start or np.inf)
    if norm_inf(gradient * reach * ~held) < MIN_SLOPE * floor:
        return False
    slope = float(np.linalg.norm(slopes))
    errors = np.abs(point.rows) + ROUNDING_ERROR * evaluator.absolute_product(point, magnitudes)
    gaps = np.minimum(point.x - evaluator.lower, evaluator.upper - point.x)[held]
    error = np.abs(multipliers) @ errors + np.abs(of_bounds[held]) @ gaps
    move = min(ERROR_MARGIN * error / slope, MAX_DISTANCE) * magnitudes * slopes / slope
    for x in (point.x + move, point.x - move):
        change = evaluator.lagrangian_gradient_at(x, 0.0, multipliers) - gradient
        if abs(change @ move) > SLOPE_CHANGE * (gradient @ move):
            return True
    return False
