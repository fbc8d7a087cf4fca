"""From a model with its data to a solution: the step that every way of solving shares."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter

from apw78.arrays import Floats
from apw78.core.convex import ENGINE, Infeasibility, with_scope
from apw78.core.index_map import IndexMap
from apw78.core.instance import Instance
from apw78.core.messages import NOT_SMOOTH, describe_outcome, notes_of
from apw78.core.model_solver import ModelSolver
from apw78.core.search.goal import LOCAL, Goal, Watcher
from apw78.core.solution import Proof, Solution
from apw78.core.warm_start import WarmStart
from apw78.model.convexity.chords import is_plainly_nonconvex
from apw78.model.reformulation.problem import Reformulation
from apw78.solver import driver
from apw78.solver.events import Listener
from apw78.solver.options import Options
from apw78.solver.outcome import Outcome, Status
from apw78.solver.problem import Problem
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

_CONFLICT_SECONDS = 10.0


def solve_instance(
    model: Instance,
    options: Options,
    start: WarmStart | None = None,
    listener: Listener | None = None,
    goal: Goal = LOCAL,
    watcher: Watcher | None = None,
) -> Solution:
    """`listener` hears every event, in terms of the unknowns and rows of the model as written.

    `watcher` follows a search, if the goal or the model's integers call for one.
    """
    goal.check(model.expansion)
    if not goal.is_search(model.expansion):
        return _solve_locally(model, options, start, listener)
    if not len(model.expansion.integers) and model.convexity.holds:
        return replace(_solve_locally(model, options, start, listener), searched=True)
    from apw78.core.search.answer import search_instance

    return search_instance(model, options, goal, start, listener, watcher)


def _solve_locally(
    model: Instance, options: Options, start: WarmStart | None, listener: Listener | None
) -> Solution:
    expansion = model.expansion
    began = perf_counter()
    reformulation = expansion.reformulation(start.x if start else None)
    built, multipliers = perf_counter(), start.multipliers if start else None
    if start is None and expansion.starting_prices is not None:
        multipliers = model.index_map.row_multipliers(expansion.starting_prices)
    infeasibility = Infeasibility(expansion, options.time_limit)
    problem = replace(reformulation.problem, is_infeasible=infeasibility.is_proved)
    reformulation = replace(reformulation, problem=problem)
    outcome = solve_reformulation(reformulation, options, multipliers, listener)
    seconds = {"build": model.build_seconds + built - began, "solve": perf_counter() - built}
    solution = solution_of(model, outcome, options, seconds, problem.smooth, infeasibility)
    return replace(solution, recipe=(options, start))


def solve_reformulation(
    reformulation: Reformulation,
    options: Options,
    multipliers: Floats | None = None,
    listener: Listener | None = None,
) -> Outcome:
    """The multipliers, the events and the outcome are those of the model as written."""
    return ModelSolver(reformulation, options, listener, multipliers).finish()


def solution_of(
    model: Instance,
    outcome: Outcome,
    options: Options,
    seconds: dict[str, float],
    smooth: bool,
    infeasibility: Infeasibility | None = None,
) -> Solution:
    """An outcome, already in terms of the model as written, put into words and names."""
    message = describe_outcome(outcome, model.index_map)
    names: list[str] = []
    is_refuted = False
    if outcome.status is Status.INFEASIBLE:
        from apw78.core.conflict import describe_conflict, find_conflict

        left = _CONFLICT_SECONDS
        if options.time_limit is not None:
            left = min(left, max(0.0, options.time_limit - seconds["solve"]))
        with suppress(KeyboardInterrupt):  # the point is still worth having
            is_refuted = (infeasibility or Infeasibility(model.expansion, left)).is_proved(
                outcome.x
            )
            conflict = find_conflict(model.expansion, outcome, left)
            conflict = replace(conflict, proven=conflict.proven or is_refuted)
            message, names = describe_conflict(conflict), conflict.names
    elif outcome.status is Status.EVALUATION_ERROR:
        from apw78.model.expansion.failure import describe_failure

        message = describe_failure(model.expansion, outcome.x)
    if not (smooth or is_refuted):
        message = f"{message} {NOT_SMOOTH}"
    notes = (*model.notes, *notes_of(outcome, model.index_map))
    solution = Solution(outcome, model.index_map, message, seconds, notes, tuple(names), model)
    if is_refuted:
        return replace(solution, scope="global", proof=Proof(ENGINE, solution.status, options.tol))
    if not solution.success:
        return solution
    if not model.shared_proof and is_plainly_nonconvex(model.expansion, outcome.x):
        return solution
    return with_scope(solution, model.convexity, options.tol)


def solve_problem(
    problem: Problem,
    options: Options,
    start: WarmStart | None = None,
    listener: Listener | None = None,
) -> Solution:
    """Callbacks with no model behind them. Their conflict is the rows that stay violated."""
    index_map, began = IndexMap.of_problem(problem), perf_counter()
    if start:
        problem = replace(problem, start=start.x)
    outcome = driver.solve(problem, options, listener, start.multipliers if start else None)
    seconds = {"build": 0.0, "solve": perf_counter() - began}
    conflict: tuple[str, ...] = ()
    if outcome.status is Status.INFEASIBLE:
        violated = index_map.violations(outcome.rows) > FEASIBILITY_TOLERANCE
        conflict = tuple(map(index_map.constraints.label, violated.nonzero()[0].tolist()))
    message, notes = describe_outcome(outcome, index_map), notes_of(outcome, index_map)
    return Solution(outcome, index_map, message, seconds, notes, conflict)
