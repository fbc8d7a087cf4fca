"""Least-squares multipliers: the y that minimises ‖∇F + Jᵀ·y‖ over the active rows.

The QP's multipliers belong to the point that the step has left, and the trust region distorts
them. These belong to the current point.
"""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.sqp.derivatives import jacobian_at
from apw78.solver.sqp.linear_algebra import least_squares_weights
from apw78.solver.sqp.qp import ActiveSet
from apw78.solver.state import State
from apw78.solver.vectors import any_true


def least_squares_multipliers(state: State, active: ActiveSet) -> Floats:
    """Over the unknowns that are off their bounds. A negative one of an inequality becomes 0."""
    evaluator, point, rows = state.evaluator, state.point, active.rows.nonzero()[0]
    multipliers = np.zeros(evaluator.rows)
    if not any_true(point.gradient):
        return multipliers
    magnitudes = evaluator.magnitudes(point.x)
    normals = jacobian_at(evaluator, point).take(rows, axis=0) * magnitudes
    gradient = point.gradient * magnitudes
    if any_true(active.sides):
        free = (active.sides == 0).nonzero()[0]
        normals, gradient = normals.take(free, axis=1), gradient[free]
    multipliers[rows] = least_squares_weights(normals, -gradient)
    return np.maximum(multipliers, evaluator.multiplier_floor)


def adopt_if_better(state: State, multipliers: Floats) -> None:
    """Take these multipliers if they lower the KKT error at the current point."""
    current = state.termination.errors(state.point, state.multipliers).worst
    if state.termination.errors(state.point, multipliers).worst < current:
        state.move(state.point, multipliers)
