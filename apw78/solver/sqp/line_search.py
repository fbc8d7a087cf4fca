"""SQP's backtracking line search, on the augmented Lagrangian φ with the QP's multipliers.

A step length α is accepted if it meets Armijo's condition of sufficient decrease,

    φ(x + α·d) < φ(x) + c·α·slope,

or misses it by less than most of the way up to the worst of the last few iterates, as in a
nonmonotone search. Before it backtracks from the full step, it tries two remedies: a test on the
KKT error, for when rounding hides the decrease, and a second-order correction.

Where the steps shrink by a steady ratio, a longer one is tried first (`linear_convergence.py`).
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats
from apw78.solver.augmented_lagrangian import AugmentedLagrangian
from apw78.solver.events import Phase, Position, Rule, Stop
from apw78.solver.point import Point
from apw78.solver.sqp.linear_convergence import LinearConvergence
from apw78.solver.sqp.penalty_update import merit_for_descent
from apw78.solver.sqp.qp import QPSolution, snap_to_bounds
from apw78.solver.sqp.second_order_correction import second_order_correction
from apw78.solver.state import State
from apw78.solver.tolerances import VALUE_RESOLUTION

ARMIJO_FRACTION = 1e-4  # c, at its usual value
# A step may climb this fraction of the way to the worst of so many iterates, since valleys bend.
NONMONOTONE_FRACTION, NONMONOTONE_MEMORY = 0.9, 4
LONG_STEP_FRACTION = 0.4  # of the slope, that a longer step must gain; the QP predicts 0.5

MAX_TRIALS = 20
MIN_BACKTRACK_RATIO, MAX_BACKTRACK_RATIO = 0.1, 0.5  # safeguards of the quadratic interpolation
# Where the value was not the trouble there is nothing to interpolate. If a bound may have been,
# as for x·log(x), the next trial stops just short of it.
PLAIN_BACKTRACK_RATIO, BOUND_BACKTRACK_RATIO = 0.3, 0.99

# Rounding may hide the decrease if the relative step, or the rise over φ's noise, is below these.
SHORT_STEP_NORM, MAX_HIDDEN_RISE = 1e-6, 1e5
KKT_ERROR_RATIO = 0.9  # such a step is accepted if it brings the KKT error to this much of its best


@dataclass(slots=True)
class SearchDirection:
    """A solved subproblem, with what the search needs to know about it."""

    solution: QPSolution
    jacobian: Floats
    scale: Floats  # the units in which the subproblem was solved
    curvature: float  # d·H·d
    norm: float  # of the relative step


@dataclass(slots=True)
class _Line:
    """The merit function along one direction."""

    direction: SearchDirection
    merit: AugmentedLagrangian
    value: float
    slope: float
    noise: float  # the rounding error of `value`

    def armijo_bound(self, length: float) -> float:
        return self.value - self.noise + ARMIJO_FRACTION * length * min(self.slope, 0.0)


class LineSearch:
    """Keeps the merit function's penalty and the last iterates from one search to the next."""

    def __init__(self, state: State) -> None:
        self.state, self._penalty = state, state.penalty
        self._history: deque[Point] = deque(maxlen=NONMONOTONE_MEMORY)
        self._best_error, self._convergence = math.inf, LinearConvergence()

    def restart(self) -> None:
        """Phase I's ρ is not taken over: with it, steps along curved constraints would crawl."""
        self._history.clear()
        self._convergence.forget()
        self._penalty, self._best_error = 0.0, math.inf

    def run(self, direction: SearchDirection, error: float) -> float:
        """Move the state, whose KKT `error` is given. Returns the step length, or 0 for none."""
        state, report, origin = self.state, self.state.report, self.state.point
        line, step = self._line(direction), direction.solution.step
        self._best_error = min(self._best_error, error)
        first = 1.0
        if state.uses_exact_hessian:
            first = self._convergence.first_length(step, state.evaluator.magnitudes(origin.x))
        if report:
            report.search_started(
                Phase.TWO, line.merit, origin, step, line.slope, first, ARMIJO_FRACTION
            )
        if first > 1 and (point := self._try_long_step(line, first)):
            length = first
        else:
            length, point = self._backtrack(line, Rule.FACTOR if first > 1 else Rule.FIRST)
        if length != 1 or first != 1:
            self._convergence.forget()
        if point:
            self._history.append(origin)
            state.move(point, line.merit.multipliers)
        if report:
            report.search_ended(length, Stop.ACCEPTED if point else Stop.MOVE_TOO_SMALL)
        return length

    def _line(self, direction: SearchDirection) -> _Line:
        point, solution = self.state.point, direction.solution
        merit, slope = merit_for_descent(
            self.state, solution, direction.jacobian, direction.curvature, self._penalty
        )
        self._penalty, terms = merit.penalty, np.abs(point.gradient)
        if len(solution.multipliers):
            terms += np.abs(solution.multipliers).dot(np.abs(direction.jacobian))
        noise = VALUE_RESOLUTION * (abs(point.objective) + float(terms.dot(np.abs(point.x))))
        return _Line(direction, merit, merit.value(point), slope, noise)

    def _try_long_step(self, line: _Line, length: float) -> Point | None:
        point = self._trial_point(length, line.direction.solution)
        value, report = line.merit.value(point), self.state.report
        gains = value < line.value - line.noise + LONG_STEP_FRACTION * min(line.slope, 0.0)
        accepted = gains and self.state.evaluator.differentiate(point)
        if report:
            position = Position.ACCEPTABLE if accepted else Position.TOO_LONG
            report.trial(length, point, value, position, Rule.FIRST)
        return point if accepted else None

    def _backtrack(self, line: _Line, rule: Rule) -> tuple[float, Point | None]:
        length, report = 1.0, self.state.report
        for _ in range(MAX_TRIALS):
            point = self._trial_point(length, line.direction.solution)
            accepted = self._accepts(line, length, point)
            if not accepted and length == 1 and point.is_defined:
                accepted = self._accepts_despite_rounding(line, point)
                if not accepted and (corrected := self._try_second_order_correction(line, point)):
                    point, accepted = corrected, True
            if report:
                position = Position.ACCEPTABLE if accepted else Position.TOO_LONG
                report.trial(length, point, line.merit.value(point), position, rule)
            if accepted:
                return length, point
            length, rule = _shorten(line, length, point)
            too_short = length * line.direction.norm < VALUE_RESOLUTION
            if -length * line.slope <= line.noise or too_short:
                break
        return 0.0, None

    def _trial_point(self, length: float, solution: QPSolution) -> Point:
        evaluator, x = self.state.evaluator, self.state.point.x
        if length != 1:
            return evaluator.evaluate(x + length * solution.step)
        sides, lower, upper = solution.active.sides, evaluator.lower, evaluator.upper
        return evaluator.evaluate(snap_to_bounds(x + solution.step, sides, lower, upper))

    def _accepts(self, line: _Line, length: float, point: Point) -> bool:
        """The nonmonotone Armijo condition. An accepted point must also have derivatives."""
        if not point.is_defined:
            return False
        shortfall = line.merit.value(point) - line.armijo_bound(length)
        if not shortfall < 0:
            worst = max(map(line.merit.value, self._history), default=line.value)
            climb = NONMONOTONE_FRACTION * (worst - line.value)
            if not len(point.rows):  # after a freak start, a long climb may end on a plateau
                climb = min(climb, abs(line.value))
            if not shortfall < climb:
                return False
        return self.state.evaluator.differentiate(point)

    def _accepts_despite_rounding(self, line: _Line, point: Point) -> bool:
        """Near a solution values stop changing long before gradients do, so ask those."""
        rise, short = line.merit.value(point) - line.value, line.direction.norm < SHORT_STEP_NORM
        hidden = short or rise <= MAX_HIDDEN_RISE * line.noise
        if not (hidden and self.state.evaluator.differentiate(point)):
            return False
        error = self.state.termination.errors(point, line.merit.multipliers).worst
        return error < KKT_ERROR_RATIO * self._best_error

    def _try_second_order_correction(self, line: _Line, point: Point) -> Point | None:
        """The corrected full step, if it is acceptable."""
        direction, solution = line.direction, line.direction.solution
        # A correction removes the penalty term, and to first order leaves the Lagrangian as it is.
        if point.objective + solution.multipliers.dot(point.rows) > line.armijo_bound(1.0):
            return None
        jacobian, scale = direction.jacobian, direction.scale
        corrected = second_order_correction(self.state.evaluator, point, solution, jacobian, scale)
        return corrected if corrected and self._accepts(line, 1.0, corrected) else None


def _shorten(line: _Line, length: float, rejected: Point) -> tuple[float, Rule]:
    """The next step length: as a rule, the minimum of a quadratic through what is known."""
    value, solution = line.merit.value(rejected), line.direction.solution
    if value < line.armijo_bound(length) or not rejected.is_defined:
        hits_bound = length == 1 and (solution.active.sides * solution.step > 0).any()
        ratio = BOUND_BACKTRACK_RATIO if hits_bound else PLAIN_BACKTRACK_RATIO
        return length * ratio, Rule.FACTOR
    quadratic_term = value - line.value - length * line.slope
    ratio = MAX_BACKTRACK_RATIO
    if quadratic_term > 0:
        ratio = -0.5 * line.slope * length / quadratic_term
    return length * min(max(ratio, MIN_BACKTRACK_RATIO), MAX_BACKTRACK_RATIO), Rule.INTERPOLATION
