"""The Jacobian and the Hessian of the Lagrangian as dense matrices."""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.evaluator import Evaluator
from apw78.solver.point import Point
from apw78.solver.state import State
from apw78.solver.tolerances import DIFFERENCE_STEP
from apw78.solver.vectors import all_finite


def jacobian_at(evaluator: Evaluator, point: Point) -> Floats:
    """The point keeps it, so it must not be changed in place."""
    if point.dense_jacobian is None:
        pattern, matrix = evaluator.jacobian_pattern, np.zeros((evaluator.rows, evaluator.unknowns))
        if len(point.jacobian) == matrix.size:
            matrix = point.jacobian.reshape(matrix.shape)
        else:
            matrix[pattern.rows, pattern.columns] = point.jacobian
        point.dense_jacobian = matrix
    return point.dense_jacobian


def hessian_at(evaluator: Evaluator, point: Point, weight: float, multipliers: Floats) -> Floats:
    """Of `weight`·F + multipliers·GH."""
    entries, pattern = evaluator.hessian(point, weight, multipliers), evaluator.hessian_pattern
    matrix = np.zeros((evaluator.unknowns, evaluator.unknowns))
    matrix[pattern.rows, pattern.columns] = matrix[pattern.columns, pattern.rows] = entries
    return matrix


def finite_difference_hessian(state: State) -> Floats:
    """By one-sided differences of the gradient, each towards the unknown's farther bound."""
    evaluator, x = state.evaluator, state.point.x
    gradient = evaluator.lagrangian_gradient(state.point, state.multipliers)
    signs = np.where(evaluator.upper - x > x - evaluator.lower, 1, -1)
    steps = DIFFERENCE_STEP * state.termination.magnitudes(x) * signs
    matrix = np.zeros((len(x), len(x)))
    for column, step in enumerate(np.diag(steps)):
        moved = evaluator.project(x + step)
        change = evaluator.lagrangian_gradient_at(moved, 1.0, state.multipliers) - gradient
        if all_finite(row := change / (moved[column] - x[column])):
            matrix[column] = row
    return 0.5 * (matrix + matrix.T)
