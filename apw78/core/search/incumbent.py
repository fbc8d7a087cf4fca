"""The best point so far. Whoever found a point, only the model as written says what it is worth."""

import math
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.graph.row_sizes import SMALL_ROW
from apw78.solver.outcome import Evaluations, Outcome, Status, Verified
from apw78.solver.problem import row_violations
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

_TIE = 1e-7  # relative: of two such values, the point that is known better stays


@dataclass(frozen=True)
class Candidate:
    """Its integers are whole."""

    outcome: Outcome  # with the integers held fixed
    violation: float  # with each small row at a size at which the tolerance means something
    start: Floats | None = None  # of the local solve that ended here, if one did

    @staticmethod
    def of(expansion: Expansion, outcome: Outcome, start: Floats | None = None) -> "Candidate":
        misses = row_violations(outcome.rows, expansion.rows.inequalities)
        scaled = misses * SMALL_ROW / np.minimum(expansion.row_units, SMALL_ROW)
        return Candidate(outcome, float(scaled.max(initial=outcome.violation)), start)

    @property
    def is_feasible(self) -> bool:
        outcome = self.outcome
        is_defined = outcome.status is not Status.EVALUATION_ERROR
        is_valued = math.isfinite(outcome.objective) or outcome.status is Status.UNBOUNDED
        return self.violation <= FEASIBILITY_TOLERANCE and is_defined and is_valued

    @property
    def is_polished(self) -> bool:
        return self.outcome.status is Status.OPTIMAL

    @property
    def value(self) -> float:
        """F, if the point is feasible."""
        return float(self.outcome.objective) if self.is_feasible else math.inf


def evaluated(expansion: Expansion, x: Floats) -> Candidate:
    """A point as it is, with no multipliers."""
    objective, rows = expansion.values(x)
    outside = np.maximum(expansion.lower - x, x - expansion.upper)
    violations = np.concatenate([row_violations(rows, expansion.rows.inequalities), outside])
    outcome = Outcome(
        status=Status.STALLED,
        verified=Verified.NOTHING,
        x=x,
        objective=objective,
        rows=rows,
        multipliers=np.full(len(rows), np.nan),
        bound_multipliers=np.zeros(len(x)),
        violation=float(violations.max(initial=0.0)),
        iterations=0,
        evaluations=Evaluations(functions=1),
        penalty=0.0,
    )
    return Candidate.of(expansion, outcome)


class Incumbent:
    """The lowest feasible point, or else the least infeasible."""

    def __init__(self, first: Candidate, unit: float) -> None:
        self.best, self._unit = first, unit

    def size_of(self, value: float) -> float:
        """What a difference from this value of F is measured against."""
        return max(abs(value), self._unit)

    def is_below(self, value: float, other: float) -> bool:
        """By more than a tie."""
        return value + _TIE * self.size_of(value) < other

    def consider(self, new: Candidate) -> None:
        if self._prefers(new, self.best):
            self.best = new

    def _prefers(self, new: Candidate, old: Candidate) -> bool:
        if not (new.is_feasible or old.is_feasible):
            return _shortfall(new) < _shortfall(old)
        if not (new.is_feasible and old.is_feasible):
            return new.is_feasible
        if Status.UNBOUNDED in (new.outcome.status, old.outcome.status):
            return old.outcome.status is not Status.UNBOUNDED
        if new.is_polished and not old.is_polished:
            return not self.is_below(old.value, new.value)
        return self.is_below(new.value, old.value)


def _shortfall(candidate: Candidate) -> tuple[bool, bool, float]:
    """The end of a solve says more than a point that was only tried."""
    outcome = candidate.outcome
    has_failed = outcome.status is Status.EVALUATION_ERROR or not math.isfinite(outcome.violation)
    return candidate.start is None, has_failed, 0.0 if has_failed else outcome.violation
