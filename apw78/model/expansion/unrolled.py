"""Formulas with their data put in and their sums written out, as exact sympy expressions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import sympy

from apw78.errors import ModelError
from apw78.model.data.members import Key
from apw78.model.expansion.names import Names
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.values import at_row
from apw78.model.language import syntax as s
from apw78.model.language.builtins import is_smooth_function
from apw78.model.language.symbol_table import objective_of
from apw78.model.language.syntax import is_named_expression
from apw78.model.operations.record import Expression
from apw78.model.operations.symbolic import exact, is_moderate_power


class Unroller(ABC):
    """It knows arithmetic and the smooth functions, one row of a frame at a time."""

    max_nodes: int
    opens_families = False  # whether an indexed parameter is taken from its formula too

    def __init__(self, store: Store) -> None:
        self.store, self._entities, self._nodes = store, store.symbol_table.entities, 0
        self._members: dict[tuple[str, Key], tuple[Expression, int]] = {}  # and their nodes

    @abstractmethod
    def unknown(self, name: str, key: Key) -> Expression: ...

    @abstractmethod
    def function(self, name: str, arguments: list[Expression]) -> Expression:
        """A smooth one."""

    @abstractmethod
    def other(self, node: s.Node, frame: Frame) -> Expression:
        """Any other node that depends on an unknown."""

    @abstractmethod
    def huge_power(self, node: s.Power, base: Expression, exponent: Expression) -> Expression:
        """One that sympy must not try to work out."""

    @abstractmethod
    def too_long(self) -> ModelError: ...

    def unknowns(self, variables: Names) -> list[Expression]:
        return [
            self.unknown(block.name, key)
            for block in variables.blocks.values()
            for key in block.members.keys()  # noqa: SIM118 (not a dict)
        ]

    def objective(self) -> Expression:
        objective = objective_of(self.store.symbol_table)
        return self.expression(objective.body, ROOT) if objective else sympy.S.Zero

    def constraints(self) -> Iterator[tuple[s.Comparison, Frame]]:
        """One for each member, in the order of their names."""
        for statement in self.store.symbol_table.statements:
            if isinstance(statement, s.Constraint):
                for frame in self.rows(statement.indexing, ROOT):
                    yield statement.relation, frame

    def bound(self, variables: Names, position: int, kind: str, value: float) -> Expression:
        """From its formula, if that is what gave the bound of this `kind` its `value`."""
        block = variables.block_at(position)
        entity, row = self._entities[block.name], position - block.first
        frame = self.store.scope_of(entity).frame.row(row)
        return self._exactly(value, entity.value_of(kind), frame, row)

    def rows(self, indexing: s.Braces | None, frame: Frame) -> Iterator[Frame]:
        inner = self.store.sets.scope(indexing, frame).frame
        return map(inner.row, range(inner.size))

    def expression(self, node: s.Node, frame: Frame) -> Expression:
        self._count(1)
        match node:
            case s.Literal(value=float(value)):
                return _number(value)
            case s.Reference():
                return self._reference(node, frame)
            case s.Negation():
                return -self.expression(node.operand, frame)
            case s.Sum() | s.Product() if all(sign.text in "+-*/" for sign in node.operators):
                return self.arithmetic(node, self.each(node.operands, frame))
            case s.Power():
                base, exponent = self.each([node.base, node.exponent], frame)
                if is_moderate_power(base, exponent):
                    return base**exponent
                return self.huge_power(node, base, exponent)
            case s.Iterated(operator="sum" | "prod"):
                parts = [self.expression(node.body, row) for row in self.rows(node.indexing, frame)]
                return sympy.Add(*parts) if node.operator == "sum" else sympy.Mul(*parts)
            case s.Conditional() if self.is_data(node.condition):
                holds = at_row(self.store.truth(node.condition, frame), 0)
                branch = node.then if holds else node.otherwise
                return self.expression(branch, frame) if branch else sympy.S.Zero
            case s.Call(name="logsumexp"):
                powers = map(sympy.exp, self.each(node.arguments, frame))
                return sympy.log(sympy.Add(*powers))
            case s.Call() if is_smooth_function(node.name):
                return self.function(node.name, self.each(node.arguments, frame))
        return self._value(node, frame) if self.is_data(node) else self.other(node, frame)

    def each(self, items: Sequence[s.Node], frame: Frame) -> list[Expression]:
        """An item that is a list gives all of its values."""
        found = []
        for item in items:
            if isinstance(item, s.List):
                found += self.each(item.items, frame)
            elif isinstance(item, s.Iterated) and item.operator in ("list", "each"):
                for row in self.rows(item.indexing, frame):
                    found += self.each([item.body], row)
            else:
                found.append(self.expression(item, frame))
        return found

    def arithmetic(self, node: s.Chain, operands: list[Expression]) -> Expression:
        parts = operands[:1]
        for sign, right in zip(node.operators, operands[1:], strict=True):
            parts.append(-right if sign.text == "-" else 1 / right if sign.text == "/" else right)
        return sympy.Add(*parts) if isinstance(node, s.Sum) else sympy.Mul(*parts)

    def is_data(self, node: s.Node) -> bool:
        entities = map(self._entities.get, self.store.symbol_table.mentions(node))
        return not any(isinstance(entity, s.Variable) for entity in entities)

    def _count(self, nodes: int) -> None:
        self._nodes += nodes
        if self._nodes > self.max_nodes:
            raise self.too_long()

    def _reference(self, node: s.Reference, frame: Frame) -> Expression:
        entity = None if node.name in frame.dummies else self._entities.get(node.name)
        if entity is None:
            is_pi = node.name in ("pi", "π") and node.name not in frame.dummies
            return sympy.pi if is_pi else self._value(node, frame)
        key = tuple(at_row(part, 0) for part in self.store.subscripts(node, frame))
        if known := self._members.get((node.name, key)):
            self._count(known[1])  # sympy holds it once, but walks through it at each use
            return known[0]
        before, found = self._nodes, self._member(entity, key, node, frame)
        self._members[node.name, key] = found, self._nodes - before
        return found

    def _member(self, entity: s.Entity, key: Key, node: s.Reference, frame: Frame) -> Expression:
        scope = self.store.sets.scope(entity.indexing, ROOT)
        row, formula = scope.members.position(key), entity.value_of(":=", "=")
        if is_named_expression(entity):
            assert formula is not None
            return self.expression(formula, scope.frame.row(row))
        if isinstance(entity, s.Variable):
            return self.unknown(node.name, scope.members.key(row))
        is_stepped = self.store.symbol_table.dependencies.is_recursive(node.name)
        if key and (is_stepped or not self.opens_families):
            formula = None
        value = at_row(self.store.number(node, frame), 0)
        return self._exactly(value, formula, scope.frame.row(row), row)

    def _exactly(self, value: float, formula: s.Node | None, frame: Frame, row: int) -> Expression:
        """`param side := sqrt(2)` stays exact, unless the data gave it another value."""
        if isinstance(formula, s.List):
            formula = _entry(formula, row)
        if formula is None or at_row(self.store.constant(formula, frame), 0) != value:
            return _number(value)
        return self.expression(formula, frame)

    def _value(self, node: s.Node, frame: Frame) -> Expression:
        return _number(at_row(self.store.number(node, frame), 0))


def _number(value: float) -> Expression:
    return exact(float(value)) if math.isfinite(value) else sympy.Float(value)


def _entry(table: s.List, position: int) -> s.Node:
    """Counting along the rows."""
    node: s.Node = table
    size, lengths = 1, []
    while isinstance(node, s.List):
        lengths.append(len(node.items))
        size, node = size * len(node.items), node.items[0]
    node = table
    for length in lengths:
        assert isinstance(node, s.List)
        size //= length
        node, position = node.items[position // size], position % size
    return node
