"""The QP subproblem at the current point: its scaling, and what to do when it is infeasible.

The trust region may cut off every solution of the linearised constraints, or there may be none.
So three programmes are tried in turn:

1. The QP as it stands.
2. With the equalities met in the sense of least squares, and the trust region enlarged to hold
   the shortest step that meets the constraints.
3. At a point that is feasible up to rounding: with rows that need only get no worse.
"""

from dataclasses import replace

import numpy as np

from apw78.arrays import Floats
from apw78.solver.sqp.active_set import solve_nonconvex
from apw78.solver.sqp.linear_algebra import MatrixOverflow, Subspaces, row_maxima, row_norms
from apw78.solver.sqp.qp import (
    ActiveSet,
    QPSolution,
    QuadraticProgramme,
    snap_to_bounds,
    solve_convex,
)
from apw78.solver.state import State
from apw78.solver.vectors import any_true, max_or_zero, norm_inf

# The least weight of an unknown in the scaling, as a fraction of the largest. One that has
# curvature of its own knows its units, however far they are from the others'.
MIN_WEIGHT, MIN_CURVED_WEIGHT = 1e-6, 1e-30
# Equalities are inconsistent if least squares leaves this fraction of them, beyond rounding.
MAX_RESIDUAL_FRACTION, RESIDUAL_ROUNDING = 0.5, 1e-14
ENLARGEMENT = 2  # an enlarged radius, over the shortest feasible step


class Subproblem:
    """The QP at the current point, inside a trust region of the relative `radius`.

    Without `jacobian`, the only constraints are the bounds.
    """

    def __init__(
        self,
        state: State,
        hessian: Floats,
        gradient: Floats,
        radius: float,
        jacobian: Floats | None = None,
    ) -> None:
        self.state, evaluator, point = state, state.evaluator, state.point
        self.magnitudes, self._radius = evaluator.magnitudes(point.x), radius
        rows, inequalities = point.rows, evaluator.inequalities
        if jacobian is None:
            jacobian, rows, inequalities = np.zeros((0, len(gradient))), rows[:0], 0
        terms = np.abs(gradient)
        if len(rows):
            terms += np.abs(state.multipliers).dot(np.abs(jacobian))
        strict_magnitudes = state.termination.magnitudes(point.x)
        self.scale = _curvature_scale(hessian, terms, self.magnitudes, strict_magnitudes, radius)
        lower, upper = evaluator.lower - point.x, evaluator.upper - point.x
        self._unscaled = QuadraticProgramme(
            hessian, gradient, jacobian, rows, inequalities, lower, upper
        )
        self._scaled, self._row_norms = _scaled(self._unscaled, self.scale)

    def solve(self, guess: ActiveSet) -> QPSolution | None:
        """A local minimum, from a guess at the active set. None if the QP stays infeasible."""
        try:
            found = self._solve_in_trust_region(guess) or self._solve_enlarged()
            found = found or self._solve_relaxed(guess)
        except MatrixOverflow:
            return None
        if found is None:
            return None
        step, sides = found.step * self.scale, found.active.sides
        if any_true(sides):  # the sides of the trust region are no bounds of the problem
            lower, upper = self._unscaled.lower, self._unscaled.upper
            distances = np.where(sides < 0, -lower, upper)
            sides = sides * (distances <= self._radius * self.magnitudes)
            step = snap_to_bounds(step, sides, lower, upper)
        multipliers = found.multipliers / self._row_norms
        return QPSolution(step, multipliers, ActiveSet(found.active.rows, sides))

    def _solve_in_trust_region(self, guess: ActiveSet) -> QPSolution | None:
        return solve_nonconvex(self._scaled, guess, self._radius * self.magnitudes / self.scale)

    def _solve_enlarged(self) -> QPSolution | None:
        if (found := self._shortest_feasible_step()) is None:
            return None
        shortest, rows = found
        self._radius = max(self._radius, ENLARGEMENT * norm_inf(shortest.step))
        rows, split = rows / self._row_norms, self._unscaled.inequalities
        self._scaled = replace(self._scaled, rows=rows)
        guess = ActiveSet(np.arange(len(rows)) >= split, shortest.active.sides)
        guess.rows[:split] = shortest.active.rows[:split]
        if solution := self._solve_in_trust_region(guess):
            return solution
        # Too ill-conditioned in the scale of the curvature: try the scale of the unknowns.
        self.scale = self.magnitudes / np.sqrt(np.max((self.magnitudes / self.scale) ** 2))
        consistent = replace(self._unscaled, rows=rows * self._row_norms)
        self._scaled, self._row_norms = _scaled(consistent, self.scale)
        return self._solve_in_trust_region(guess)

    def _shortest_feasible_step(self) -> tuple[QPSolution, Floats] | None:
        """That relative step, and the rows with the equalities cut to what a step can remove."""
        qp, norms = _scaled(self._unscaled, self.magnitudes)
        split, unknowns = qp.inequalities, len(self.magnitudes)
        subspaces = Subspaces(qp.jacobian[split:])
        least_squares_step = subspaces.pseudoinverse @ qp.rows[split:]
        removable = qp.jacobian[split:] @ least_squares_step
        residual = np.linalg.norm((qp.rows[split:] - removable) * norms[split:])
        violation = np.linalg.norm(self._unscaled.rows[split:])
        if residual > MAX_RESIDUAL_FRACTION * violation + RESIDUAL_ROUNDING:
            return None
        independent = replace(
            qp,
            jacobian=np.vstack((qp.jacobian[:split], subspaces.range_space.T)),
            rows=np.concatenate((qp.rows[:split], least_squares_step @ subspaces.range_space)),
        )
        length = independent.violation() or 1.0
        shortest = solve_convex(independent, np.eye(unknowns), np.zeros(unknowns), length)
        if shortest is None:
            return None
        return shortest, np.concatenate((qp.rows[:split], removable)) * norms

    def _solve_relaxed(self, guess: ActiveSet) -> QPSolution | None:
        point, termination = self.state.point, self.state.termination
        if not len(self._unscaled.rows) or not termination.is_feasible_to_rounding(point):
            return None
        rows = (point.rows - point.row_violations) / self._row_norms
        self._scaled = replace(self._scaled, rows=rows)
        return self._solve_in_trust_region(guess)


