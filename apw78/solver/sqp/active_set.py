"""Find the active set of a quadratic programme that need not be convex.

A guess is checked by solving the equality-constrained QP on it. Near a solution the last
iteration's set is right, and that is all the work. If it is wrong, the QP is made convex without
changing it on that set, and DAQP's solution of the convex QP gives the next guess.
"""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.sqp.linear_algebra import is_positive_definite
from apw78.solver.sqp.null_space import EqualityQP
from apw78.solver.sqp.qp import ActiveSet, QPSolution, QuadraticProgramme, solve_convex
from apw78.solver.state import State
from apw78.solver.vectors import clip, norm_inf

MAX_GUESSES = 4  # each lowers the model, so any of them gives a usable step
MIN_DAQP_PIVOT = 1e-2  # with Cholesky pivots above this, DAQP's own answer is accurate enough


def solve_nonconvex(qp: QuadraticProgramme, guess: ActiveSet, radii: Floats) -> QPSolution | None:
    """A local minimum of a scaled programme with |d| <= radii, or None if it is infeasible."""
    lower, upper = np.maximum(qp.lower, -radii), np.minimum(qp.upper, radii)
    qp = QuadraticProgramme(
        qp.hessian, qp.gradient, qp.jacobian, qp.rows, qp.inequalities, lower, upper
    )
    centre, best = None, None
    for _ in range(MAX_GUESSES):
        equality_qp = EqualityQP(qp, guess, centre, radii)
        if solution := equality_qp.solution_if_optimal():
            return solution
        projected = clip(equality_qp.step, lower, upper)
        length = max(norm_inf(projected), qp.violation()) or 1.0
        convex = not best and is_positive_definite(qp.hessian, MIN_DAQP_PIVOT)
        if convex and (solution := solve_convex(qp, qp.hessian, qp.gradient, length)):
            return solution
        solution = solve_convex(qp, *equality_qp.convex_model(), length)
        if solution is None:
            break
        if best and solution.active.equals(guess):
            return solution
        best, centre, guess = solution, solution.step, solution.active
    return best


def binding_bounds(state: State, gradient: Floats) -> Floats:
    """The active bounds that steepest descent would not leave, as `ActiveSet.sides`."""
    x, evaluator = state.point.x, state.evaluator
    if not evaluator.has_bounds:
        return np.zeros(len(x))
    at_lower = (x <= evaluator.lower) & (gradient >= 0)
    at_upper = (x >= evaluator.upper) & (gradient <= 0)
    return at_upper.astype(float) - at_lower
