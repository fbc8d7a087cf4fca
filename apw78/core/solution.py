"""The answer to one solve, by the names in the user's model."""

import math
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.core.index_map import ByName, IndexMap, pick
from apw78.core.instance import Instance
from apw78.core.warm_start import WarmStart
from apw78.model.data.labels import split_label
from apw78.model.data.sympy_values import as_name, shaped_as, symbols_in
from apw78.model.expansion.names import Names
from apw78.solver.options import Options
from apw78.solver.outcome import Outcome, Status
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

# Of `to_dict`. Keys may be added within a format; none is ever removed or given a new meaning.
FORMAT = 1


@dataclass(frozen=True)
class Proof:
    """Which engine proved what about the whole model, and to which tolerance."""

    engine: str  # `convexity` for the proof from the graph, or the engine's name, such as `SCIP`
    claim: str  # `optimal`, `infeasible`, `unbounded`, or `bound` where only that was proved
    tolerance: float  # the relative gap allowed; for `convexity`, that of the local solve


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The solver's outcome, with the names and the words that make it an answer."""

    outcome: Outcome
    index_map: IndexMap
    message: str
    seconds: dict[str, float]
    notes: tuple[str, ...] = ()
    conflict: tuple[str, ...] = ()  # with `infeasible`, the constraints and bounds that clash
    model: Instance | None = None  # with the parameters of this solve; None for plain callbacks
    recipe: tuple[Options, WarmStart | None] | None = None  # to solve again for the iterates
    scope: str = "local"  # `global` if the status is proved for the whole model
    bound: float | None = None  # the best proved bound on the objective, with the model's sign
    proof: Proof | None = None
    searched: bool = False  # whether a global search ran, whatever came of it
    kept_expressions: tuple[Names, Floats] | None = None  # for a solution without its model

    @property
    def status(self) -> str:
        """How the solve ended, such as `optimal`, `infeasible` or `time_limit`."""
        return self.outcome.status.value

    @property
    def success(self) -> bool:
        """Whether the status is `optimal`."""
        return self.outcome.status is Status.OPTIMAL

    @property
    def verified(self) -> str:
        """What was shown of the point: `strict_local_minimum`, `first_order` or `nothing`."""
        return self.outcome.verified.value

    @property
    def accuracy(self) -> str:
        """`full` if the point meets `tol`. Otherwise `reduced`, as where rounding prevents that."""
        return self.outcome.accuracy.value

    @property
    def objective(self) -> float:
        """Its value at the point, with the sign that the model gives it."""
        return self.index_map.sign * float(self.outcome.objective) + 0.0

    @property
    def x(self) -> Floats:
        """All unknowns, in the order of their declaration."""
        return self.outcome.x + 0.0

    @property
    def max_violation(self) -> float:
        """The most by which the point misses a constraint or a bound."""
        return float(self.outcome.violation)

    @property
    def iterations(self) -> int:
        """How many the solver did."""
        return self.outcome.iterations

    @property
    def evaluations(self) -> dict[str, int]:
        """How often the functions and each order of their derivatives were evaluated."""
        return dict(vars(self.outcome.evaluations))

    def __getitem__(self, key: Any) -> Any:
        if (symbols := symbols_in(key)) is not None:
            return shaped_as(key, [self[symbol] for symbol in symbols])
        name = str(key)
        if name and name == self.index_map.objective_name:
            raise KeyError(f"{name} is the objective: see result.objective.")
        if name in self.index_map.constraints.blocks:
            raise KeyError(f"{name} is a constraint: see result.multipliers and result.slacks.")
        variables = self.index_map.variables
        if name in variables.blocks or name in variables.positions:  # this needs no expansion
            return pick(variables, self.outcome.x, name)
        expressions = self.expression_names
        if split_label(name)[0] in expressions.blocks:
            return pick(expressions, self.expression_values, name)
        return pick(variables, self.outcome.x, name, also=expressions.blocks)

    def __contains__(self, key: object) -> bool:
        name, both = as_name(key), (self.index_map.variables, self.expression_names)
        return any(name in names.blocks or name in names.positions for names in both)

    __iter__ = None  # or Python would iterate by asking for result[0]

    @cached_property
    def variables(self) -> ByName:
        """The value of each unknown."""
        return ByName(self.index_map.variables, self.x)

    @cached_property
    def expressions(self) -> ByName:
        """The value of each named expression, and NaN where it has none."""
        return ByName(self.expression_names, self.expression_values)

    @property
    def expression_names(self) -> Names:
        """Where each named expression is in `expression_values`."""
        if self.kept_expressions:
            return self.kept_expressions[0]
        return self.model.expansion.expressions.names if self.model else Names([])

    @cached_property
    def expression_values(self) -> Floats:
        """All named expressions, in the order of their declaration."""
        if self.kept_expressions:
            return self.kept_expressions[1]
        return self.model.expansion.expressions.values(self.x) if self.model else np.zeros(0)

    @cached_property
    def multipliers(self) -> ByName:
        """Y in L = F + Y·GH: never negative for an inequality, and NaN where none exists."""
        return ByName(self.index_map.constraints, self.constraint_columns["multiplier"])

    @cached_property
    def shadow_prices(self) -> ByName:
        """The change of the objective per unit of each right-hand side."""
        return ByName(self.index_map.constraints, self.constraint_columns["shadow_price"])

    @cached_property
    def slacks(self) -> ByName:
        """The room that each constraint has left: 0 for an equality, negative if violated."""
        return ByName(self.index_map.constraints, self.constraint_columns["slack"])

    @cached_property
    def bound_multipliers(self) -> ByName:
        """Negative at a lower bound, positive at an upper one. An integer has none."""
        return ByName(self.index_map.variables, self._bound_multipliers)

    @property
    def _bound_multipliers(self) -> Floats:
        return self.index_map.without_integers(self.outcome.bound_multipliers)

    @cached_property
    def constraint_columns(self) -> dict[str, Any]:
        """What `to_dict` says of each constraint, as arrays in the order of declaration."""
        index_map, outcome = self.index_map, self.outcome
        slacks, multipliers = (
            index_map.slacks(outcome.rows),
            index_map.multipliers(outcome.multipliers),
        )
        # In large units rounding alone leaves more slack than the tolerance.
        active: Mask = (slacks <= FEASIBILITY_TOLERANCE) | (self.success & ~(multipliers <= slacks))
        return {
            "violation": index_map.violations(outcome.rows),
            "multiplier": multipliers,
            "shadow_price": index_map.shadow_prices(outcome.multipliers),
            "active": active,
            "slack": slacks,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `apw78 solve --json` prints: plain values, with None for what is not finite.

        >>> import apw78
        >>> apw78.solve(minimize="(x - 1)^2").to_dict()["variables"]
        {'x': 1.0}
        """
        variables, columns = self.index_map.variables.labels, self.constraint_columns
        by_constraint = zip(*map(_plain, columns.values()), strict=True)
        constraints = [dict(zip(columns, values, strict=True)) for values in by_constraint]
        at_bounds = zip(variables, _plain(self._bound_multipliers), strict=True)
        expressions = self.expression_names.labels
        conflict = {"conflict": list(self.conflict)} if self.status == Status.INFEASIBLE else {}
        return {
            "format": FORMAT,
            "status": self.status,
            "message": self.message,
            "verified": self.verified,
            "accuracy": self.accuracy,
            **conflict,
            "objective": finite_or_none(self.objective),
            "max_violation": finite_or_none(self.max_violation),
            "variables": dict(zip(variables, _plain(self.x), strict=True)),
            "constraints": dict(zip(self.index_map.constraints.labels, constraints, strict=True)),
            "bound_multipliers": {name: value for name, value in at_bounds if value},
            "expressions": dict(zip(expressions, _plain(self.expression_values), strict=True)),
            "scope": self.scope,
            "bound": None if self.bound is None else finite_or_none(float(self.bound)),
            "proof": asdict(self.proof) if self.proof else None,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            "seconds": dict(self.seconds),
            "notes": list(self.notes),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def finite_or_none(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _plain(values: Floats | Mask) -> list[Any]:
    numbers = values.tolist()
    return numbers if np.isfinite(values).all() else list(map(finite_or_none, numbers))
