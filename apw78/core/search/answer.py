"""A search from beginning to end, as a `Solution`."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter

from apw78.core.conflict import Conflict, describe_conflict, find_conflict
from apw78.core.instance import Instance
from apw78.core.model_solver import ModelSolver
from apw78.core.search.goal import Goal, Watcher
from apw78.core.search.judgement import Evidence, Judgement, judge
from apw78.core.search.run import Search
from apw78.core.solution import Solution
from apw78.core.warm_start import WarmStart
from apw78.core.wording import listed
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.expansion.failure import describe_failure
from apw78.solver.events import Listener
from apw78.solver.options import Options
from apw78.solver.outcome import Status

_CONFLICT_SECONDS = 10.0


def search_instance(
    model: Instance,
    options: Options,
    goal: Goal,
    start: WarmStart | None,
    listener: Listener | None,
    watcher: Watcher | None,
) -> Solution:
    """`listener` hears the one local solve that ended at the answer, once that is known."""
    expansion, began = model.expansion, perf_counter()
    evidence = Search(
        expansion, options, goal, start.x if start else expansion.start, watcher
    ).run()
    found, names = judge(evidence, model.index_map), tuple[str, ...]()
    if found.outcome.status is Status.INFEASIBLE and evidence.explorer.crossed:
        names = tuple(map(expansion.variables.label, evidence.explorer.crossed))
        cause = f"the bounds of {listed(names)} leave no whole value"
        found = replace(found, message=f"The model is infeasible: {cause}.")
    elif found.outcome.status is Status.INFEASIBLE:
        left = _CONFLICT_SECONDS
        if options.time_limit is not None:
            left = min(left, began + options.time_limit - perf_counter())
        with suppress(KeyboardInterrupt):
            if conflict := _conflict(expansion, evidence, left):
                found, names = _with_conflict(found, conflict), tuple(conflict.names)
    elif found.outcome.status is Status.EVALUATION_ERROR:
        found = replace(found, message=describe_failure(expansion, found.outcome.x))
    seconds = {"build": model.build_seconds, "solve": perf_counter() - began}
    if listener and (first := evidence.best.start) is not None:
        again = replace(options, time_limit=None, max_iter=found.outcome.iterations)
        ModelSolver(expansion.held_at(first).reformulation(first), again, listener).finish()
    return Solution(
        outcome=found.outcome,
        index_map=model.index_map,
        message=found.message,
        seconds=seconds,
        notes=(*model.notes, *found.notes),
        conflict=names,
        model=model,
        scope=found.scope,
        bound=found.bound,
        proof=found.proof,
        searched=True,
    )


def _conflict(expansion: Expansion, evidence: Evidence, seconds: float) -> Conflict | None:
    """None where the constraints can hold, but only with fractions."""
    relaxation = evidence.explorer.relaxation
    if relaxation is None or relaxation.status is not Status.INFEASIBLE:
        return None
    return find_conflict(evidence.explorer.relaxed, relaxation, seconds)


def _with_conflict(found: Judgement, conflict: Conflict) -> Judgement:
    if conflict.proven or found.scope == "local":
        return replace(found, message=describe_conflict(conflict))
    clash = f" Local solves point to {listed(conflict.names)}." if conflict.names else ""
    return replace(found, message=found.message + clash)
