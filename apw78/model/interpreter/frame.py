"""The rows over which an expression is evaluated at once, with the dummies' values in each."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

import numpy as np

from apw78.arrays import Indices
from apw78.model.data.members import Members, spell
from apw78.model.interpreter.values import Constant, as_column, at_row
from apw78.model.language.syntax import Node


@dataclass(frozen=True, slots=True)
class Frame:
    """An environment for many rows: in `sum {i in 1..3} x[i]`, the body has three."""

    size: int = 1
    dummies: Mapping[str, Constant] = field(default_factory=dict)
    ranges_over: dict[str, Node] = field(default_factory=dict)  # for `next(i)` and `ord(i)`

    def take(self, rows: Indices) -> "Frame":
        dummies = {
            name: value[rows] if isinstance(value, np.ndarray) else value
            for name, value in self.dummies.items()
        }
        return Frame(len(rows), dummies, self.ranges_over)

    def row(self, row: int) -> "Frame":
        dummies = {name: at_row(value, row) for name, value in self.dummies.items()}
        return Frame(1, dummies, self.ranges_over)

    def distinct(self, names: Container[str]) -> tuple["Frame", Indices]:
        """The rows that differ in these dummies, and which of them stands for each row."""
        kept = (value for name, value in self.dummies.items() if name in names)
        keys = Members([as_column(value, self.size) for value in kept])
        firsts = keys.locate(keys.columns)
        is_first = firsts == np.arange(self.size)
        return self.take(np.flatnonzero(is_first)), (np.cumsum(is_first) - 1)[firsts]

    def describe(self, row: int) -> str:
        """Such as " (with i = 3)", for an error."""
        values = (f"{name} = {spell(at_row(value, row))}" for name, value in self.dummies.items())
        return f" (with {', '.join(values)})" if self.dummies else ""


ROOT = Frame()


@dataclass(frozen=True, slots=True)
class Scope:
    """An indexing, run through for each row of an outer frame."""

    frame: Frame
    owners: Indices  # the outer row of each inner row, ascending
    members: Members
