"""What the evidence of a search proves. An engine's word counts only where no point refutes it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from apw78.core.index_map import IndexMap
from apw78.core.messages import describe_outcome, notes_of
from apw78.core.search.explorer import Explorer
from apw78.core.search.goal import DEFAULT_GAP
from apw78.core.search.incumbent import Candidate
from apw78.core.solution import Proof
from apw78.core.wording import counted, listed
from apw78.engines.task import ABSOLUTE_GAP, Verdict
from apw78.solver.outcome import Accuracy, Outcome, Status, Verified
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

_ENGINE_SHARE = 0.99  # of the gap: the rest is for what a point may lose in its polish
_BOUND_ERROR = 1e-5  # relative: what an engine's tolerances can explain

HELD_FIXED = "The shadow prices are those with the integers held fixed."


@dataclass
class Evidence:
    """Values are those of F, which is minimised."""

    engine: str
    gap: float
    explorer: Explorer
    is_consulted: bool = False
    verdict: Verdict | None = None
    reason: str = ""
    bound: float = -math.inf
    unbounded: tuple[int, ...] = ()
    is_at_edge: bool = False  # of the engine's arithmetic
    stop: Status | None = None  # a limit or Ctrl-C
    has_descended: bool = False  # no change of one integer improves the best point

    @property
    def best(self) -> Candidate:
        return self.explorer.incumbent.best

    @property
    def asked_gap(self) -> float:
        return _ENGINE_SHARE * self.gap

    @property
    def tolerance(self) -> float:
        return max(self.gap, ABSOLUTE_GAP)

    @property
    def is_refuted(self) -> bool:
        """Whether a feasible point contradicts the engine."""
        if not self.best.is_feasible:
            return False
        error = min(max(self.gap, _BOUND_ERROR), DEFAULT_GAP) * self._size
        return self.verdict is Verdict.INFEASIBLE or self.best.value < self.bound - error

    @property
    def is_tight(self) -> bool:
        """Whether the bound alone shows that the best point will do."""
        value = self.best.value
        return self._is_within(max(self.gap * abs(value), ABSOLUTE_GAP * self.explorer.unit))

    @property
    def is_closed(self) -> bool:
        """An engine that has finished is allowed its tolerances, which are absolute below 1."""
        has_finished = self.verdict is Verdict.OPTIMAL
        return self.is_tight or (has_finished and self._is_within(self.tolerance * self._size))

    @property
    def _size(self) -> float:
        return self.explorer.incumbent.size_of(self.best.value)

    def _is_within(self, distance: float) -> bool:
        is_sound = self.best.is_feasible and not self.is_refuted
        return is_sound and self.best.value - self.bound <= distance


@dataclass(frozen=True)
class Judgement:
    outcome: Outcome
    message: str
    notes: tuple[str, ...] = ()
    scope: str = "local"
    bound: float | None = None  # with the model's sign
    proof: Proof | None = None


def judge(evidence: Evidence, index_map: IndexMap) -> Judgement:
    best, engine, relaxation = evidence.best, evidence.engine, evidence.explorer.relaxation
    if best.is_feasible and best.outcome.status is Status.UNBOUNDED:
        return Judgement(best.outcome, describe_outcome(best.outcome, index_map))
    if evidence.is_closed:
        return _proved_optimum(evidence, index_map)
    if evidence.verdict is Verdict.INFEASIBLE and not best.is_feasible:
        whole = " with whole values for the integers" * bool(len(index_map.integers))
        message = f"The model is infeasible: {engine} proved that no point{whole} is feasible."
        proof = Proof(engine, "infeasible", FEASIBILITY_TOLERANCE)
        return Judgement(_ended(best, Status.INFEASIBLE), message, (), "global", None, proof)
    is_confirmed = relaxation and relaxation.status is Status.UNBOUNDED and best.is_feasible
    is_claimed = evidence.verdict is Verdict.UNBOUNDED
    if (is_claimed or evidence.is_at_edge) and relaxation and is_confirmed:
        outcome = replace(_ended(best, Status.UNBOUNDED), runaway=relaxation.runaway)
        found = Judgement(outcome, describe_outcome(outcome, index_map))
        proof = Proof(engine, "unbounded", FEASIBILITY_TOLERANCE)
        return replace(found, scope="global", proof=proof) if is_claimed else found
    return _unproved(evidence, index_map)


def _proved_optimum(evidence: Evidence, index_map: IndexMap) -> Judgement:
    best, kind = evidence.best, "maximum" if index_map.maximize else "minimum"
    outcome = replace(best.outcome, status=Status.OPTIMAL)
    message = f"Found the global {kind}."
    if index_map.objective_name is None:
        message = describe_outcome(outcome, index_map)
    elif evidence.is_consulted:
        message = f"Found the global {kind}, as {evidence.engine} proved to {_gap_met(evidence)}."
    proof = Proof(evidence.engine, "optimal", evidence.tolerance) if evidence.is_consulted else None
    if not best.is_polished:
        outcome = _ended(best, Status.OPTIMAL)
    return Judgement(
        outcome,
        message,
        _on_multipliers(best, index_map),
        "global",
        _bound(evidence, index_map),
        proof,
    )


def _gap_met(evidence: Evidence) -> str:
    """Near an objective of 0, no relative gap can be met."""
    value, tolerance = evidence.best.value, evidence.tolerance
    distance = max(value - evidence.bound, ABSOLUTE_GAP * evidence.explorer.unit)
    if distance <= tolerance * abs(value):
        return f"a relative gap of {tolerance:g}"
    return f"an absolute gap of {distance:.2g}"


def _unproved(evidence: Evidence, index_map: IndexMap) -> Judgement:
    best, has_integers = evidence.best, bool(len(index_map.integers))
    is_local_optimum = best.is_polished and (evidence.has_descended or not has_integers)
    if evidence.stop:
        outcome = _ended(best, evidence.stop)
    elif is_local_optimum or not (has_integers or best.start is None):
        outcome = best.outcome
    else:
        outcome = _ended(best, Status.STALLED)
    message = describe_outcome(outcome, index_map)
    if has_integers and outcome.status is Status.OPTIMAL:
        message = "Found a point that no change of one integer by 1 was seen to improve."
    notes = _doubts(evidence, index_map)
    notes += _on_multipliers(best, index_map) if outcome.status is Status.OPTIMAL else ()
    bound = _bound(evidence, index_map)
    proof = None if bound is None else Proof(evidence.engine, "bound", evidence.tolerance)
    return Judgement(outcome, message, notes, "local", bound, proof)


def _doubts(evidence: Evidence, index_map: IndexMap) -> tuple[str, ...]:
    engine, verdict, notes = evidence.engine, evidence.verdict, []
    own = f"This is the best point from {counted(evidence.explorer.starts, 'start')}."
    if evidence.is_refuted:
        claim = f"gave the bound {index_map.sign * evidence.bound + 0.0:.7g}"
        claim = "called the model infeasible" if verdict is Verdict.INFEASIBLE else claim
        notes.append(f"{engine} {claim}, which this point contradicts. So nothing is proved.")
    elif verdict is Verdict.FAILED:
        notes.append(f"{engine} {evidence.reason}. {own}")
    elif verdict is Verdict.UNBOUNDED:
        notes.append(f"{engine} found no limit to the objective, which was not confirmed. {own}")
    elif verdict is Verdict.OPTIMAL:
        notes.append(
            f"{engine} reported an optimum, but no point near its bound satisfies the model as "
            "written. A jump, a pole, poor scaling or a huge factor of a binary can cause that."
        )
    if names := [index_map.variables.label(position) for position in evidence.unbounded]:
        lack = "lacks" if len(names) == 1 else "lack"
        notes.append(f"{listed(names)} {lack} a finite bound, which can keep the gap open.")
    return tuple(notes)


def _on_multipliers(best: Candidate, index_map: IndexMap) -> tuple[str, ...]:
    if not best.is_polished:
        return ("The local solver could not confirm this point, so it has no multipliers.",)
    has_prices = len(index_map.integers) and index_map.constraints.size
    own = notes_of(replace(best.outcome, notes=()), index_map)
    return (*own, HELD_FIXED) if has_prices else own


def _bound(evidence: Evidence, index_map: IndexMap) -> float | None:
    if evidence.is_refuted or math.isinf(evidence.bound):
        return None
    return index_map.sign * min(evidence.bound, evidence.best.value) + 0.0


def _ended(best: Candidate, status: Status) -> Outcome:
    """With a status that no local solve gave it."""
    outcome = replace(best.outcome, verified=Verified.NOTHING, accuracy=Accuracy.REDUCED)
    if status is Status.OPTIMAL:
        outcome = replace(outcome, multipliers=np.full(len(outcome.rows), np.nan))
    else:
        outcome = replace(outcome, multipliers=np.nan_to_num(outcome.multipliers))
    return replace(outcome, status=status, notes=())
