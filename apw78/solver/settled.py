"""Whether an optimum has no slope left, however slight. Only then does convexity make it global.

The termination test lets a slope pass that is tiny beside those of the other unknowns. Far enough
along it the objective may be much lower, as for 1e-13·x or exp(-x). So unless the minimum is
strict, each unknown's slope of the Lagrangian must be explained in its own terms:

    it is what rounding leaves of terms that cancel, or
    a bound is so near that little can be gained, or
    it changes by more than its own size within a short step.
"""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.doubts import LEVEL_NOTE, SMALL_ROWS_NOTE
from apw78.solver.outcome import Outcome, Verified
from apw78.solver.problem import Problem
from apw78.solver.tolerances import ACCEPTABLE_TOLERANCE, WEAK_MULTIPLIER_TOLERANCE

_SHORT_STEP = 1e-3  # relative
_RUNAWAY_GROWTH = 1e5  # of an unknown, since the start


@np.errstate(all="ignore")
def is_settled(problem: Problem, optimum: Outcome) -> bool:
    multipliers, x = optimum.multipliers, optimum.x
    if {LEVEL_NOTE, SMALL_ROWS_NOTE} & set(optimum.notes) or np.isnan(multipliers).any():
        return False
    if optimum.verified is Verified.STRICT_MINIMUM:
        return True
    if _has_run_out_of_curvature(problem, optimum):
        return False
    gradient, jacobian = derivatives = problem.derivatives(x)
    if _is_explained(problem, optimum, multipliers, derivatives):
        return True
    # Any multipliers will do for a proof, and the noise in those that should be 0 cancels nothing.
    sizes = np.bincount(problem.jacobian_pattern.rows, np.abs(jacobian), problem.rows)
    is_weak = np.abs(multipliers) * sizes <= WEAK_MULTIPLIER_TOLERANCE * np.abs(gradient).max()
    return _is_explained(problem, optimum, np.where(is_weak, 0.0, multipliers), derivatives)


def _has_run_out_of_curvature(problem: Problem, optimum: Outcome) -> bool:
    """Far out on sqrt(x² + 1) - x, rounding leaves no slope at all."""
    x, hessian = optimum.x, problem.hessian
    is_far = np.abs(x) > _RUNAWAY_GROWTH * np.maximum(np.abs(problem.start), 1.0)
    is_far &= np.isinf(np.where(x > 0, problem.upper, problem.lower))
    if hessian is None or not is_far.any():
        return False
    rows = hessian.pattern.rows
    own = is_far[rows] & (rows == hessian.pattern.columns)
    bends = hessian.entries(x, 1.0, optimum.multipliers)[own] * x[rows[own]] ** 2
    return not (bends > ACCEPTABLE_TOLERANCE).all()


def _is_explained(
    problem: Problem, optimum: Outcome, multipliers: Floats, derivatives: tuple[Floats, Floats]
) -> bool:
    pattern, x = problem.jacobian_pattern, optimum.x
    weights = multipliers[pattern.rows]

    def slopes_from(gradient: Floats, jacobian: Floats, weights: Floats = weights) -> Floats:
        return gradient + np.bincount(pattern.columns, weights * jacobian, len(x))

    slopes = slopes_from(*derivatives)
    terms = slopes_from(np.abs(derivatives[0]), np.abs(derivatives[1]), np.abs(weights))
    room = np.where(slopes > 0, x - problem.lower, problem.upper - x)
    allowed_gain = ACCEPTABLE_TOLERANCE * max(abs(optimum.objective), 1.0)
    is_open = ~(np.abs(slopes) <= ACCEPTABLE_TOLERANCE * terms) & (room > 0)
    is_open &= ~(np.abs(slopes) * room <= allowed_gain)
    if not is_open.any():
        return True
    uneven = 0.75 + 0.25 * np.sin(np.arange(len(x)))  # so as not to lie along a level line
    steps = np.minimum(_SHORT_STEP * uneven * np.maximum(np.abs(x), 1.0), room)
    ahead = slopes_from(*problem.derivatives(np.where(is_open, x - np.sign(slopes) * steps, x)))
    return bool((np.abs(ahead - slopes) > np.abs(slopes))[is_open].all())