def _curvature_scale(
    hessian: Floats, gradient_terms: Floats, magnitudes: Floats, strict: Floats, radius: float
) -> Floats:
    """Units in which each unknown has curvature about 1, counting the trust region as curvature.

    `strict` holds the termination test's magnitudes, which know of tiny units from the start.
    """
    entries = np.abs(hessian)
    weights = np.maximum(entries.diagonal(), row_maxima(entries * strict) / magnitudes)
    weights += gradient_terms / (radius * magnitudes)
    relative = weights * strict * strict
    heaviest = max_or_zero(relative)
    if not relative.item(relative.argmin()) > MIN_WEIGHT * heaviest:
        floors = np.where(hessian.diagonal() > 0, MIN_CURVED_WEIGHT, MIN_WEIGHT) * heaviest
        weights = np.maximum(weights, (floors if heaviest else 1.0) / (magnitudes * magnitudes))
    return np.reciprocal(np.sqrt(weights))


def _scaled(qp: QuadraticProgramme, scale: Floats) -> tuple[QuadraticProgramme, Floats]:
    """The programme in d/scale with rows of unit length, and the lengths they had."""
    jacobian, rows, norms = qp.jacobian, qp.rows, qp.rows
    if len(rows):
        norms = row_norms(jacobian := jacobian * scale)
        jacobian, rows = jacobian / norms[:, None], rows / norms
    scaled = QuadraticProgramme(
        qp.hessian * scale * scale[:, None],
        qp.gradient * scale,
        jacobian,
        rows,
        qp.inequalities,
        qp.lower / scale,
        qp.upper / scale,
    )
    return scaled, norms
