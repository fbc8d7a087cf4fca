"""A point that passes the termination test may be in doubt, as a small gradient proves little.

    Newton's step is still long    the digits are not yet right: go on, while that helps
    it stays long                  an asymptote, perhaps: start again elsewhere
    the objective is level         a plateau, perhaps: the same

Such a point is kept as the *candidate*, and is the answer unless a clearly lower one turns up.
A *run* is the part of a solve from one start.
"""

import math
from dataclasses import replace
from enum import Enum, auto

from apw78.arrays import Floats
from apw78.solver.method import Findings
from apw78.solver.outcome import Accuracy, Outcome
from apw78.solver.state import State
from apw78.solver.tolerances import ACCEPTABLE_TOLERANCE, STEP_TOLERANCE_RATIO
from apw78.solver.vectors import norm_inf

# Going on helps if it lowers the objective, or leaves less than this of Newton's step. It may fail
# to so many times in a row, since the line search is not monotone.
STEP_RATIO, MAX_IDLE_REVIEWS = 0.9, 5
# On an asymptote Newton's relative step stays above the first, and soon adds up to the second.
ASYMPTOTE_STEP, ASYMPTOTE_DISTANCE = 1e-3, 0.5
# A run goes on for so many iterations. A new one has a budget of that plus what the first took,
# or several budgets if it has passed the candidate. None begins after as many are spent.
EXTRA_ITERATIONS, MAX_BUDGETS = 40, 5
# Nor after so many iterations times the cost of an evaluation: each run is a whole solve.
MAX_WORK = 2e6
SMALL_ROW_ITERATIONS = 100  # to meet rows by their own terms, from each point that does not
MIN_REDUCTION = 1e-6  # of the objective and its floor: what makes another point clearly lower
FAR_REDUCTION = 0.5  # and so much lower that the candidate is no answer, even if that one is none
# An objective that has fallen to this fraction of its start and of its floor is taken to be zero,
# as that of a perfect fit is, with nothing lower to look for.
ZERO_FRACTION = 1e-10

LEVEL_NOTE = (
    "The objective is level in some direction, so either the unknowns are not all determined, or "
    "the point is on a plateau or an asymptote and another start may do better."
)
SMALL_ROWS_NOTE = (
    "Some constraints hold within the tolerance but not relative to their own tiny terms, so tiny "
    "values may be wrong."
)
UNSETTLED_NOTE = "The objective is too flat here to settle every digit of the point."


class Next(Enum):
    """What is to be done about the candidate."""

    ACCEPT = auto()
    GO_ON = auto()
    LOOK_ELSEWHERE = auto()


class Doubts:
    def __init__(self, state: State) -> None:
        self.state, self._first_objective = state, state.point.unscaled.objective
        self.candidate: Outcome | None = None
        self._budget, self._last_iteration = 0, math.inf  # of each run, and the end of this one
        self._first_pass: Floats | None = None  # where this run first gave a candidate
        self._step, self._is_level, self._idle_reviews = math.inf, False, 0
        self._is_provisional = False

    def review(self, outcome: Outcome, findings: Findings, can_move: bool) -> Next:
        """Take in a point that has passed the termination test and the second-order check."""
        state, step = self.state, findings.newton_step
        if self._first_pass is None:
            if self._is_provisional:
                self.withdraw()
            if not self._is_beaten_by(outcome.objective):
                return self.after_run()
            self._first_pass, self._step = state.point.x, math.inf
            self._budget = self._budget or state.iterations + EXTRA_ITERATIONS
            self._last_iteration = state.iterations + EXTRA_ITERATIONS
        first, x = self._first_pass, state.point.x
        moved = 0.0 if x is first else norm_inf((x - first) / state.evaluator.magnitudes(first))
        runs_off = moved > ASYMPTOTE_DISTANCE
        self._idle_reviews += 1
        lower = self.candidate is None or outcome.objective < self.candidate.objective
        if lower or step < STEP_RATIO * self._step:
            self._step, self._idle_reviews = step, 0
            doubtful = findings.on_plateau or step > ASYMPTOTE_STEP
            self._is_level = doubtful and (runs_off or not self._is_zero(outcome.objective))
            self.candidate = self._annotated(outcome)
        in_time = state.iterations < self._last_iteration and self._idle_reviews < MAX_IDLE_REVIEWS
        can_help = can_move and in_time and not runs_off
        unsettled = self._step > STEP_TOLERANCE_RATIO * state.options.tol
        return Next.GO_ON if unsettled and can_help else self.after_run()

    def keep_despite_small_rows(self, outcome: Outcome) -> None:
        """Make it the candidate, to fall back on if this run gives no other."""
        self.candidate, self._first_pass = replace(outcome, notes=(SMALL_ROWS_NOTE,)), None
        self._last_iteration = self.state.iterations + SMALL_ROW_ITERATIONS
        self._is_provisional = True

    def withdraw(self) -> None:
        """The candidate has proved to be no solution: by its small rows, or by a lower point."""
        self._first_pass = None
        self.candidate, self._last_iteration, self._is_provisional = None, math.inf, False

    @property
    def has_firm_candidate(self) -> bool:
        return self.candidate is not None and not self._is_provisional

    def after_run(self) -> Next:
        iterations, cost = self.state.iterations, self.state.evaluator.cost
        affordable = (
            iterations < MAX_BUDGETS * self._budget
            and (iterations + self._budget) * cost < MAX_WORK
        )
        return Next.LOOK_ELSEWHERE if self._is_level and affordable else Next.ACCEPT

    def begin_run(self) -> None:
        self._first_pass, self._last_iteration = None, self.state.iterations + self._budget

    def is_run_overdue(self) -> bool:
        state, point = self.state, self.state.point
        if (late := state.iterations - self._last_iteration) < 0:
            return False
        ahead = self._is_beaten_by(point.unscaled.objective)
        return not ahead or late >= MAX_BUDGETS * self._budget

    def is_left_behind(self) -> bool:
        """Whether the candidate is on a plateau, and a far lower feasible point is known."""
        best = self.state.best
        is_lower = self._is_level and self._is_beaten_by(best.unscaled.objective, FAR_REDUCTION)
        return is_lower and self.state.termination.is_feasible_to_rounding(best)

    def _annotated(self, outcome: Outcome) -> Outcome:
        limit = max(STEP_TOLERANCE_RATIO * self.state.options.tol, ACCEPTABLE_TOLERANCE)
        unsettled = self._step > limit and outcome.accuracy is Accuracy.FULL
        notes = [LEVEL_NOTE] if self._is_level else [UNSETTLED_NOTE] if unsettled else []
        if not notes:
            return outcome
        accuracy = Accuracy.REDUCED if unsettled else outcome.accuracy
        return replace(outcome, notes=(*outcome.notes, *notes), accuracy=accuracy)

    def _is_beaten_by(self, objective: float, reduction: float = MIN_REDUCTION) -> bool:
        if self.candidate is None:
            return True
        margin = reduction * (abs(self.candidate.objective) + self._floor())
        return objective < self.candidate.objective - margin

    def _is_zero(self, objective: float) -> bool:
        return abs(objective) < ZERO_FRACTION * min(self._first_objective, self._floor())

    def _floor(self) -> float:
        return self.state.termination.objective_floor() / self.state.evaluator.objective_scale
