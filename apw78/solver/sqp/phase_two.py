"""Phase II: one iteration of SQP. The step d solves the quadratic programme

    minimise ∇F·d + ½·d·H·d
    subject to GH + J·d <= 0 or = 0,  the bounds,  and |d| <= radius·magnitudes

where H is the Hessian of the Lagrangian or an SR1 approximation of it. Unlike in a trust-region
method, a poor step is shortened by a line search and not computed again. The trust region is
there to keep a nonconvex QP bounded, and its radius follows the steps that the search accepts.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from apw78.arrays import Floats
from apw78.solver.point import Point
from apw78.solver.sqp.active_set import binding_bounds
from apw78.solver.sqp.derivatives import hessian_at, jacobian_at
from apw78.solver.sqp.line_search import LineSearch, SearchDirection
from apw78.solver.sqp.multipliers import (
    adopt_if_better,
    least_squares_multipliers,
)
from apw78.solver.sqp.qp import ActiveSet, QPSolution
from apw78.solver.sqp.sr1 import SR1
from apw78.solver.sqp.subproblem import Subproblem
from apw78.solver.state import State
from apw78.solver.tolerances import VALUE_RESOLUTION
from apw78.solver.vectors import any_true, norm_inf

# Radii are relative. The first is wide for exact curvature, narrower for SR1, which knows none yet.
FIRST_EXACT_RADIUS, FIRST_SR1_RADIUS = 10.0, 1.0
MAX_RADIUS = 1e4  # or diverging iterates would overflow before the driver noticed them
RESTART_RADIUS = 0.1  # the least after another phase has moved the point
# The radius becomes a multiple of the accepted step. It does not shrink after a full step, nor
# after a shorter one below a fraction of what failed.
RADIUS_EXPANSION, MAX_RADIUS_CONTRACTION = 2, 0.1
MAX_STEP_AT_SOLUTION = 1e-4  # a longer relative step shows that the point is no solution yet


class StepResult(Enum):
    SUCCESS = auto()
    INFEASIBLE_QP = auto()  # the linearised constraints cannot be met
    NO_PROGRESS = auto()  # the step is zero, or the line search accepts none of it


@dataclass(frozen=True)
class Checkpoint:
    """What Phase II has learnt, for `PhaseTwo.roll_back`."""

    radius: float
    sr1_matrix: Floats | None


class PhaseTwo:
    """Keeps the trust region, the last active set and any SR1 matrix from step to step."""

    def __init__(self, state: State) -> None:
        self.state, self._line_search, exact = state, LineSearch(state), state.uses_exact_hessian
        self._sr1 = None if exact else SR1(state, positive_definite=False)
        self._radius = FIRST_EXACT_RADIUS if exact else FIRST_SR1_RADIUS
        self._active: ActiveSet | None = None
        self.step_length = 1.0  # the multiple of the last step that was taken
        self.last_hessian: tuple[Floats, Floats] | None = None  # x, and the exact Hessian there

    def advance(self) -> StepResult:
        state, origin, hessian = self.state, self.state.point, self._hessian()
        jacobian = jacobian_at(state.evaluator, origin)
        subproblem = Subproblem(state, hessian, origin.gradient, self._radius, jacobian)
        # After a full step, the QP is warm-started from the last active set.
        warm = self._active if self.step_length >= 1 else None
        solution = subproblem.solve(warm or self._estimate_active_set(jacobian))
        if solution is None:
            return StepResult.INFEASIBLE_QP
        self._active, step = solution.active, solution.step
        if not any_true(origin.gradient):  # there is nothing for multipliers to balance
            solution = QPSolution(step, np.zeros(len(origin.rows)), solution.active)
        norm = norm_inf(step / subproblem.magnitudes)
        errors, tolerance = state.termination.errors(origin, state.multipliers), state.options.tol
        # The point may lack only these multipliers. One that lacks nothing wants more digits.
        if (
            norm < MAX_STEP_AT_SOLUTION
            and len(origin.rows)
            and errors.feasibility <= tolerance < errors.worst
            and state.termination.is_optimal(origin, solution.multipliers)
        ):
            state.move(origin, solution.multipliers)
            return StepResult.SUCCESS
        curvature = float(step.dot(hessian).dot(step))
        direction = SearchDirection(solution, jacobian, subproblem.scale, curvature, norm)
        moves = norm > VALUE_RESOLUTION or not np.array_equal(origin.x + step, origin.x)
        self.step_length = self._line_search.run(direction, errors.worst) if moves else 0.0
        if not self.step_length:
            adopt_if_better(state, solution.multipliers)
            adopt_if_better(state, least_squares_multipliers(state, solution.active))
            return StepResult.NO_PROGRESS
        self._update_radius(norm)
        if any_true(solution.active.rows):
            state.move(state.point, least_squares_multipliers(state, solution.active))
        self.update_sr1(origin, state.multipliers)
        return StepResult.SUCCESS

    def restart(self) -> None:
        """Forget the path so far, since the point has been moved by other means."""
        self._active, self._radius = None, max(self._radius, RESTART_RADIUS)
        self._line_search.restart()

    def stay_near(self) -> None:
        """After a restoration phase: go on with short steps."""
        self._radius = RESTART_RADIUS

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self._radius, self._sr1.matrix if self._sr1 else None)

    def roll_back(self, checkpoint: Checkpoint) -> None:
        """Unlearn the steps since `checkpoint`, and restart."""
        if self._sr1 and checkpoint.sr1_matrix is not None:
            self._sr1.restore(checkpoint.sr1_matrix)
        self._radius = checkpoint.radius
        self.restart()

    def update_sr1(self, origin: Point, multipliers: Floats, quiet: bool = False) -> None:
        """Show the SR1 matrix, if there is one, the move from `origin` to the current point."""
        if self._sr1:
            point, gradient = self.state.point, self.state.evaluator.lagrangian_gradient
            new, old = gradient(point, multipliers), gradient(origin, multipliers)
            self._sr1.update(point.x, new, origin.x, old, quiet)

    def reset_sr1(self) -> bool:
        """Restart from the unit matrix. False, and no restart, if there is nothing to forget."""
        if not (self._sr1 and self._sr1.updates):
            return False
        self._sr1.reset()
        self.restart()
        return True

    def _hessian(self) -> Floats:
        if self._sr1:
            return self._sr1.matrix
        state = self.state
        hessian = hessian_at(state.evaluator, state.point, 1.0, state.multipliers)
        state.termination.note_curvature(state.point.x, hessian.diagonal())
        self.last_hessian = state.point.x, hessian
        return hessian

    def _update_radius(self, step_norm: float) -> None:
        min_radius = self._radius
        if self.step_length < 1:
            min_radius = MAX_RADIUS_CONTRACTION * min(self._radius, step_norm)
        expanded = RADIUS_EXPANSION * self.step_length * step_norm
        self._radius = min(max(expanded, min_radius), MAX_RADIUS)

    def _estimate_active_set(self, jacobian: Floats) -> ActiveSet:
        state, point = self.state, self.state.point
        rows = (state.multipliers > 0) & (point.rows > -state.options.tol)
        rows[state.evaluator.inequalities :] = True
        gradient = point.gradient + state.multipliers.dot(jacobian)
        return ActiveSet(rows, binding_bounds(state, gradient))
