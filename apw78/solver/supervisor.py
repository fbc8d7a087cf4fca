"""What follows each iteration, which is the same for both methods.

The first of these that applies:

    the iterates diverge               end as `unbounded`
    the termination test is passed     end as `optimal`, unless a row misses by its own terms, the
                                       second-order check objects, or the point is in doubt
    the solve has become long          hand it to SQP, if the problem is not too large for that
    the scaling is stale               rescale, and start the method afresh at the same point
    the method has got no further      restart elsewhere; in the end, `infeasible` or `stalled`
    it crawls towards feasibility      give all rows terms of one size, and start it afresh
"""

import math
from dataclasses import replace

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.divergence import DivergenceTest
from apw78.solver.doubts import Doubts, Next
from apw78.solver.infeasibility import has_farkas_certificate
from apw78.solver.method import Progress
from apw78.solver.outcome import Outcome, Status, Verified
from apw78.solver.point import Point
from apw78.solver.postsolve import best_outcome, optimal_outcome
from apw78.solver.restarts import Restarts
from apw78.solver.scaling import (
    current_scales,
    equilibrated_scales,
    has_stale_scales,
    relaxed_scales,
)
from apw78.solver.selection import mark_as_hard, select_method
from apw78.solver.small_rows import is_excusable, unmet_rows
from apw78.solver.state import GUIDE_PENALTY, State
from apw78.solver.tolerances import ACCEPTABLE_TOLERANCE, STEP_TOLERANCE_RATIO
from apw78.solver.vectors import any_true

SCALE_CHECKS = 20  # iterations between looks at the scaling; few problems take so many
MAX_MAGNIFICATIONS = 12  # each gains about eight decades. exp(x) = 0 would go on until underflow
HARD_ITERATIONS = 150  # a solve that takes more is worth the slower but surer method


