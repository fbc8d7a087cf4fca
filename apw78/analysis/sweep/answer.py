"""The answer to a sweep: a point for each row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from apw78.analysis.sweep.grid import Grid
from apw78.arrays import Floats, Mask
from apw78.core.index_map import pick
from apw78.core.instance import Instance
from apw78.core.solution import FORMAT, Solution, finite_or_none
from apw78.model.data.labels import split_label
from apw78.model.data.sympy_values import as_name
from apw78.model.language.syntax import is_named_expression
from apw78.solver.tolerances import ACTIVITY_TOLERANCE


@dataclass(frozen=True, eq=False)
class GridPoint:
    """How the solve ended for one combination of values."""

    index: int  # in the grid, from 0
    parameters: dict[str, float]
    status: str
    message: str
    solved: Solution | None = field(repr=False)  # without its model
    _model: Instance = field(repr=False)  # without these parameters

    @property
    def success(self) -> bool:
        """Whether the status is `optimal`."""
        return self.solved is not None and self.solved.success

    @property
    def objective(self) -> float:
        """NaN without an optimum."""
        return self.solved.objective if self.solved and self.success else np.nan

    @property
    def scope(self) -> str:
        """`global` if the status is proved for the whole model, and else `local`."""
        return self.solved.scope if self.solved else "local"

    @cached_property
    def with_expressions(self) -> Solution | None:
        """`solved`, with its named expressions. They cost an expansion, which is not kept."""
        entities = self._model.symbol_table.entities.values()
        if self.solved is None or not any(map(is_named_expression, entities)):
            return self.solved
        whole = with_its_model(self)
        kept = whole.expression_names, whole.expression_values
        return replace(self.solved, kept_expressions=kept)

    def solution_for(self, names: Iterable[str]) -> Solution | None:
        """`solved` if these are all unknowns, and else `with_expressions`.

        Args:
            names: Those of families or of members.
        """
        is_enough = self.solved is None or all(name in self.solved for name in names)
        return self.solved if is_enough else self.with_expressions

    @cached_property
    def active(self) -> tuple[str, ...]:
        """The inequalities and bounds that are active at the optimum."""
        if self.solved is None or not self.success:
            return ()
        index_map, outcome = self.solved.index_map, self.solved.outcome
        unequal = np.zeros(index_map.constraints.size, bool)
        unequal[index_map.row_constraint[: index_map.inequalities]] = True
        tight = np.flatnonzero(unequal & self.solved.constraint_columns["active"])
        names = [index_map.constraints.labels[at] for at in tight]
        can_move = (index_map.lower < index_map.upper) & ~index_map.is_integer
        for side, limits, sign in (("lower", index_map.lower, -1), ("upper", index_map.upper, 1)):
            held = _at(outcome.x, limits, sign * outcome.bound_multipliers > 0)
            for at in np.flatnonzero(held & can_move):
                names.append(f"{index_map.variables.labels[at]}.{side}")
        return tuple(names)

    def changes_since(self, earlier: "GridPoint | None") -> list[str]:
        """`+name` for what has become active, and `-name` for what no longer is."""
        if earlier is None or not self.success or earlier.active == self.active:
            return []
        before, now = set(earlier.active), set(self.active)
        entered = [f"+{name}" for name in self.active if name not in before]
        return entered + [f"-{name}" for name in earlier.active if name not in now]

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the solve, with `point`, `parameters` and `active`.

        >>> import apw78
        >>> model = apw78.parse("param a := 0; var x; minimize (x - a)^2")
        >>> model.sweep({"a": [1, 2]}).points[1].to_dict()["parameters"]
        {'a': 2.0}
        """
        parameters = {name: finite_or_none(value) for name, value in self.parameters.items()}
        own = {"point": self.index + 1, "parameters": parameters, "active": list(self.active)}
        unsolved = {"status": self.status, "message": self.message, "objective": None}
        solved = self.with_expressions
        return own | (solved.to_dict() if solved else unsolved | {"scope": self.scope})


def with_its_model(point: GridPoint) -> Solution:
    """The solution of a point that has one, with the model at these parameters put back."""
    assert point.solved is not None
    return replace(point.solved, model=point._model.with_params(point.parameters))


def _at(x: Floats, limits: Floats, has_multiplier: Mask) -> Mask:
    is_near = np.abs(x - limits) <= ACTIVITY_TOLERANCE * np.maximum(1.0, np.abs(x))
    return (x == limits) | (has_multiplier & is_near)


@dataclass(frozen=True, eq=False, repr=False)
class SolvedGrid:
    """The finished points in the order of the grid. Arrays hold NaN where there is no optimum."""

    grid: Grid
    points: Sequence[GridPoint]
    base: Instance
    stopped: str | None = None  # why not every point was reached

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[GridPoint]:
        return iter(self.points)

    @property
    def success(self) -> bool:
        """Whether every point was reached, and is optimal."""
        return self.stopped is None and all(point.success for point in self.points)

    @property
    def message(self) -> str:
        """A sentence that says how many points are optimal."""
        optimal = sum(point.success for point in self.points)
        if self.stopped is None:
            return f"{optimal:,} of {len(self):,} points are optimal."
        return (
            f"The sweep stopped after {len(self):,} of {self.grid.size:,} points, "
            f"{optimal:,} of them optimal: {self.stopped}."
        )

    @property
    def objective(self) -> Floats:
        """Its value at each point."""
        return np.array([point.objective for point in self.points])

    def __getitem__(self, key: object) -> Floats:
        """A varied parameter, a variable or a named expression. A family has a further axis."""
        name = str(as_name(key))
        if name in self.grid.names:
            return np.array([point.parameters[name] for point in self.points])
        found = [_entries(point, name) for point in self.points]
        shapes = {entries.shape for entries in found if entries is not None}
        if len(shapes) > 1:
            raise KeyError(f"The size of {name} differs between the points. Ask for one member.")
        blank = np.full(shapes.pop() if shapes else self._shape_of(name), np.nan)
        return np.array([blank if entries is None else entries for entries in found])

    def _shape_of(self, name: str) -> tuple[int, ...]:
        names, expressions = self.base.index_map.variables, self.base.expansion.expressions.names
        names = expressions if split_label(name)[0] in expressions.blocks else names
        return _array(pick(names, np.zeros(names.size), name, also=expressions.blocks)).shape

    def changes(self) -> Iterator[tuple[GridPoint, GridPoint, list[str]]]:
        """Optima that follow each other along a line and differ in their active sets."""
        earlier, line = None, len(self.grid.axes[-1])
        for point in self.points:
            if earlier and earlier.index // line != point.index // line:
                earlier = None
            if earlier and (changed := point.changes_since(earlier)):
                yield earlier, point, changed
            earlier = point if point.success else earlier

    def to_dict(self) -> dict[str, Any]:
        """What `apw78 sweep --json` prints.

        >>> import apw78
        >>> model = apw78.parse("param a := 0; var x; minimize (x - a)^2")
        >>> [point["status"] for point in model.sweep({"a": [1, 2]}).to_dict()["points"]]
        ['optimal', 'optimal']
        """
        return {
            "format": FORMAT,
            "complete": self.stopped is None,
            "message": self.message,
            "varied": list(self.grid.names),
            "points": [point.to_dict() for point in self.points],
        }


def _entries(point: GridPoint, name: str) -> Floats | None:
    solved = point.solution_for([name]) if point.success else None
    return _array(solved[name]) if solved and name in solved else None


def _array(picked: Any) -> Floats:
    return np.array(list(picked.values()) if isinstance(picked, dict) else picked)
