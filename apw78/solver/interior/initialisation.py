"""First iterates for the primal-dual steps: strictly inside the bounds, with positive duals."""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.interior.inequalities import Inequalities
from apw78.solver.interior.iterate import Iterate, Step
from apw78.solver.interior.kkt_solver import KKTSolver
from apw78.solver.interior.objective_unit import NO_OBJECTIVE_UNIT
from apw78.solver.point import Point
from apw78.solver.start import random_point_near
from apw78.solver.state import State

# The margin from a bound, as a fraction of its magnitude or of the unknown's range: enough to
# move, and still the user's start.
BOUND_PUSH = 1e-2
MAX_WIDENED_PUSH = 0.3  # of an unknown's range
# Duals that start too large cost an iteration for each hundredfold; too small, they block many.
DUAL_PER_GRADIENT, MIN_DUAL, MAX_DUAL = 10.0, 1e-5, 1.0
DISTANT_SLACK = 100.0  # beyond it the dual is made smaller, or this s·z would set μ
PROBE_DISTANCE = 1e-2  # relative: where to look whether the objective is constant

# The least-squares estimate of the multipliers.
MAX_MULTIPLIER_ESTIMATE = 1e3  # larger ones come from nearly dependent rows, and are dropped
ESTIMATE_REGULARISATION, ESTIMATE_TOLERANCE = 1e-8, 1e-3  # δ_c and the residual of its solve


def cold_start(state: State, kkt: KKTSolver, inequalities: Inequalities) -> Iterate:
    """Near the state's point, with duals from the size of the gradient."""
    point, slacks = push_inside(state, inequalities, default_margins(inequalities))
    from_gradient = DUAL_PER_GRADIENT * float(np.abs(point.gradient).mean())
    dual = min(MAX_DUAL, max(from_gradient, MIN_DUAL, point.scaled_violation))
    if not from_gradient and _has_constant_objective(state, point):
        dual = NO_OBJECTIVE_UNIT
    duals = dual * np.minimum(1.0, DISTANT_SLACK / slacks)
    iterate = Iterate.of(inequalities, point, slacks, duals, np.zeros(len(point.rows)))
    curved_equalities = not state.evaluator.linear_rows[inequalities.row_count :].all()
    # With heavy fill, the estimate costs as much as the iteration that it may save.
    if curved_equalities and not kkt.system.factors.has_heavy_fill:
        _estimate_multipliers(kkt, inequalities, iterate)
    return iterate


def centred_start(state: State, inequalities: Inequalities, mu: float) -> Iterate:
    """With every s·z = μ, and near the state's point and multipliers."""
    gradient = state.evaluator.lagrangian_gradient(state.point, state.multipliers)
    duals = np.maximum(inequalities.implied_duals(gradient, state.multipliers), 0.0)
    margins = np.minimum(default_margins(inequalities), mu / duals)
    point, slacks = push_inside(state, inequalities, margins)
    return Iterate.of(inequalities, point, slacks, mu / slacks, state.multipliers)


def widened_start(
    state: State, inequalities: Inequalities, iterate: Iterate, predictor: Step
) -> Iterate:
    """Slacks and duals as large as a full predictor step would make them, whatever the sign."""
    slacks = np.maximum(iterate.slacks, np.abs(iterate.slacks + predictor.slacks))
    duals = np.maximum(iterate.duals, np.abs(iterate.duals + predictor.duals))
    margins = np.minimum(slacks[: inequalities.bound_count], MAX_WIDENED_PUSH * inequalities.widths)
    moved = state.evaluator.evaluate(inequalities.with_margins(iterate.point.x, margins))
    point = moved if state.evaluator.is_usable(moved) else iterate.point
    slacks = inequalities.slacks_at(point.x, slacks)
    return Iterate.of(inequalities, point, slacks, duals, iterate.multipliers)


def default_margins(inequalities: Inequalities) -> Floats:
    """The least slack of each inequality at a cold start."""
    typical = np.minimum(2 * inequalities.evaluator.typical_x[inequalities.columns], 1.0)
    magnitudes = np.minimum(np.maximum(np.abs(inequalities.bounds), typical), inequalities.widths)
    return BOUND_PUSH * np.concatenate((magnitudes, np.ones(inequalities.row_count)))


def push_inside(state: State, inequalities: Inequalities, margins: Floats) -> tuple[Point, Floats]:
    """A point with these margins, if usable, and its slacks. A violated row's is its violation."""
    evaluator, point = state.evaluator, state.point
    x = inequalities.with_margins(point.x, margins)
    if not np.array_equal(x, point.x) and evaluator.is_usable(moved := evaluator.evaluate(x)):
        point = moved
    slacks = np.maximum(np.abs(inequalities.implied_slacks(point.x, point.rows)), margins)
    return point, inequalities.slacks_at(point.x, slacks)


def _has_constant_objective(state: State, point: Point) -> bool:
    x = random_point_near(state.evaluator, point.x, PROBE_DISTANCE, seed=0)
    return state.evaluator.evaluate(x).objective == point.objective


def _estimate_multipliers(kkt: KKTSolver, inequalities: Inequalities, iterate: Iterate) -> None:
    """Fill in the equalities' by least squares, so that the first Hessian has their curvature."""
    evaluator, point, split = inequalities.evaluator, iterate.point, inequalities.row_count
    gradient = evaluator.lagrangian_gradient(point, iterate.multipliers)
    unbalanced = inequalities.signed_sum(iterate.duals) - gradient
    if not unbalanced.any():
        return
    kkt.system.load(1.0, point.jacobian)
    dual = np.where(np.arange(evaluator.rows) < split, 1.0, ESTIMATE_REGULARISATION)
    if kkt.system.factor(np.zeros(evaluator.unknowns), dual):
        right = np.concatenate((unbalanced, np.zeros(len(dual))))
        estimate = kkt.system.solve(right, ESTIMATE_TOLERANCE)[evaluator.unknowns + split :]
        if np.abs(estimate).max() <= MAX_MULTIPLIER_ESTIMATE:
            iterate.multipliers[split:] = estimate
