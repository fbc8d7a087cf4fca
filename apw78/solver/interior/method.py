"""The state machine of the interior-point method. The package's docstring has its table."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from apw78.solver.events import Phase
from apw78.solver.extrapolation import Extrapolation
from apw78.solver.interior.crossover import Crossover, active_set_at_start, tapia_active_set
from apw78.solver.interior.dual_regularisation import DEFAULT_DUAL_REGULARISATION
from apw78.solver.interior.inequalities import Inequalities
from apw78.solver.interior.initialisation import (
    centred_start,
    cold_start,
    default_margins,
    push_inside,
)
from apw78.solver.interior.iterate import Iterate
from apw78.solver.interior.kkt_solver import KKTSolver
from apw78.solver.interior.matrix_free_hessian import MatrixFreeReducedHessian
from apw78.solver.interior.method_of_multipliers import MethodOfMultipliers
from apw78.solver.interior.objective_unit import objective_unit
from apw78.solver.interior.primal_dual import PrimalDual
from apw78.solver.interior.progress_monitor import ProgressMonitor
from apw78.solver.interior.reduced_hessian import SparseReducedHessian
from apw78.solver.interior.restoration import RestorationPhase
from apw78.solver.interior.ufo import FallbackResult
from apw78.solver.method import Findings, Progress
from apw78.solver.outcome import Verified
from apw78.solver.point import Point
from apw78.solver.second_order_check import SecondOrderCheck
from apw78.solver.state import State
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

# μ for a new start, in objective units: the less is known about the point, the larger.
MU_AFTER_STALL, MU_AFTER_WARM_START, MU_AFTER_RESTORATION = 1e-6, 1e-4, 1e-3
# After a saddle, the duality gap is this fraction of the fall. More could push the point back up.
SADDLE_GAP_FRACTION = 1e-2
EXTRAPOLATION_WAIT = 40  # steps. Until then a steady course is just the central path
WARM_PATIENCE = 2  # a warm guess of the active set often gets worse before better
MAX_GAP_ITERATIONS = 20  # spent on the duality gap of a point that passes the termination test
# Of ‖x‖ since the start. Beyond it, rows lose the digits that would show a conflict between them.
MAX_INFEASIBLE_GROWTH = 1e9
MAX_DIVERGENCES = 3  # each restoration cuts the violation a thousandfold, or finds the conflict


class Mode(Enum):
    """What the next iteration does."""

    COLD_START = auto()
    WARM_CROSSOVER = auto()  # try the active set of a warm start
    WARM_START = auto()  # go back to that start, and centre it
    PRIMAL_DUAL = auto()
    CROSSOVER = auto()
    RESUME = auto()  # drop the crossover's points
    RECENTRE = auto()  # start afresh on the central path near the current point
    RESET_MULTIPLIERS = auto()  # the same, with y = 0
    MULTIPLIERS = auto()  # the method of multipliers
    LEAVE_MULTIPLIERS = auto()  # start afresh from its last iterate
    START_RESTORATION = auto()  # from a point that may be on a bound
    RESTORATION = auto()
    LEAVE_SADDLE = auto()


# Every other mode is reported as Phase I.
_PHASES = {
    Mode.WARM_CROSSOVER: Phase.TWO,
    Mode.CROSSOVER: Phase.TWO,
    Mode.START_RESTORATION: Phase.FEASIBILITY,
    Mode.RESTORATION: Phase.FEASIBILITY,
    Mode.LEAVE_SADDLE: Phase.CURVATURE,
}


class InteriorPointMethod:
    """The `Method` for large problems, in both presets.

    No part refers back to this object, so the factors are freed as soon as a solve ends.
    """

    def __init__(self, state: State, restoring: bool, warm: bool = False) -> None:
        self.state, self.kkt = state, KKTSolver(state)
        self.inequalities = Inequalities(state.evaluator)
        self._start = state.point, state.multipliers
        self._max_norm = MAX_INFEASIBLE_GROWTH * np.abs(state.point.x).max(initial=1.0)
        self._stalls = 0
        self._gap_iterations = self._divergences = 0
        self._monitor: ProgressMonitor | None = None  # of the latest run of primal-dual steps
        self._extrapolation = Extrapolation(state, EXTRAPOLATION_WAIT)
        # Each of these is set on entering the mode that uses it.
        self._crossover: Crossover
        self._method_of_multipliers: MethodOfMultipliers
        self._restoration: RestorationPhase
        self._recentring_mu: float
        self._lower_point: Point
        self.mode = Mode.COLD_START
        if restoring:
            self.mode = Mode.START_RESTORATION
        elif warm:
            self._enter_warm_start()

    @property
    def phase(self) -> Phase:
        return _PHASES.get(self.mode, Phase.ONE)

    def iterate(self) -> Progress:
        state, progress = self.state, self._dispatch()
        if self.phase is not Phase.ONE or not self._diverges_while_infeasible():
            return progress
        self._divergences += 1
        state.move(state.best, np.zeros_like(state.multipliers))
        self.mode = Mode.START_RESTORATION
        return Progress.MOVED

    def examine(self) -> Findings | None:
        monitor = self._monitor
        if monitor and monitor.has_duality_gap() and self._gap_iterations < MAX_GAP_ITERATIONS:
            self._gap_iterations += 1
            if monitor.starts_crossover(at_once=self._gap_iterations == 1):
                self._enter_crossover(monitor.primal_dual)
            return None
        if self.state.options.method == "classic":
            return Findings(Verified.FIRST_ORDER)
        regularisation = DEFAULT_DUAL_REGULARISATION
        if monitor:
            regularisation = min(monitor.primal_dual.dual_regularisation, regularisation)
        kind = MatrixFreeReducedHessian if self.kkt.lbfgs else SparseReducedHessian
        found = SecondOrderCheck(kind(self.state, self.kkt.system, regularisation)).run()
        if isinstance(found, Findings):
            return found
        self.mode, self._lower_point = Mode.LEAVE_SADDLE, found
        return None

    def _dispatch(self) -> Progress:
        state = self.state
        match self.mode:
            case Mode.PRIMAL_DUAL:
                return self._primal_dual_iteration()
            case Mode.COLD_START:
                return self._start_from(cold_start(state, self.kkt, self.inequalities))
            case Mode.WARM_CROSSOVER:
                return self._crossover_iteration(on_failure=Mode.WARM_START)
            case Mode.WARM_START:
                state.move(*self._start)
                return self._start_centred(MU_AFTER_WARM_START * objective_unit(state))
            case Mode.CROSSOVER:
                return self._crossover_iteration(on_failure=Mode.RESUME)
            case Mode.RESUME:
                return self._resume()
            case Mode.RECENTRE:
                return self._start_centred(self._recentring_mu)
            case Mode.RESET_MULTIPLIERS:
                # With no strictly feasible point, the barrier drives y so high that rounding wins.
                state.move(state.point, np.zeros_like(state.multipliers))
                return self._start_centred(MU_AFTER_STALL * objective_unit(state))
            case Mode.MULTIPLIERS:
                return self._multiplier_iteration()
            case Mode.LEAVE_MULTIPLIERS:
                return self._start_from(self._method_of_multipliers.primal_dual_iterate())
            case Mode.START_RESTORATION:
                point, _ = push_inside(state, self.inequalities, default_margins(self.inequalities))
                state.move(point, state.multipliers)
                self._enter_restoration()
                return self._restoration_iteration()
            case Mode.RESTORATION:
                return self._restoration_iteration()
            case Mode.LEAVE_SADDLE:
                return self._leave_saddle()

    def _start_centred(self, mu: float) -> Progress:
        return self._start_from(centred_start(self.state, self.inequalities, mu))

    def _start_from(self, iterate: Iterate) -> Progress:
        self._begin_run(iterate)
        return self._resume()

    def _begin_run(self, iterate: Iterate) -> PrimalDual:
        """Of primal-dual steps, with a new filter and a new monitor."""
        primal_dual = PrimalDual(self.state, self.kkt, self.inequalities, iterate)
        self._monitor = ProgressMonitor(primal_dual)
        return primal_dual

    def _resume(self) -> Progress:
        assert self._monitor is not None
        iterate = self._monitor.primal_dual.iterate
        self.state.move(iterate.point, iterate.multipliers)
        self.mode = Mode.PRIMAL_DUAL
        return self._primal_dual_iteration()

    def _primal_dual_iteration(self) -> Progress:
        state, monitor, lbfgs = self.state, self._monitor, self.kkt.lbfgs
        assert monitor is not None
        if self._extrapolation.is_due:
            if not self._extrapolation.attempt(self._corrector(monitor.primal_dual.mu)):
                self._monitor = monitor
            return Progress.MOVED
        if moved := monitor.primal_dual.advance():
            self._extrapolation.observe()
        if not moved and lbfgs and lbfgs.reset():
            return Progress.MOVED
        feasible = state.termination.is_feasible_to_rounding(state.point)
        monitor.observe(feasible)
        stalled = not moved or monitor.is_idle
        if not feasible and (stalled or monitor.is_lost):
            self._enter_method_of_multipliers(monitor.primal_dual.mu)
            return Progress.MOVED
        if monitor.starts_crossover():
            self._enter_crossover(monitor.primal_dual)
        elif stalled:
            self._stalls += 1
            if self._stalls % 2:
                self._enter_recentring(MU_AFTER_STALL * objective_unit(state))
            else:
                self.mode = Mode.RESET_MULTIPLIERS
        return Progress.STALLED if stalled else Progress.MOVED

    def _corrector(self, mu: float) -> Iterator[bool]:
        primal_dual = self._begin_run(centred_start(self.state, self.inequalities, mu))
        while True:
            yield primal_dual.advance()

    def _crossover_iteration(self, on_failure: Mode) -> Progress:
        if not self._crossover.advance():
            self.mode = on_failure
        return Progress.MOVED

    def _multiplier_iteration(self) -> Progress:
        result = self._method_of_multipliers.advance()
        if result is FallbackResult.SUCCEEDED:
            self.mode = Mode.LEAVE_MULTIPLIERS
        elif result is FallbackResult.INFEASIBLE:
            self._enter_restoration()
        return Progress.MOVED

    def _restoration_iteration(self) -> Progress:
        result = self._restoration.advance()
        if result is FallbackResult.RUNNING:
            return Progress.MOVED
        if result is FallbackResult.INFEASIBLE:
            return Progress.INFEASIBLE
        self._enter_recentring(MU_AFTER_RESTORATION * objective_unit(self.state))
        return Progress.STALLED if result is FallbackResult.FAILED else Progress.MOVED

    def _leave_saddle(self) -> Progress:
        fall = abs(self.state.point.objective - self._lower_point.objective)
        self.state.move(self._lower_point, self.state.multipliers)
        self._enter_recentring(SADDLE_GAP_FRACTION * fall / max(self.inequalities.count, 1))
        return Progress.MOVED

    def _enter_warm_start(self) -> None:
        state, inequalities = self.state, self.inequalities
        if not inequalities.count:
            self.mode = Mode.WARM_START
            return
        active = active_set_at_start(state, inequalities)
        self.mode = Mode.WARM_CROSSOVER
        self._crossover = Crossover(
            state, self.kkt, inequalities, active, DEFAULT_DUAL_REGULARISATION, WARM_PATIENCE
        )

    def _enter_crossover(self, primal_dual: PrimalDual) -> None:
        active = tapia_active_set(primal_dual.previous, primal_dual.iterate)
        self.mode = Mode.CROSSOVER
        self._crossover = Crossover(
            self.state, self.kkt, self.inequalities, active, primal_dual.dual_regularisation
        )

    def _enter_recentring(self, mu: float) -> None:
        self.mode, self._recentring_mu = Mode.RECENTRE, mu

    def _enter_method_of_multipliers(self, mu: float) -> None:
        self.mode = Mode.MULTIPLIERS
        self._method_of_multipliers = MethodOfMultipliers(
            self.state, self.kkt, self.inequalities, mu
        )

    def _enter_restoration(self) -> None:
        self.mode = Mode.RESTORATION
        self._restoration = RestorationPhase(self.state, self.kkt, self.inequalities)

    def _diverges_while_infeasible(self) -> bool:
        """Far out, rounding would hide a conflict of rows, and the model would seem unbounded."""
        state = self.state
        if self._divergences >= MAX_DIVERGENCES or state.best.violation <= FEASIBILITY_TOLERANCE:
            return False
        return bool(np.abs(state.point.x).max() > self._max_norm)
