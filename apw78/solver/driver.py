"""The outer loop, which is the same for both methods.

Before the first iteration the driver presolves, finds a usable start, and scales. Then it runs one
iteration at a time within the limits, and `supervisor.py` decides what follows each.
"""

import math
from dataclasses import replace
from time import perf_counter

import numpy as np

from apw78.arrays import Floats
from apw78.errors import ModelError
from apw78.solver import events
from apw78.solver.evaluator import Evaluator, OutOfTime
from apw78.solver.events import Listener
from apw78.solver.infeasibility import infeasibility_is_global
from apw78.solver.method import Progress
from apw78.solver.options import Options
from apw78.solver.outcome import Evaluations, Outcome, Status
from apw78.solver.point import Point, UnscaledPoint
from apw78.solver.postsolve import (
    best_outcome,
    iteration_event,
    outcome_at,
    outcome_without_multipliers,
)
from apw78.solver.presolve import presolve
from apw78.solver.problem import Problem
from apw78.solver.scaling import gradient_scales
from apw78.solver.small_rows import adopt_tiny_units
from apw78.solver.start import usable_point_near
from apw78.solver.state import GUIDE_TOLERANCE, State
from apw78.solver.supervisor import Supervisor
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE
from apw78.solver.vectors import all_finite, any_true, clip

MIN_TIME_LIMIT = 1e-9  # seconds for an inner solve whose time has run out: none may be negative


def solve(
    problem: Problem,
    options: Options,
    listener: Listener | None = None,
    multipliers: Floats | None = None,
) -> Outcome:
    """Solve a problem to the end. Ctrl-C gives the best point so far.

    Args:
        problem: The functions, the bounds and the start, as from `dense_problem`.
        options: The preset, the tolerance and the limits.
        listener: Called with each event of `apw78.solver.events` as it happens.
        multipliers: For a warm start, one for each row, from the solve that gave the start.

    Returns:
        An `Outcome`, whose `status` says whether its point is a solution.

    Raises:
        ModelError: The start, a bound or the number of multipliers makes no sense.

    Example:
        >>> from apw78.solver.callbacks import dense_problem
        >>> problem = dense_problem(lambda x: (x[0] - 3) ** 2, None, lambda x: 2 * (x - 3), [0])
        >>> outcome = solve(problem, Options())
        >>> print(outcome.status, outcome.x.round(6))
        optimal [3.]
    """
    solver = Solver(problem, options, listener, multipliers)
    try:
        while (outcome := solver.step()) is None:
            pass
    except KeyboardInterrupt:
        return solver.outcome(Status.INTERRUPTED)
    return outcome


