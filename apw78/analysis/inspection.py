"""What can be said of a model without solving it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from apw78.analysis.convexity import describe_convexity
from apw78.core.instance import Instance
from apw78.core.solution import finite_or_none


@dataclass(frozen=True)
class Inspection:
    """Counts are as declared, and values are at the start as written."""

    name: str
    variables: int
    constraints: int
    objective: float
    violation: float  # the worst, over constraints and bounds
    worst: str | None  # where that is
    notes: tuple[str, ...]
    integers: int  # among the variables
    convex: bool  # proved so, with the integers relaxed
    convexity: str  # that in words, or what is in the way

    def to_dict(self) -> dict[str, Any]:
        return {
            "variables": self.variables,
            "constraints": self.constraints,
            "objective_at_start": finite_or_none(self.objective),
            "violation_at_start": finite_or_none(self.violation),
            "integers": self.integers,
            "convex": self.convex,
            "convexity": self.convexity,
            "notes": list(self.notes),
        }


def inspect(model: Instance) -> Inspection:
    expansion, index_map = model.expansion, model.index_map
    x, count = expansion.start, index_map.constraints.size
    objective, rows = expansion.values(x)
    outside = np.maximum(index_map.lower - x, x - index_map.upper)
    violations = np.concatenate([index_map.violations(rows), outside])
    violation = float(violations.max(initial=0.0))
    worst = None
    if violation != 0:
        at = int(np.argmax(violations))
        is_bound = at >= count
        worst = f"a bound of {index_map.variables.label(at - count)}" if is_bound else None
        worst = worst or index_map.constraints.label(at)
    notes = model.notes
    if not (math.isfinite(objective) and np.isfinite(rows).all()):
        from apw78.model.expansion.failure import describe_failure

        notes = (*notes, describe_failure(expansion, x))
    objective = index_map.sign * float(objective) + 0.0
    kind = len(expansion.integers), model.convexity.holds, describe_convexity(model)
    return Inspection(model.name, len(x), count, objective, violation, worst, notes, *kind)
