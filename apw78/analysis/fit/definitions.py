"""The formula behind a name: that of a named expression, or the rest of a defining constraint."""

from collections.abc import Iterator

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.tables import locate
from apw78.model.language import nodes
from apw78.model.language import syntax as s


def is_data(store: Store, node: s.Node) -> bool:
    entities = map(store.symbol_table.entities.get, store.symbol_table.mentions(node))
    return not any(isinstance(entity, s.Variable) for entity in entities)


def signed_terms(node: s.Node, sign: float = 1.0) -> Iterator[tuple[float, s.Node]]:
    """The terms of a sum, with its brackets removed."""
    if isinstance(node, s.Negation):
        yield from signed_terms(node.operand, -sign)
    elif isinstance(node, s.Sum) and all(one.text in "+-" for one in node.operators):
        signs = [sign, *(sign if one.text == "+" else -sign for one in node.operators)]
        for own, operand in zip(signs, node.operands, strict=True):
            yield from signed_terms(operand, own)
    else:
        yield sign, node


def signed_total(terms: list[tuple[float, s.Node]]) -> s.Node:
    return nodes.total([term if sign > 0 else nodes.negated(term) for sign, term in terms])


def split_factors(store: Store, node: s.Product, frame: Frame) -> tuple[Floats, list[s.Node]]:
    """The product of its data, and its other factors. There are none if it is no such product."""
    scale, moving = np.ones(frame.size), list[s.Node]()
    signs = ["*", *(sign.text for sign in node.operators)]
    for sign, factor in zip(signs, node.operands, strict=True):
        if sign in ("*", "/") and is_data(store, factor):
            value = store.number(factor, frame)
            scale = scale * value if sign == "*" else scale / value
        elif (
            sign == "*"
            and isinstance(factor, s.Product)
            and (inner := split_factors(store, factor, frame))[1]
        ):
            scale, moving = scale * inner[0], moving + inner[1]
        elif sign == "*":
            moving.append(factor)
        else:
            return scale, []
    return scale, moving


class Definitions:
    def __init__(self, store: Store) -> None:
        self._store, self._symbol_table = store, store.symbol_table
        self._unused = [
            statement
            for statement in self._symbol_table.statements
            if isinstance(statement, s.Constraint) and len(statement.relation.operands) == 2
        ]
        # For each unknown: its formula, the constraint's frame, and the row for each member.
        self._stated: dict[str, tuple[s.Node, Frame, Indices] | None] = {}

    def of(self, node: s.Reference, frame: Frame) -> tuple[s.Node, Frame] | None:
        """The formula, in a frame that has a row for each of this one's."""
        entity = self._symbol_table.entities[node.name]
        if formula := entity.value_of("="):
            scope = self._store.sets.scope(entity.indexing, ROOT)
            positions = locate(node, scope.members, self._store.subscripts(node, frame), frame)
            return formula, scope.frame.take(np.broadcast_to(positions, frame.size))
        if node.name not in self._stated:
            self._stated[node.name] = self._stated_by_constraint(node.name)
        if (stated := self._stated[node.name]) is None:
            return None
        formula, own, rows = stated
        rows = rows[self._positions(node, frame)]
        return (formula, own.take(rows)) if (rows >= 0).all() else None

    def _stated_by_constraint(self, name: str) -> tuple[s.Node, Frame, Indices] | None:
        """`r[i] + f = y[i]` defines r, and `t >= f` a t that is in no other constraint."""
        using = [one for one in self._unused if name in self._symbol_table.mentions(one)]
        for constraint in using:
            (left, right), sign = constraint.relation.operands, constraint.relation.operators[0]
            terms = [*signed_terms(left), *signed_terms(right, -1.0)]
            (side, own), *others = [t for t in terms if name in self._symbol_table.mentions(t[1])]
            is_epigraph = len(using) == 1 and sign.text == (">=" if side > 0 else "<=")
            if others or not isinstance(own, s.Reference):
                continue
            rest = signed_total([(-side * one, term) for one, term in terms if term is not own])
            defines = sign.text == "=" or (is_epigraph and not own.subscripts)
            if defines and not self._leads_to(rest, name):
                self._unused.remove(constraint)
                frame = self._store.sets.scope(constraint.indexing, ROOT).frame
                rows = np.full(self._store.table(own).members.size, -1)
                rows[self._positions(own, frame)] = np.arange(frame.size)
                return rest, frame, rows
        return None

    def _leads_to(self, formula: s.Node, name: str) -> bool:
        """Through named expressions, and the definitions that were found so far."""
        pending, seen = [formula], set[str]()
        while pending and name not in seen:
            for new in self._symbol_table.mentions(pending.pop()) - seen:
                seen.add(new)
                if stated := self._stated.get(new):
                    pending.append(stated[0])
                elif entity := self._symbol_table.entities.get(new):
                    pending += filter(None, [entity.value_of("=")])
        return name in seen

    def _positions(self, node: s.Reference, frame: Frame) -> Indices:
        members = self._store.table(node).members
        found = locate(node, members, self._store.subscripts(node, frame), frame)
        return np.broadcast_to(found, frame.size)
