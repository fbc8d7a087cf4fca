"""From a model and a number of starts to a finished search."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from apw78.analysis.multistart.answer import Multistart, Optimum, Run
from apw78.analysis.multistart.optima import group_optima
from apw78.analysis.multistart.runaways import DIVERGED, runaways
from apw78.analysis.multistart.starts import check_counts, starting_points
from apw78.analysis.parallel.dispatch import INTERRUPTED, WORKER_LOST, dispatch
from apw78.analysis.parallel.job import Step
from apw78.analysis.parallel.pools import Workers
from apw78.arrays import Floats
from apw78.core.instance import Instance
from apw78.core.settings import check_callback
from apw78.core.solution import Solution
from apw78.core.solving import solution_of, solve_reformulation
from apw78.core.warm_start import WarmStart
from apw78.errors import ModelError
from apw78.solver.options import Options
from apw78.solver.outcome import Outcome, Status, Verified
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE


@dataclass(frozen=True)
class _Ticket:
    index: int
    start: WarmStart


@dataclass(frozen=True)
class _Solved:
    outcome: Outcome
    seconds: float
    smooth: bool


@dataclass(frozen=True)
class _Job:
    """Its rows are bare outcomes: explaining a failure can take longer than the solve did."""

    model: Instance
    options: Options

    def step(self, ticket: _Ticket) -> Step:
        began, start = perf_counter(), ticket.start
        rewritten = self.model.expansion.reformulation(start.x)
        outcome = solve_reformulation(rewritten, self.options, start.multipliers)
        if outcome.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        seconds = perf_counter() - began
        return _Solved(outcome, seconds, rewritten.problem.smooth), ()

    def give_up(self, ticket: _Ticket) -> Step:
        return None, ()


def run_multistart(
    model: Instance,
    count: int,
    seed: int,
    options: Options,
    workers: Workers,
    start: WarmStart | None = None,
    listener: Callable[[Run], object] | None = None,
) -> Multistart[Solution]:
    """`listener` hears of each run as it is finished."""
    check_counts(count, seed)
    check_callback(listener)
    model.expansion.require_continuous("a multistart")
    own = start or WarmStart(model.expansion.start)
    points = starting_points(model.expansion, own.x, count, seed)
    tickets = [_Ticket(at, WarmStart(x) if at else own) for at, x in enumerate(points)]
    runs: dict[int, Run] = {}
    solved: dict[int, _Solved] = {}

    def deliver(index: int, row: _Solved | None) -> None:
        runs[index] = _run_of(index, row, points[index], model.index_map.sign)
        if row:
            solved[index] = row
        if listener:
            listener(runs[index])

    stopped = dispatch(_Job(model, options), tickets, count, workers, deliver)
    if not solved:
        if stopped == INTERRUPTED:
            raise KeyboardInterrupt
        raise ModelError(f"no solve was finished: {stopped or 'every worker died'}")
    for index in _ran_off(model, options, solved, points) if stopped != INTERRUPTED else ():
        runs[index] = replace(runs[index], status=DIVERGED)
        outcome = replace(solved[index].outcome, status=Status.STALLED, verified=Verified.NOTHING)
        solved[index] = replace(solved[index], outcome=outcome)
    best, optima = _ranked(model, options, solved, points)
    finished = [runs[index] for index in sorted(runs)]
    return Multistart(
        best, optima, finished, int(count), int(seed), stopped if len(runs) < count else None
    )


def _run_of(index: int, row: _Solved | None, start: Floats, sign: float) -> Run:
    if row is None:
        return Run(index, WORKER_LOST, np.nan, start)
    outcome = row.outcome
    return Run(index, outcome.status.value, sign * float(outcome.objective) + 0.0, outcome.x)


def _optimal(solved: dict[int, _Solved]) -> dict[int, Outcome]:
    return {at: row.outcome for at, row in solved.items() if row.outcome.status is Status.OPTIMAL}


def _ran_off(
    model: Instance, options: Options, solved: dict[int, _Solved], points: Floats
) -> list[int]:
    def solve_from(x: Floats) -> Outcome:
        return solve_reformulation(model.expansion.reformulation(x), options)

    return runaways(_optimal(solved), points, solve_from)


def _ranked(
    model: Instance, options: Options, solved: dict[int, _Solved], points: Floats
) -> tuple[Solution, list[Optimum[Solution]]]:
    def solution(index: int) -> Solution:
        row = solved[index]
        seconds = {"build": model.build_seconds, "solve": row.seconds}
        found = solution_of(model, row.outcome, options, seconds, row.smooth)
        return replace(found, recipe=(options, WarmStart(points[index])))

    groups = group_optima(model.expansion, _optimal(solved), np.ptp(points, axis=0))
    optima = [Optimum(solution(group[0]), len(group), points[group[0]]) for group in groups]
    if optima:
        return optima[0].result, optima
    return solution(min(solved, key=lambda at: (*_shortfall(solved[at].outcome), at))), []


def _shortfall(outcome: Outcome) -> tuple[float, float]:
    """Among failures: the least violation, and of feasible points the lowest."""
    violation = np.nan_to_num(outcome.violation, nan=np.inf)
    if outcome.status is Status.EVALUATION_ERROR:
        return np.inf, np.inf
    objective = np.nan_to_num(outcome.objective, nan=np.inf)
    return max(float(f"{violation:.4g}"), FEASIBILITY_TOLERANCE), objective
