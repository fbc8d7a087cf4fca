"""Runs an engine in another process, and our own solves in this one."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from importlib.util import find_spec
from time import perf_counter

from apw78.arrays import Floats
from apw78.core.isolation.calls import Stream, Unfinished, start_worker
from apw78.core.search.blind_spots import is_at_edge, probe_near_zero
from apw78.core.search.explorer import Explorer, Steps
from apw78.core.search.goal import DEFAULT_GAP, Goal, Standing, Watcher
from apw78.core.search.incumbent import Candidate, evaluated
from apw78.core.search.judgement import Evidence
from apw78.engines.entry import INSTALL_SCIP, MODULES, run_engine
from apw78.engines.presolve import Presolved
from apw78.engines.task import Report, Verdict
from apw78.errors import ModelError
from apw78.model.expansion.expanded_model import Expansion
from apw78.solver.options import Options
from apw78.solver.outcome import Status

_POLL_SECONDS = 0.05
# Before the engine starts: so many starts, in so many seconds and such a share of the time limit.
_FIRST_STARTS, _FIRST_SECONDS, _FIRST_SHARE = 6, 0.5, 0.04
# While it runs, on another core if there is one.
_MAX_STARTS, _OWN_SHARE = 1000, 0.25
# After it has found no point or no limit; and after it has failed.
_CHECK_STARTS, _CHECK_SECONDS = 10, 1.0
_LAST_STARTS, _LAST_SECONDS = 40, 10.0
_PROBE_SECONDS = 0.5
_LARGEST_OBJECTIVE = 1e6  # a larger one is scaled down for the engine
_POLISH_SHARE, _POLISH_SECONDS = 0.02, 2.0  # kept back from a time limit; allowed after Ctrl-C
# With no time limit, a bound that has not moved for this long, and for half of the run, will not.
_PATIENCE_SECONDS = 10.0


class Search:
    def __init__(
        self,
        expansion: Expansion,
        options: Options,
        goal: Goal,
        start: Floats,
        watcher: Watcher | None = None,
    ) -> None:
        self._began, self._limit = (
            perf_counter(),
            math.inf if options.time_limit is None else options.time_limit,
        )
        self._reserve = min(_POLISH_SHARE * self._limit, _POLISH_SECONDS)
        self._deadline = self._began + self._limit - self._reserve
        self._expansion, self._watcher = expansion, watcher
        self._presolved = Presolved(expansion)
        engine = "HiGHS" if self._presolved.is_linear else "SCIP"
        if engine == "SCIP":
            _require_scip(expansion)
        start_worker(MODULES[engine])
        self._explorer = explorer = Explorer(expansion, options, start)
        self._incumbent, self._multistart = explorer.incumbent, explorer.multistart()
        self._rough: list[Candidate] = []  # the engine's points that await their polish
        self._own_seconds, self._bound_moved = 0.0, self._began
        self._scale = explorer.unit  # of the engine's objective
        gap = DEFAULT_GAP if goal.gap is None else float(goal.gap)
        self.evidence = Evidence(engine, gap, explorer)
        if not expansion.graph.outputs.widths[0]:  # any feasible point is as good as another
            self.evidence.bound = float(expansion.graph.outputs.constants[0])

    def run(self) -> Evidence:
        """Ctrl-C gives what there is so far."""
        evidence = self.evidence
        try:
            self._search()
        except KeyboardInterrupt:
            evidence.stop = Status.INTERRUPTED
            self._deadline = min(self._deadline, perf_counter())
        with suppress(KeyboardInterrupt):
            self._explorer.keep_running_point()
            self._polish()
        for rough in self._rough:
            self._incumbent.consider(rough)
        return evidence

    def _search(self) -> None:
        evidence = self.evidence
        if evidence.engine == "SCIP":  # `milp` takes no first point
            self._explore(_FIRST_STARTS, min(_FIRST_SECONDS, _FIRST_SHARE * self._limit))
        for is_strict in (False, True):
            if not (self._is_settled() or self._is_late):
                self._consult(is_strict)
                self._polish()
            # An engine's optimum may rest on its tolerance, and lose too much in the polish.
            if evidence.verdict is not Verdict.OPTIMAL or evidence.is_closed or evidence.is_refuted:
                break
        if evidence.engine == "SCIP" and evidence.is_closed and evidence.is_consulted:
            self._check_blind_spots()
        if self._is_settled() or evidence.is_closed:
            return
        if evidence.verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED) and not evidence.is_refuted:
            self._explore(1, _LAST_SECONDS)
            self._explore(_CHECK_STARTS * (evidence.engine == "SCIP"), _CHECK_SECONDS)
            if not evidence.is_refuted:
                return
        if evidence.verdict is not Verdict.TIME_LIMIT:
            self._explore(1, math.inf)
            self._explore(_LAST_STARTS, _LAST_SECONDS)
            evidence.has_descended = self._work(self._explorer.descend(), _LAST_SECONDS)
        if evidence.verdict is Verdict.TIME_LIMIT or self._is_late:
            evidence.stop = Status.TIME_LIMIT

    def _check_blind_spots(self) -> None:
        evidence = self.evidence
        self._work(probe_near_zero(self._expansion, self._incumbent), _PROBE_SECONDS)
        if is_at_edge(self._expansion, self._incumbent):
            evidence.verdict, evidence.bound, evidence.is_at_edge = Verdict.FAILED, -math.inf, True
            evidence.reason = "stopped at a pole or at its infinity, so there may be no optimum"

    @property
    def _is_late(self) -> bool:
        return perf_counter() >= self._deadline

    def _is_settled(self) -> bool:
        best = self._incumbent.best
        is_unbounded = best.is_feasible and best.outcome.status is Status.UNBOUNDED
        return is_unbounded or self.evidence.is_tight

    def _consult(self, is_strict: bool) -> None:
        evidence, best = self.evidence, self._incumbent.best
        first_point = best.outcome.x if best.is_feasible else None
        is_large = best.is_polished and abs(best.value) > _LARGEST_OBJECTIVE
        self._scale = abs(best.value) / _LARGEST_OBJECTIVE if is_large else self._explorer.unit
        task = self._presolved.task(evidence.asked_gap, self._scale, first_point)
        deadline = time.time() + self._deadline - perf_counter()
        task = replace(task, deadline=deadline, is_strict=is_strict)
        earlier, evidence.verdict, evidence.is_consulted = evidence.verdict, None, True
        try:
            with closing(Stream[Report](run_engine, evidence.engine, task)) as stream:
                self._follow(stream)
        except Unfinished as failure:
            evidence.verdict, evidence.reason = Verdict.FAILED, f"gave no answer: {failure}"
        if earlier and evidence.verdict in (Verdict.FAILED, Verdict.INFEASIBLE):
            evidence.verdict = earlier  # its looser tolerance is the one that counts

    def _follow(self, stream: Stream[Report]) -> None:
        """Until there is a verdict, or no need of one."""
        evidence, explorer = self.evidence, self._explorer
        self._bound_moved, polishing = perf_counter(), None
        while not (evidence.verdict or self._is_settled()):
            now = perf_counter()
            if not polishing and self._rough:
                polishing = self._polishing()
            explores = evidence.engine == "SCIP" and explorer.starts < _MAX_STARTS
            steps = polishing or (self._multistart if explores else None)
            is_our_turn = steps and self._own_seconds < _OWN_SHARE * (now - self._began)
            if report := stream.news(0.0 if is_our_turn else _POLL_SECONDS):
                self._hear(report)
            elif now >= self._deadline + self._reserve / 2:
                evidence.verdict = Verdict.TIME_LIMIT
            elif self._is_hopeless(now):
                evidence.verdict, evidence.reason = Verdict.FAILED, "could not close the gap"
            elif steps and is_our_turn and self._work(steps, _POLL_SECONDS):
                polishing = None
            self._show()

    def _is_hopeless(self, now: float) -> bool:
        is_stuck = now - self._bound_moved > max(_PATIENCE_SECONDS, (now - self._began) / 2)
        return is_stuck and bool(self.evidence.unbounded) and math.isinf(self._limit)

    def _hear(self, report: Report) -> None:
        evidence = self.evidence
        if report.x is not None:
            self._rough.append(evaluated(self._expansion, self._presolved.restore(report.x)))
        if report.bound is not None and (bound := report.bound * self._scale) > evidence.bound:
            if self._incumbent.is_below(evidence.bound, bound) or math.isinf(evidence.bound):
                self._bound_moved = perf_counter()
            evidence.bound = bound
        if report.unbounded is not None:
            size = self._expansion.variables.size
            evidence.unbounded = tuple(at for at in report.unbounded if at < size)
        evidence.verdict, evidence.reason = report.verdict, report.reason

    def _polishing(self) -> Steps:
        """The engine's latest point is its best. Earlier ones matter only if that is no good."""
        incumbent = self._incumbent
        while self._rough:
            rough = self._rough[-1]
            objective, best = rough.outcome.objective, incumbent.best
            if not (best.is_polished and objective >= best.value and rough.is_feasible):
                yield from self._explorer.polish(rough)
            if rough.is_feasible or (incumbent.best is not best and incumbent.best.is_feasible):
                del self._rough[: next(k for k, one in enumerate(self._rough) if one is rough) + 1]
            else:
                self._rough = [one for one in self._rough if one is not rough]

    def _polish(self) -> None:
        def steps() -> Steps:
            yield from self._polishing()
            if (best := self._incumbent.best).is_feasible and best.start is None:
                yield from self._explorer.polish(best)

        until = max(self._deadline, perf_counter()) + self._reserve
        for _ in steps():
            if perf_counter() >= until:
                break

    def _explore(self, starts: int, seconds: float) -> None:
        def is_done() -> bool:
            return self._explorer.starts >= starts or self._is_settled()

        self._work(self._multistart, seconds, is_done)

    def _work(self, steps: Steps, seconds: float, is_done: Callable[[], bool] = bool) -> bool:
        """Whether the steps came to their end."""
        began = perf_counter()
        try:
            while not is_done() and perf_counter() < min(began + seconds, self._deadline):
                next(steps)
                self._show()
        except StopIteration:
            return True
        finally:
            self._own_seconds += perf_counter() - began
        return False

    def _show(self) -> None:
        if self._watcher:
            best = min(one.value for one in (self._incumbent.best, *self._rough))
            sign = -1.0 if self._expansion.maximize else 1.0
            self._watcher(Standing(sign * best, sign * min(self.evidence.bound, best)))


def _require_scip(expansion: Expansion) -> None:
    with suppress(ImportError):
        if find_spec("pyscipopt"):
            return
    need = "a nonlinear model with integers" if len(expansion.integers) else "a global search"
    raise ModelError(f"{need} needs SCIP, which is not installed", INSTALL_SCIP)
