"""The derivatives of an optimum, by the names in the user's model."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from apw78.analysis.sensitivity.active_set import active_problem_at
from apw78.analysis.sensitivity.conditions import Conditions, Degenerate
from apw78.analysis.sensitivity.parameters import Parameters
from apw78.arrays import Floats, Indices
from apw78.core.index_map import pick
from apw78.core.solution import Solution, finite_or_none
from apw78.core.wording import listed
from apw78.errors import ModelError
from apw78.model.expansion.names import Names

_MAX_ENTRIES = 50_000_000  # of one answer
_MAX_LISTED = 1_000_000  # in `to_dict`


class OptimumDerivatives:
    """Derivatives are worked out when asked for, and are NaN where they are not defined."""

    def __init__(self, solution: Solution, parameters: Parameters) -> None:
        self.index_map, self.notes = solution.index_map, parameters.notes
        self.solution, self._parameters = solution, parameters
        self.names, self.values = parameters.names, parameters.values
        self._conditions: Conditions | None = None
        self._undefined = np.ones(self.names.size, bool)
        if not solution.success:
            self.message = "The derivatives are not defined: the solve did not reach an optimum."
        elif np.isnan(solution.outcome.multipliers).any():
            self.message = "The derivatives are not defined: this optimum has no multipliers."
        elif not self.names.size:
            self.message = "The model has no parameter to take derivatives by."
        else:
            self.message = self._linearise(solution, parameters)
            if len(self.index_map.integers):
                self.message += " The integers are held fixed."

    def __reduce__(self) -> tuple[Any, ...]:
        """Factors and generated code cannot be pickled, so they are made anew."""
        return type(self), (self.solution, self._parameters)

    def _linearise(self, solution: Solution, parameters: Parameters) -> str:
        assert solution.model is not None
        try:
            with np.errstate(all="ignore"):
                active = active_problem_at(solution.model.expansion, solution.outcome, parameters)
                conditions = self._conditions = Conditions(active, self.index_map, self.names)
        except Degenerate as reason:
            return f"The derivatives are not defined at this degenerate point: {reason}."
        self._undefined = conditions.undefined
        if self.defined:
            return "The derivatives hold while the active constraints stay the same."
        names = listed([self.names.labels[at] for at in np.flatnonzero(self._undefined)])
        reasons = "; ".join(conditions.reasons)
        return f"The derivatives by {names} are not defined at this degenerate point: {reasons}."

    @property
    def defined(self) -> bool:
        """Whether every derivative exists. If not, `message` says why."""
        return self._conditions is not None and not self._undefined.any()

    @property
    def parameters(self) -> list[str]:
        """The names of the columns of `x`."""
        return list(self.names.labels)

    @property
    def objective(self) -> Any:
        """The derivative of the optimal objective."""
        return self._by_parameter(self.of_objective())

    def __getitem__(self, variable: str) -> Any:
        return self._by_name(self.index_map.variables, variable, 0)

    __iter__ = None  # or Python would iterate by asking for self[0]

    def shadow_price(self, constraint: str) -> Any:
        """The derivative of a shadow price.

        Args:
            constraint: The name of a constraint, of a family of them, or of one member.

        >>> import apw78
        >>> result = apw78.solve(minimize="x^2", subject_to={"least": "x >= a"}, params={"a": 3})
        >>> round(result.sensitivity("a").shadow_price("least"), 6)
        2.0
        """
        return self._by_name(self.index_map.constraints, constraint, self.index_map.variables.size)

    @property
    def x(self) -> Floats:
        """All derivatives as a matrix, with a row for each unknown."""
        return self.of_rows(np.arange(self.index_map.variables.size))

    def of_objective(self) -> Floats:
        """One derivative for each of the `parameters`."""
        slopes = self._conditions.objective if self._conditions else 0.0
        return np.where(self._undefined, np.nan, self.index_map.sign * slopes + 0.0)

    def of_rows(self, rows: Indices) -> Floats:
        """[row, parameter], where the rows are the variables and then the shadow prices."""
        if len(rows) * self.names.size > _MAX_ENTRIES:
            cause = f"{len(rows):,} × {self.names.size:,} derivatives are too many to hold"
            raise ModelError(cause, "Ask for one variable or one parameter at a time.")
        if self._conditions is None:
            return np.full((len(rows), self.names.size), np.nan)
        changes = self._conditions.changes(self._readings[rows])
        return np.where(self._undefined, np.nan, changes + 0.0)

    @cached_property
    def _readings(self) -> sparse.csr_array:
        """From the unknowns of the linearised conditions to variables and shadow prices."""
        assert self._conditions is not None
        index_map, active, working_set = (
            self.index_map,
            self._conditions.active,
            self._conditions.working_set,
        )
        variables = active.free[active.free < index_map.variables.size]
        rows = active.rows[working_set[working_set < len(active.rows)]]
        targets = np.concatenate(
            [variables, index_map.variables.size + index_map.row_constraint[rows]]
        )
        sources = np.concatenate(
            [np.arange(len(variables)), len(active.free) + np.arange(len(rows))]
        )
        signs = np.concatenate(
            [np.ones(len(variables)), index_map.sign * index_map.per_right_side[rows]]
        )
        shape = (
            index_map.variables.size + index_map.constraints.size,
            len(active.free) + len(working_set),
        )
        return sparse.csr_array((signs, (targets, sources)), shape)

    def _by_parameter(self, slopes: Floats) -> Any:
        found = {name: pick(self.names, slopes, name) for name in self.names.blocks}
        return next(iter(found.values())) if len(found) == 1 else found

    def _by_name(self, names: Names, name: str, first: int) -> Any:
        """Shaped as `result[name]` is, with the derivatives of each entry in its place."""
        where = pick(names, first + np.arange(names.size, dtype=float), str(name))
        rows = np.array(list(where.values()) if isinstance(where, dict) else where, np.intp)
        entries = list(map(self._by_parameter, self.of_rows(rows.ravel())))
        if isinstance(where, dict):
            return dict(zip(where, entries, strict=True))
        if not rows.ndim:
            return entries[0]
        return np.array(entries).reshape(rows.shape + np.shape(entries[0] if entries else 0))

    def to_dict(self) -> dict[str, Any]:
        """What `--sensitivity` adds to the JSON, with None for what is not defined.

        >>> import apw78
        >>> result = apw78.solve(minimize="(x - a)^2", params={"a": 3})
        >>> result.sensitivity().to_dict()["parameters"]["a"]["variables"]
        {'x': 1.0}
        """
        variables, constraints = self.index_map.variables, self.index_map.constraints
        numbers = zip(self.names.labels, self.values.tolist(), self.of_objective(), strict=True)
        parameters: dict[str, dict[str, Any]] = {
            name: {"value": finite_or_none(value), "objective": finite_or_none(float(slope))}
            for name, value, slope in numbers
        }
        notes, count = list(self.notes), variables.size + constraints.size
        if count * self.names.size <= max(count, _MAX_LISTED):
            columns = self.of_rows(np.arange(count)).T.tolist()
            for entry, column in zip(parameters.values(), columns, strict=True):
                slopes = map(finite_or_none, column)
                entry["variables"] = dict(zip(variables.labels, slopes, strict=False))
                entry["shadow_prices"] = dict(zip(constraints.labels, slopes, strict=True))
        else:
            notes.append("Only the objective's derivatives are listed. Name fewer parameters.")
        verdict = {"defined": self.defined, "message": self.message}
        return {**verdict, "parameters": parameters, "notes": notes}