class Solver:
    """A solve that advances one iteration at a time. Nothing is evaluated before the first step.

    To change the point or a setting on the way, build a new solver from `current()`, `ex` and
    `ey`. The time limit counts only the time inside `step`.

    Args:
        problem: The functions, the bounds and the start, as from `dense_problem`.
        options: The preset, the tolerance and the limits.
        listener: Called with each event of `apw78.solver.events` as it happens.
        multipliers: For a warm start, one for each row, from the solve that gave the start.

    Example:
        >>> from apw78.solver.callbacks import dense_problem
        >>> problem = dense_problem(lambda x: (x[0] - 3) ** 2, None, lambda x: 2 * (x - 3), [0])
        >>> solver = Solver(problem, Options())
        >>> while (outcome := solver.step()) is None:
        ...     assert solver.current().objective < 9
        >>> print(outcome.status, outcome.x.round(6))
        optimal [3.]
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        listener: Listener | None = None,
        multipliers: Floats | None = None,
    ) -> None:
        _check_input(problem, multipliers)
        self.problem, self.options = problem, options
        self.state: State | None = None  # None until a usable point is found
        self._listener, self._warm_multipliers = listener, multipliers
        self._counts, self._notes = Evaluations(), list[str]()
        self._time_left = math.inf if options.time_limit is None else options.time_limit
        x = clip(problem.start, problem.lower, problem.upper)
        self._start = UnscaledPoint(x, math.nan, np.full(problem.rows, math.nan))
        self._final: Outcome | None = None
        self._supervisor: Supervisor  # made together with the state

    @property
    def iterations(self) -> int:
        """How many have been done."""
        return self.state.iterations if self.state else 0

    @property
    def ex(self) -> float:
        """The guide's EX as it now stands: Phase I's tolerance on the gradient in x."""
        return self.state.ex if self.state else self.options.ex or GUIDE_TOLERANCE

    @property
    def ey(self) -> float:
        """The guide's EY as it now stands: Phase I's tolerance on the gradient in y."""
        return self.state.ey if self.state else self.options.ey or GUIDE_TOLERANCE

    @property
    def phase(self) -> events.Phase | None:
        """The kind of the next iteration, or None before the first."""
        return self._supervisor.method.phase if self.state else None

    def step(self) -> Outcome | None:
        """Do one iteration. Returns the outcome once the solve has ended, and None until then."""
        if self._final is None:
            deadline = perf_counter() + self._time_left
            try:
                self._final = self._iterate(deadline)
            except OutOfTime:
                self._final = self._at_limit(Status.TIME_LIMIT)
            self._time_left = deadline - perf_counter()
        return self._final

    def outcome(self, status: Status) -> Outcome:
        """The best point so far: the lowest feasible one, or else the least infeasible.

        Args:
            status: The status to give it.
        """
        if self.state is None:
            return self._completed(outcome_without_multipliers(self.problem, self._start, status))
        return self._completed(best_outcome(self.state, status))

    def current(self, status: Status = Status.INTERRUPTED) -> Outcome:
        """The point from which the next iteration starts, which need not be the best.

        Args:
            status: The status to give it.
        """
        if self.state is None:
            return self.outcome(status)
        state = self.state
        return self._completed(outcome_at(state, state.point, state.multipliers, status))

    def _completed(self, outcome: Outcome) -> Outcome:
        counts, notes = replace(self._counts), (*self._notes, *outcome.notes)
        is_linear = outcome.status is Status.INFEASIBLE and infeasibility_is_global(self.problem)
        proven = outcome.proven or is_linear
        return replace(
            outcome, iterations=self.iterations, evaluations=counts, notes=notes, proven=proven
        )

    @np.errstate(all="ignore")
    def _iterate(self, deadline: float) -> Outcome | None:
        if self.state is None and (ended := self._initialise(deadline)):
            return ended
        state = self.state
        assert state is not None
        state.evaluator.deadline = deadline
        if self.iterations >= self.options.max_iter:
            return self._at_limit(Status.ITERATION_LIMIT)
        state.evaluator.check_time()
        state.iterations += 1
        phase = self._supervisor.method.phase
        if state.report:
            state.report.emit(events.IterationStarted(self.iterations, phase, state.ex, state.ey))
        progress = self._supervisor.method.iterate()
        if state.report:
            state.report.emit(iteration_event(state, self.iterations, phase))
        return self._after(state, progress)

    def _initialise(self, deadline: float) -> Outcome | None:
        """Returns an outcome if the solve ends before its first iteration."""
        reduction, evaluated = presolve(self.problem, self._counts)
        if reduction.is_crossed:
            return self._crossed_bounds()
        evaluator = Evaluator(reduction, self._counts)
        if any_true(self._start.x != self.problem.start):
            self._notes.append("The start was outside the bounds and was moved inside them.")
        x = reduction.start[reduction.free]
        point = evaluator.scaled(evaluated) if evaluated else evaluator.evaluate(x)
        self._start, evaluator.deadline = point.unscaled, deadline
        if not evaluator.is_usable(point):
            if (nearby := usable_point_near(evaluator, x)) is None:
                return self.outcome(Status.EVALUATION_ERROR)
            point = nearby
            self._notes.append(
                "A function or derivative is not defined at the start, so a point nearby was used."
            )
        adopt_tiny_units(evaluator, point)
        if any_true((scales := gradient_scales(evaluator, point)) != 1):
            point = evaluator.rescale(scales, point)
        state = self._make_state(evaluator, point)
        if not evaluator.unknowns and not state.termination.is_feasible(state.point):
            return self.outcome(Status.INFEASIBLE)
        progress = Progress.MOVED if evaluator.unknowns else Progress.STALLED
        return self._after(state, progress)

    def _make_state(self, evaluator: Evaluator, point: Point) -> State:
        multipliers = np.zeros(evaluator.rows)
        if self._warm_multipliers is not None:
            unscaled = np.asarray(self._warm_multipliers, dtype=float)[evaluator.reduction.kept]
            scaled = unscaled * evaluator.objective_scale / evaluator.row_scale
            finite = np.where(np.isfinite(scaled), scaled, 0)
            multipliers = np.maximum(finite, evaluator.multiplier_floor)
        state = State(evaluator, self.options, point, multipliers, self._listener)
        self._supervisor = Supervisor(state, warm=self._warm_multipliers is not None)
        self.state = state
        if state.report:
            state.report.started(point, state.penalty)
        return state

    def _crossed_bounds(self) -> Outcome:
        """The start is evaluated for the report, if it lies inside the original bounds."""
        x = self._start.x
        if (self.problem.lower <= self.problem.upper).all() and np.isfinite(x).all():
            self._counts.functions += 1
            self._start = UnscaledPoint(x, *self.problem.values(x))
        return self.outcome(Status.INFEASIBLE)

    def _after(self, state: State, progress: Progress) -> Outcome | None:
        outcome = self._supervisor.after(progress)
        if outcome and outcome.status is Status.UNBOUNDED:
            outcome = self._confirm_unbounded(state, outcome)
        return outcome and self._completed(outcome)

    def _at_limit(self, status: Status) -> Outcome:
        if self.state is None:
            return self.outcome(status)
        return self._completed(self._supervisor.at_limit(status))

    def _confirm_unbounded(self, state: State, unbounded: Outcome) -> Outcome:
        """Far out, rounding hides a conflict of rows. If no iterate met them, see if any can."""
        if unbounded.violation <= FEASIBILITY_TOLERANCE:
            return unbounded
        left = max(state.evaluator.deadline - perf_counter(), MIN_TIME_LIMIT)
        options = replace(self.options, time_limit=left if math.isfinite(left) else None)
        feasibility = solve(self.problem.without_objective(), options)
        self._counts.add(feasibility.evaluations)
        if feasibility.status is Status.TIME_LIMIT:
            raise OutOfTime
        if feasibility.status is not Status.INFEASIBLE:
            return unbounded
        self._counts.functions += 1
        objective = self.problem.values(feasibility.x)[0]
        return replace(feasibility, objective=objective, notes=())


def _check_input(problem: Problem, multipliers: Floats | None) -> None:
    if not all_finite(problem.start):
        raise ModelError("the start holds a value that is not a finite number")
    if any_true(np.isnan(problem.lower)) or any_true(np.isnan(problem.upper)):
        raise ModelError("a bound is not a number")
    if multipliers is not None and len(multipliers) != problem.rows:
        raise ModelError(f"{len(multipliers)} multipliers were given for {problem.rows} rows")