class Supervisor:
    """Holds the method, and replaces it at a restart. The driver fills in an outcome's counts."""

    def __init__(self, state: State, warm: bool) -> None:
        self.state, self.method = state, select_method(state, warm=warm)
        self._divergence, self._restarts = DivergenceTest(state), Restarts(state)
        self._doubts, self._magnifications = Doubts(state), 0
        # Whether small rows that cannot be met make the model infeasible, and have done so.
        self._may_refute = self._is_refuted = False
        self._uneven_scales: Floats | None = None  # those that equilibration has replaced

    def after(self, progress: Progress) -> Outcome | None:
        """Returns an outcome if the solve has ended."""
        termination, point = self.state.termination, self.state.point
        multipliers, stalled = self.state.multipliers, progress is Progress.STALLED
        optimal = termination.is_optimal(point, multipliers)
        if not optimal and (diverging := self._divergence.diverging_unknowns(stalled)) is not None:
            return best_outcome(self.state, Status.UNBOUNDED, runaway=diverging)
        if optimal or (stalled and termination.is_acceptable(point, multipliers)):
            return self._review(optimal, stalled)
        if self._doubts.is_run_overdue():
            return self._follow(self._doubts.after_run())
        if self.state.iterations == HARD_ITERATIONS and mark_as_hard(self.state):
            self._restart(self.state.best)
            return None
        return self._recover(progress)

    def at_limit(self, status: Status) -> Outcome:
        """A point in doubt is still an answer, unless it has been left behind."""
        doubts = self._doubts
        if doubts.candidate and not doubts.is_left_behind():
            return doubts.candidate
        return best_outcome(self.state, status)

    def _review(self, optimal: bool, stalled: bool) -> Outcome | None:
        """The point has passed the termination test, or is at least acceptable."""
        state = self.state
        if not state.evaluator.unknowns:
            return optimal_outcome(state, Verified.STRICT_MINIMUM, meets_tolerance=True)
        if any_true(rows := self._small_rows(optimal)):
            return self._magnify(rows)
        if (findings := self.method.examine()) is None:
            return None
        # The cap on an acceptable point: rounding excuses no gain that Newton's step can see.
        if not optimal and findings.newton_reduction > ACCEPTABLE_TOLERANCE:
            return self._recover(Progress.STALLED)
        outcome = optimal_outcome(state, findings.verified, meets_tolerance=optimal)
        return self._follow(self._doubts.review(outcome, findings, can_move=not stalled))

    def _small_rows(self, optimal: bool) -> Mask:
        """Those whose units at this point the solve has yet to learn."""
        state, tolerance = self.state, STEP_TOLERANCE_RATIO * self.state.options.tol
        tolerance = tolerance if optimal else max(tolerance, ACCEPTABLE_TOLERANCE)
        evaluator, point = state.evaluator, state.point
        if not evaluator.rows:
            return state.unsized_rows
        unmet = unmet_rows(evaluator, point, state.multipliers, state.earlier_x, tolerance)
        return unmet | (state.unsized_rows & (self._magnifications == 1))

    def _magnify(self, rows: Mask) -> Outcome | None:
        state, doubts = self.state, self._doubts
        if not (doubts.has_firm_candidate or self._is_refuted):
            outcome = optimal_outcome(state, Verified.FIRST_ORDER, meets_tolerance=False)
            doubts.keep_despite_small_rows(outcome)
            self._may_refute = not is_excusable(state.evaluator, state.point, rows)
        self._magnifications += 1
        if self._magnifications > MAX_MAGNIFICATIONS and doubts.candidate:
            return doubts.candidate
        state.magnify(rows)
        mark_as_hard(state)
        self._restart(warm=True)
        return None

    def _follow(self, decision: Next) -> Outcome | None:
        if decision is Next.GO_ON:
            return None
        if decision is Next.ACCEPT or (point := self._restarts.off_plateau()) is None:
            if not self._doubts.is_left_behind():
                return self._doubts.candidate
            self._doubts.withdraw()
            self._restart(self.state.best)
            return None
        self._doubts.begin_run()
        self.state.searched_level = math.inf
        self._restart(point)
        return None

    def _recover(self, progress: Progress) -> Outcome | None:
        state, stalled = self.state, progress is Progress.STALLED
        if progress is Progress.MOVED and (not state.iterations or state.iterations % SCALE_CHECKS):
            return None
        evaluator, termination, point = state.evaluator, state.termination, state.point
        feasible = termination.is_feasible_to_rounding(point)
        if feasible:
            self._uneven_scales = None
        if self._uneven_scales is None and has_stale_scales(evaluator, point):
            state.rescale(relaxed_scales(evaluator, point))
            self._restart(restoring=progress is Progress.INFEASIBLE)
        elif progress is Progress.INFEASIBLE or (stalled and self._restarts.count_stall()):
            if self._uneven_scales is not None:
                state.rescale(self._uneven_scales)
                self._uneven_scales = None
            if self._may_refute and not stalled and not self._doubts.has_firm_candidate:
                self._doubts.withdraw()
                self._is_refuted = True
            if self._doubts.candidate:
                return self._follow(self._doubts.after_run())
            return self._restart_elsewhere(stalled)
        elif stalled and not feasible:
            self._equilibrate()
        return None

    def _equilibrate(self) -> None:
        state = self.state
        scales = equilibrated_scales(state.evaluator, state.termination.row_terms(state.point))
        if scales is not None:
            if self._uneven_scales is None:
                self._uneven_scales = current_scales(state.evaluator)
            state.rescale(scales)
            self._restart()

    def _restart_elsewhere(self, stalled: bool) -> Outcome | None:
        """The method has got no further here. Returns an outcome if no restart is worth trying."""
        state, restarts = self.state, self._restarts
        if state.termination.is_feasible_to_rounding(state.best):
            point, status = restarts.after_stall(), Status.STALLED
        elif not stalled and has_farkas_certificate(state.evaluator, state.point):
            point, status = None, Status.INFEASIBLE
        elif (proof := state.evaluator.problem.is_infeasible) and proof(state.best.unscaled.x):
            return replace(best_outcome(state, Status.INFEASIBLE), proven=True)
        else:
            point = restarts.after_dead_end(is_minimum=not stalled)
            status = Status.INFEASIBLE if restarts.has_least_violation else Status.STALLED
        if point is None:
            return best_outcome(state, status)
        self._restart(point, restarts.begins_with_restoration)
        return None

    def _restart(
        self, elsewhere: Point | None = None, restoring: bool = False, warm: bool = False
    ) -> None:
        state = self.state
        if elsewhere:
            mark_as_hard(state)
            state.move(elsewhere, np.zeros(len(elsewhere.rows)))
        state.set_penalty(state.options.rho or GUIDE_PENALTY)
        self.method = select_method(state, restoring, warm)
        if state.report:
            state.report.restarted(state.point)
