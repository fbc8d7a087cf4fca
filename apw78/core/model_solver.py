"""
The solver, as it is run on a model: in the model's terms, and in as many stages as that takes.

    a model with no kinks left       is one *direct* solve
    the kinks are not in the way     likewise
    they are                         that solve is put aside for `continuation.py`
    the continuation fails           that solve goes on

Iterations, evaluations and time are counted, and limited, over all stages.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from time import perf_counter

from apw78.arrays import Floats
from apw78.model.reformulation.problem import Reformulation
from apw78.model.reformulation.watch import KinkWatch
from apw78.solver import events
from apw78.solver.driver import Solver
from apw78.solver.options import Options
from apw78.solver.outcome import Accuracy, Evaluations, Outcome, Status
from apw78.solver.settled import is_settled
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

Steps = Generator[None, None, Outcome]  # it pauses after each iteration

_LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT)
_SAME_OBJECTIVE = 1e-6  # relative


class _LimitReached(Exception):
    """Its argument is the status."""


class ModelSolver:
    """Like `Solver`. The multipliers, events and outcomes are those of the model as written."""

    def __init__(
        self,
        reformulation: Reformulation,
        options: Options,
        listener: events.Listener | None = None,
        multipliers: Floats | None = None,
    ) -> None:
        self.options, self._multipliers = options, multipliers
        self._relay = _Relay(listener, reformulation) if listener else None
        self._time_left = math.inf if options.time_limit is None else options.time_limit
        self._deadline, self._iterations, self._paused_after = math.inf, 0, 0
        self._past_evaluations, self._start_notes = Evaluations(), tuple[str, ...]()
        self._best: Outcome | None = None  # of the stages that are over
        self._final: Outcome | None = None
        self._steps: Steps | None = None
        if multipliers is not None:
            multipliers = reformulation.extend_multipliers(multipliers)
        self._stage = reformulation
        self.stage_solver = Solver(reformulation.problem, options, self._relay, multipliers)

    def step(self) -> Outcome | None:
        """Do one iteration. Returns the outcome once the solve has ended, and None until then."""
        if self._final is None:
            self._steps = self._steps or self._solve()
            self._deadline = perf_counter() + self._time_left
            try:
                next(self._steps)
            except StopIteration as ended:
                self._final = ended.value
            except _LimitReached as limit:
                self._final = self._best_so_far(limit.args[0])
            except RuntimeError as error:
                if isinstance(error.__cause__, StopIteration):  # a callback's, which Python wraps
                    raise error.__cause__ from None
                raise
            self._time_left = self._deadline - perf_counter()
        return self._final

    def finish(self) -> Outcome:
        """Ctrl-C gives the best point so far."""
        try:
            while (outcome := self.step()) is None:
                pass
        except KeyboardInterrupt:
            return self._best_so_far(Status.INTERRUPTED)
        return outcome

    def current(self) -> Outcome:
        """The point from which the next iteration starts."""
        return self._with_totals(self._stage.restore(self.stage_solver.current()))

    def _solve(self) -> Steps:
        base, direct = self._stage, self.stage_solver
        watch, found = KinkWatch(base.program), None
        is_resumed = watch.is_on_kink and self._multipliers is not None
        if watch.has_pieces and (paired := (yield from self._pairs())):
            return self._with_totals(paired)
        yield from self._return_to(base, direct)
        while not (found or is_resumed or _is_hindered(direct, watch)):
            found = yield from self._iterate()
            if direct.state:
                watch.observe(direct.state.point.unscaled.x)
        is_open = found is None or _is_in_doubt(found, watch, base)
        if is_open and (smooth := (yield from self._continue(found, is_resumed))):
            return self._with_totals(smooth)
        is_back = yield from self._return_to(base, direct)
        if is_back and direct.state and direct.state.report and not found:
            direct.state.report.restarted(direct.state.point)
        while not found:
            found = yield from self._iterate()
        if found.status in (*_LIMITS, Status.STALLED) and self._best:
            return self._best_so_far(found.status)
        return self._with_totals(base.restore(found))

    def _return_to(self, base: Reformulation, direct: Solver) -> Generator[None, None, bool]:
        """Whether another stage had taken over."""
        if self.stage_solver is direct:
            return False
        yield from self._pause()
        self._switch(base, direct)
        return True

    def _pairs(self) -> Generator[None, None, Outcome | None]:
        from apw78.core.pair_search import PairSearch
        from apw78.model.reformulation.pairs import Pairs, pairs_in

        if not len(pairs_in(self._stage.program)):
            return None
        search = PairSearch(Pairs(self._stage), self._run)
        try:
            return (yield from search.solve(is_resumed=self._multipliers is not None))
        except _LimitReached:
            if search.best is None:
                raise
            return search.best

    def _continue(
        self, found: Outcome | None, is_resumed: bool
    ) -> Generator[None, None, Outcome | None]:
        """What continuation gives, if it improves on the direct solve."""
        from apw78.core.continuation import continuation
        from apw78.model.reformulation.regularisation import regularisations

        base, latest = self._stage, self.stage_solver.current()
        here = found or self.stage_solver.outcome(Status.INTERRUPTED)
        is_near = is_resumed or here.status is Status.OPTIMAL
        multipliers = self._multipliers if is_resumed else None
        self._start_notes = () if found else here.notes
        for family in regularisations(base, [here.x, latest.x]):
            steps = continuation(family, self._run, self.options.tol, is_near, multipliers)
            if (smooth := (yield from steps)) and _improves(smooth, base.restore(here)):
                return smooth
        return None

    def _run(self, stage: Reformulation, multipliers: Floats | None, most: int) -> Steps:
        yield from self._pause()
        self._check_limits()
        left = self._deadline - perf_counter()
        options = replace(
            self.options,
            max_iter=min(most, self.options.max_iter - self._iterations),
            time_limit=max(left, 0.0) if math.isfinite(left) else None,
        )
        self._switch(stage, Solver(stage.problem, options, self._relay, multipliers))
        found = None
        while not found:
            found = yield from self._iterate()
        if found.status in _LIMITS:
            self._check_limits()
        return found

    def _pause(self) -> Generator[None, None, None]:
        """Once after each iteration, but only when there is more to do."""
        if self._iterations > self._paused_after:
            self._paused_after = self._iterations
            yield

    def _iterate(self) -> Generator[None, None, Outcome | None]:
        yield from self._pause()
        if self._best:  # a solver's own limits leave out the other stages
            self._check_limits()
        others = self._iterations - self.stage_solver.iterations
        if self._relay:
            self._relay.stage, self._relay.earlier_iterations = self._stage, others
        try:
            found = self.stage_solver.step()
        finally:
            self._iterations = others + self.stage_solver.iterations
        if found and found.status is Status.OPTIMAL:
            return replace(found, settled=is_settled(self._stage.problem, found))
        return found

    def _check_limits(self) -> None:
        if self._iterations >= self.options.max_iter:
            raise _LimitReached(Status.ITERATION_LIMIT)
        if perf_counter() >= self._deadline:
            raise _LimitReached(Status.TIME_LIMIT)

    def _switch(self, stage: Reformulation, solver: Solver) -> None:
        self._best = self._best_so_far(Status.INTERRUPTED)
        totals, own = vars(self._best.evaluations), vars(solver.current().evaluations)
        self._past_evaluations = Evaluations(**{name: totals[name] - own[name] for name in own})
        self._stage, self.stage_solver = stage, solver

    def _best_so_far(self, status: Status) -> Outcome:
        best = self._stage.restore(self.stage_solver.outcome(status))
        if self._best:
            latest = self._stage.restore(self.stage_solver.current())
            best = min(best, latest, self._best, key=_rank)
        return self._with_totals(replace(best, status=status))

    def _with_totals(self, outcome: Outcome) -> Outcome:
        if self._best is None:
            return outcome
        evaluations = self.stage_solver.current().evaluations
        evaluations.add(self._past_evaluations)
        notes = tuple(dict.fromkeys((*self._start_notes, *outcome.notes)))
        return replace(outcome, iterations=self._iterations, evaluations=evaluations, notes=notes)


class _Relay:
    """Passes on the events of all stages as those of one solve, which restarts now and then."""

    def __init__(self, listener: events.Listener, stage: Reformulation) -> None:
        self.stage, self.earlier_iterations = stage, 0
        self._listener, self._has_started = listener, False

    def __call__(self, event: events.Event) -> None:
        event = self.stage.restore_event(event)
        if isinstance(event, events.IterationStarted | events.Iteration):
            event = replace(event, number=self.earlier_iterations + event.number)
        elif isinstance(event, events.Started):
            if self._has_started:
                event = events.Restarted(event.x, event.penalty_weights)
            self._has_started = True
        self._listener(event)


def _is_hindered(direct: Solver, watch: KinkWatch) -> bool:
    if direct.phase is events.Phase.KINK:
        return watch.has_met_kinks or watch.has_pieces
    return watch.is_hindered or (watch.has_met_kinks and direct.phase is events.Phase.FEASIBILITY)


def _is_in_doubt(found: Outcome, watch: KinkWatch, base: Reformulation) -> bool:
    """On a kink, the slopes of one side can pass the test for an optimum."""
    if found.status is Status.OPTIMAL:
        # Any slope that a norm has near its kink is a true subgradient.
        is_one_sided = watch.has_pieces or found.accuracy is Accuracy.REDUCED
        return watch.is_on_kink and is_one_sided and base.written.has_objective
    is_final = found.status in (*_LIMITS, Status.UNBOUNDED) or found.proven
    # A solve that fails on one piece may succeed on one that it never saw.
    return not is_final and (watch.has_met_kinks or watch.has_pieces)


def _improves(smooth: Outcome, direct: Outcome) -> bool:
    if smooth.status is Status.INFEASIBLE:
        return not direct.violation <= FEASIBILITY_TOLERANCE
    margin = _SAME_OBJECTIVE * max(abs(direct.objective), 1.0)
    return direct.status is not Status.OPTIMAL or smooth.objective <= direct.objective + margin


def _rank(outcome: Outcome) -> tuple[float, float]:
    """The lowest feasible point is best, or else the least infeasible."""
    if math.isnan(outcome.violation) or math.isnan(outcome.objective):
        return math.inf, math.inf
    return max(outcome.violation, FEASIBILITY_TOLERANCE), outcome.objective
