"""The sentence that says how a solve ended."""

import numpy as np

from apw78.core.index_map import IndexMap
from apw78.core.wording import listed
from apw78.solver.outcome import Outcome, Status, Verified
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

NOT_SMOOTH = "The model is not smooth, so the tests for an optimum may mislead at a kink."
NO_MULTIPLIERS = (
    "The gradients of the active constraints are dependent or zero here, as where boundaries only "
    "touch or form a cusp, so the optimum changes infinitely fast with their right-hand sides."
)
_EARLY_STOPS = {
    Status.ITERATION_LIMIT: "The iteration limit was reached",
    Status.TIME_LIMIT: "The time limit was reached",
    Status.INTERRUPTED: "The solve was interrupted",
    Status.STALLED: "The solver could make no more progress",
}


def describe_outcome(outcome: Outcome, index_map: IndexMap) -> str:
    """For any status. A model can say more of `infeasible` and `evaluation_error`."""
    if outcome.status is Status.OPTIMAL:
        return _describe_optimum(outcome.verified, index_map)
    if outcome.status is Status.INFEASIBLE:
        return "No feasible point was found: the violation cannot be reduced near this point."
    if outcome.status is Status.EVALUATION_ERROR:
        return "No point was found at which the functions and their derivatives have values."
    if outcome.status is Status.UNBOUNDED:
        sentence = f"The objective {'rises' if index_map.maximize else 'falls'} without limit"
        names = [index_map.variables.label(position) for position in outcome.runaway]
        verb = "runs" if len(names) == 1 else "run"
        return f"{sentence} as {listed(names)} {verb} away." if names else f"{sentence}."
    feasible = outcome.violation <= FEASIBILITY_TOLERANCE
    standing = "feasible, but may not be optimal" if feasible else "not feasible"
    return f"{_EARLY_STOPS[outcome.status]}. The best point seen is {standing}."


def describe_global_optimum(outcome: Outcome, index_map: IndexMap, is_linear: bool) -> str:
    if index_map.objective_name is None:
        return _describe_optimum(outcome.verified, index_map)
    article = "the" if outcome.verified is Verified.STRICT_MINIMUM else "a"
    kind = "maximum" if index_map.maximize else "minimum"
    return (
        f"Found {article} global {kind}, since the model is {'linear' if is_linear else 'convex'}."
    )


def notes_of(outcome: Outcome, index_map: IndexMap) -> tuple[str, ...]:
    """The solver's own, and one that names the constraints which have no multipliers."""
    missing = np.flatnonzero(np.isnan(index_map.multipliers(outcome.multipliers)))
    if outcome.status is not Status.OPTIMAL or not len(missing):
        return outcome.notes
    names = listed([index_map.constraints.label(position) for position in missing.tolist()])
    return (*outcome.notes, f"No multiplier or shadow price exists for {names}. {NO_MULTIPLIERS}")


def _describe_optimum(verified: Verified, index_map: IndexMap) -> str:
    if index_map.objective_name is None:
        return "Found a point that satisfies all constraints."
    kind = "maximum" if index_map.maximize else "minimum"
    if verified is Verified.STRICT_MINIMUM:
        return f"Found a strict local {kind}."
    return f"Found a point that meets the first-order conditions for a {kind}."
