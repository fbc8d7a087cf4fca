"""The sets that undeclared parameters and unknowns run over. No text can name them."""

import numpy as np

from apw78.arrays import Column
from apw78.model.data.assignment import DataAssignment, InText, Rank
from apw78.model.data.members import Members
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.source import Source, Token

Shape = list[s.Node]  # a set for each axis


def argument_place(argument: str, text: str) -> Token:
    return Token("NAME", text, Source(f"<{argument}>", text), 0)


def set_declaration(at: Token, name: str, arity: int) -> s.SetDeclaration:
    return s.SetDeclaration(at, name, None, [s.Attribute(at, "dimen", s.Literal(at, arity))])


def counted(length: int, first: int = 1) -> s.Range:
    return nodes.number_range(nodes.literal(first), nodes.literal(first + length - 1))


class IndexSets:
    def __init__(self) -> None:
        self.declarations: list[s.SetDeclaration] = []
        self.assignments: dict[str, DataAssignment] = {}
        self._axes: dict[tuple[object, ...], s.Node] = {}

    def declare(self, at: Token, members: Members, role: str = "subscripts") -> s.Reference:
        reference = s.Reference(at, f"{role} of {at.text}", [])
        self.declarations.append(set_declaration(at, reference.name, members.dimension))
        self.fill(reference, members)
        return reference

    def declaration(
        self, given: DataAssignment, is_array: bool, indexing: s.Braces | None = None
    ) -> s.Entity:
        """Of a set or a parameter, which runs over its keys unless it has an `indexing`."""
        name, members = given.name, Members(given.keys or ())
        at = argument_place(f"params[{name!r}]", name)
        if given.values is None:
            return set_declaration(at, name, members.dimension)
        if members.columns and not indexing:
            sets: Shape = self.shape(at, members) if is_array else [self.declare(at, members)]
            indexing = s.Braces(at, sets, None)
        attributes = [s.Attribute(at, "symbolic", None)] if given.values.dtype == object else []
        return s.Parameter(at, name, indexing, attributes)

    def fill(self, declared: s.Reference, members: Members) -> None:
        name, place = declared.name, InText(declared.at)
        self.assignments[name] = DataAssignment(name, members.columns, None, Rank.DATA, place)

    def shape(self, at: Token, members: Members) -> Shape:
        """A set for each axis, if the members are all combinations. Equal labels share one."""
        columns = [Members([column]).distinct().columns[0] for column in members.columns]
        if np.prod([len(column) for column in columns], dtype=float) != members.size:
            return [self.declare(at, members, "labels")]
        roles = {1: ["labels"], 2: ["rows", "columns"]}.get(len(columns))
        roles = roles or [f"axis {number}" for number in range(len(columns))]
        return [self._axis(at, column, role) for column, role in zip(columns, roles, strict=True)]

    def _axis(self, at: Token, column: Column, role: str) -> s.Node:
        if np.array_equal(column, np.arange(1, len(column) + 1)):
            return counted(len(column))
        labels = tuple(column.tolist())
        if labels not in self._axes:
            self._axes[labels] = self.declare(at, Members([column]), role)
        return self._axes[labels]
