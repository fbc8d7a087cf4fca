"""What the solver's numbers stand for in the user's model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.errors import ModelError, suggest
from apw78.model.data.members import Members
from apw78.model.data.sympy_values import as_name
from apw78.model.expansion.names import Block, Names
from apw78.model.language.source import Source, Token
from apw78.solver.problem import Problem, row_violations

if TYPE_CHECKING:  # it loads sympy, which plain functions do not need
    from apw78.model.expansion.expanded_model import Expansion


@dataclass(frozen=True)
class IndexMap:
    """The part of an expansion that a result needs. It holds no code, so it can be pickled."""

    variables: Names
    constraints: Names
    inequalities: int
    row_constraint: Indices  # for each row of GH, its position among the constraints
    per_right_side: Floats  # for each row of GH, d GH / d (right-hand side)
    lower: Floats
    upper: Floats
    objective_name: str | None  # "" if it has none, None without an objective
    maximize: bool
    integers: Indices  # the unknowns that must be whole

    @classmethod
    def of_expansion(cls, expansion: "Expansion") -> "IndexMap":
        return cls(
            expansion.variables,
            expansion.constraints,
            expansion.rows.inequalities,
            expansion.rows.constraint,
            expansion.rows.per_right_side,
            expansion.lower,
            expansion.upper,
            expansion.objective_name,
            expansion.maximize,
            expansion.integers,
        )

    @classmethod
    def of_problem(cls, problem: Problem) -> "IndexMap":
        """Plain callbacks have no names: they get `x[0]`, `GH[0]` and so on."""
        return cls(
            _numbered("x", problem.unknowns),
            _numbered("GH", problem.rows),
            problem.inequalities,
            np.arange(problem.rows),
            np.full(problem.rows, -1.0),
            problem.lower,
            problem.upper,
            "",
            False,
            np.arange(0),
        )

    @property
    def sign(self) -> float:
        """The user's objective is this times F."""
        return -1.0 if self.maximize else 1.0

    @property
    def is_integer(self) -> Mask:
        return np.isin(np.arange(self.variables.size), self.integers)

    def violations(self, rows: Floats) -> Floats:
        return self._fold(np.maximum, 0.0, row_violations(rows, self.inequalities))

    def slacks(self, rows: Floats) -> Floats:
        """The room to the nearer side: 0 for an equality, negative for a violated inequality."""
        room = -rows
        room[self.inequalities :] = 0.0
        return self._fold(np.minimum, np.inf, room)

    def multipliers(self, row_multipliers: Floats) -> Floats:
        """Of the two rows of a range, one at most has a multiplier."""
        return self._fold(np.add, 0.0, row_multipliers)

    def shadow_prices(self, row_multipliers: Floats) -> Floats:
        return self._fold(np.add, 0.0, self.sign * self.per_right_side * row_multipliers)

    def without_integers(self, bound_multipliers: Floats) -> Floats:
        """An integer is held fixed, so the multiplier of its bounds is no price."""
        return np.where(self.is_integer, 0.0, bound_multipliers) + 0.0

    def bound_prices(self, bound_multipliers: Floats) -> Floats:
        """The change of the objective per unit of each active bound."""
        return -self.sign * bound_multipliers + 0.0

    def row_multipliers(self, shadow_prices: Floats) -> Floats:
        """The inverse of `shadow_prices`, whose sign tells the side of a range."""
        rows = self.sign * self.per_right_side * shadow_prices[self.row_constraint]
        rows[: self.inequalities] = np.maximum(rows[: self.inequalities], 0.0)
        return rows

    def _fold(self, operation: np.ufunc, empty: float, by_row: Floats) -> Floats:
        by_constraint = np.full(self.constraints.size, empty)
        with np.errstate(invalid="ignore"):
            operation.at(by_constraint, self.row_constraint, by_row)
        return by_constraint + 0.0  # turns -0.0 into 0.0


class ByName(dict[str, Any]):
    """A value for each label such as `x[3]`. The name of a family gives all of its values."""

    def __init__(self, names: Names, values: Floats) -> None:
        super().__init__(zip(names.labels, values.tolist(), strict=True))
        self._names = names
        self._values = values

    def __missing__(self, name: object) -> Any:
        return pick(self._names, self._values, str(name))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(as_name(name))

    def get(self, name: object, default: Any = None) -> Any:
        """As in any dict, but a sympy symbol stands for its name."""
        return super().get(as_name(name), default)


def pick(names: Names, values: Floats, name: str, also: Iterable[str] = ()) -> Any:
    """A float; an array for a family over a full grid of numbers; else a dict by subscript.

    For a name that is missing, one of `also` may be suggested too.
    """
    block = names.blocks.get(name)
    if block is None:
        return values.item(_position(names, name, also))
    own, members = values[block.positions], block.members
    if not members.dimension:
        return own.item()
    if all(column.dtype != object for column in members.columns) and members.grid:
        return own.reshape(members.grid).copy()
    keys = (key if len(key) > 1 else key[0] for key in map(_with_integers, members.keys()))
    return dict(zip(keys, own.tolist(), strict=True))


def _position(names: Names, name: object, also: Iterable[str]) -> int:
    text = str(name)
    for spelling in (text, text.replace(", ", ",")):
        if spelling in names.positions:
            return names.positions[spelling]
    raise KeyError(f"There is no {text}. {suggest(text, [*names.blocks, *also])}".rstrip())


def _with_integers(key: tuple[float | str, ...]) -> tuple[float | str, ...]:
    return tuple(int(a) if isinstance(a, float) and a.is_integer() else a for a in key)


def _numbered(name: str, count: int) -> Names:
    at = Token("NAME", name, Source("<callbacks>", name), 0)
    return Names([Block(name, at, 0, Members([np.arange(count, dtype=float)]))])


def with_named_values(names: Names, x: Floats, values: Mapping[str, Any]) -> Floats:
    """A copy of `x` in which the named families and members have these values."""
    x = x.copy()
    for name, value in values.items():
        positions = names.select(str(name))
        try:
            numbers = np.array(value, dtype=float).ravel()
            x[positions] = numbers
        except (TypeError, ValueError, OverflowError):
            numbers = np.array([np.nan])
        if not np.isfinite(numbers).all():
            many = f", or {len(positions)} of them" * (len(positions) > 1)
            raise ModelError(f"{name} needs a finite number{many}")
    return x
