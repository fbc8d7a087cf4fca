"""The penalty ρ of SQP's merit function: just large enough to make the step a descent direction.

Along the step d, the augmented Lagrangian has the slope ∇L·d + ρ·c·J·d, where c is its gradient in
y. The second term is negative if d reduces the violation, so a large enough ρ gives

    ∇L·d + ½·ρ·c·J·d  <=  −½·max(d·H·d, 0)

Only half of that term counts, as the penalty's own curvature uses up the rest over a full step.
The textbook ρ never falls. Ours may fall at each step, because a large one makes steps along
curved constraints crawl.
"""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.augmented_lagrangian import AugmentedLagrangian
from apw78.solver.sqp.qp import QPSolution
from apw78.solver.state import State
from apw78.solver.tolerances import ROUNDING_ERROR, ROUNDING_MARGIN
from apw78.solver.vectors import any_true

PENALTY_DECREASE = 10  # the most by which ρ is divided from one step to the next
# A violation as large as the rows' change along the step must cost more than the predicted
# reduction, by this weight. Anything from 1 to 10 does as well.
VIOLATION_WEIGHT = 3.0
MIN_PENALTY, MAX_PENALTY = 1e-100, 1e100  # so that y/ρ and ρ·GH² stay finite
MAX_INCREASES = 20  # c depends on ρ, so one increase may not be enough
MIN_INCREASE, MAX_INCREASE = 2, 100  # factors of each increase
BLIND_INCREASE = 10  # the factor while the penalty term is not falling, and so gives no estimate
ESTIMATE_FACTOR = 2.2  # 2 would meet the condition exactly


def merit_for_descent(
    state: State, solution: QPSolution, jacobian: Floats, curvature: float, last_penalty: float
) -> tuple[AugmentedLagrangian, float]:
    """The merit function for this step, and its slope along it. `curvature` is d·H·d."""
    point, step = state.point, solution.step
    merit = AugmentedLagrangian(state.evaluator, solution.multipliers, last_penalty)
    objective_slope = float(point.gradient.dot(step))
    if not len(solution.multipliers):
        return merit, objective_slope
    row_slopes = jacobian.dot(step)
    floor = _penalty_floor(jacobian, point.x, step, abs(objective_slope) + abs(curvature))
    penalty = max(last_penalty / PENALTY_DECREASE, floor, MIN_PENALTY)
    merit.penalty = float(min(penalty, MAX_PENALTY))
    lagrangian_slope = objective_slope + float(merit.multipliers.dot(row_slopes))
    target = -0.5 * max(curvature, 0.0)
    rate = float(merit.dual_gradient(point).dot(row_slopes))
    for _ in range(MAX_INCREASES):
        penalty = merit.penalty
        if lagrangian_slope + 0.5 * penalty * rate <= target or not any_true(point.row_violations):
            break
        if rate >= 0 and lagrangian_slope + penalty * rate < 0:
            break
        estimate = BLIND_INCREASE * penalty
        if rate < 0:
            estimate = ESTIMATE_FACTOR * (lagrangian_slope - target) / -rate
        merit.penalty = max(MIN_INCREASE * penalty, min(estimate, MAX_INCREASE * penalty))
        rate = float(merit.dual_gradient(point).dot(row_slopes))
    return merit, lagrangian_slope + merit.penalty * rate


def _penalty_floor(jacobian: Floats, x: Floats, step: Floats, model_change: float) -> float:
    sizes = np.abs(jacobian)
    row_changes = sizes.dot(np.abs(step))
    # Rounding would give a ρ so large that the noise in earlier iterates excuses any climb.
    row_changes[row_changes < ROUNDING_MARGIN * ROUNDING_ERROR * sizes.dot(np.abs(x))] = 0.0
    squared_norm = float(row_changes.dot(row_changes))
    return VIOLATION_WEIGHT * model_change / squared_norm if squared_norm else 0.0
