"""A quadratic programme (QP), and its solution by DAQP's dual active-set method if it is convex."""

from dataclasses import dataclass

import daqp
import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.vectors import all_finite, any_true, clip, max_or_zero, norm_inf

DAQP_EQUALITY, DAQP_INFINITY = 5, 1e30  # its code for an equality, and its value for no bound
# Of a row, relative to the step. The second lets DAQP past rows that nearly repeat each other.
PRIMAL_TOLERANCES = (1e-10, 1e-6)
BASE_ITERATIONS, ITERATIONS_PER_CONSTRAINT = 100, 10  # a guard against cycling


@dataclass(slots=True)
class QuadraticProgramme:
    """Minimise g·d + ½·d·H·d subject to rows + J·d <= 0 or = 0, and lower <= d <= upper."""

    hessian: Floats
    gradient: Floats
    jacobian: Floats
    rows: Floats
    inequalities: int  # the first rows
    lower: Floats
    upper: Floats

    def violation(self) -> float:
        """The largest at d = 0. With rows of unit length, no feasible step is shorter."""
        split = self.inequalities
        return max(max_or_zero(self.rows[:split]), norm_inf(self.rows[split:]))


@dataclass(slots=True)
class ActiveSet:
    """The rows and the bounds that hold as equalities."""

    rows: Mask  # always includes the equalities
    sides: Floats  # for each unknown: -1 at its lower bound, 1 at its upper one, otherwise 0

    def equals(self, other: "ActiveSet") -> bool:
        return not (any_true(self.rows != other.rows) or any_true(self.sides != other.sides))


@dataclass(slots=True)
class QPSolution:
    step: Floats
    multipliers: Floats  # of the rows
    active: ActiveSet


def solve_convex(
    qp: QuadraticProgramme, hessian: Floats, gradient: Floats, length: float
) -> QPSolution | None:
    """Minimise a positive definite model over the constraints of `qp`. None if DAQP fails.

    `length` is the expected length of the step: DAQP's tolerances are absolute.
    """
    unknowns, split, right_sides = len(gradient), qp.inequalities, -qp.rows
    upper = np.concatenate((qp.upper, right_sides)) / length
    lower = np.concatenate((qp.lower, right_sides)) / length
    lower[unknowns : unknowns + split] = -DAQP_INFINITY
    sense = np.zeros(len(upper), dtype=np.intc)
    sense[unknowns + split :] = DAQP_EQUALITY
    data = np.ascontiguousarray(hessian), gradient / length, np.ascontiguousarray(qp.jacobian)
    limits = np.minimum(upper, DAQP_INFINITY), np.maximum(lower, -DAQP_INFINITY)
    max_iterations = BASE_ITERATIONS + ITERATIONS_PER_CONSTRAINT * len(upper)
    for tolerance in PRIMAL_TOLERANCES:
        step, _, flag, details = daqp.solve(
            *data, *limits, sense.copy(), primal_tol=tolerance, iter_limit=max_iterations
        )
        duals = details["lam"] * length
        if flag >= 1 and all_finite(step) and all_finite(duals):
            break
    else:
        return None
    sides, multipliers = np.sign(duals[:unknowns]), duals[unknowns:]
    np.maximum(multipliers[:split], 0.0, out=multipliers[:split])
    rows = multipliers > 0
    rows[split:] = True
    step = clip(step * length, qp.lower, qp.upper)
    step = snap_to_bounds(step, sides, qp.lower, qp.upper)
    return QPSolution(step, multipliers, ActiveSet(rows, sides))


def snap_to_bounds(vector: Floats, sides: Floats, lower: Floats, upper: Floats) -> Floats:
    """Exactly at the bounds that `sides` names, whatever rounding has done."""
    return np.where(sides, np.where(sides < 0, lower, upper), vector) if any_true(sides) else vector
