"""Finds the subscripts that formulas use with variables whose index sets are not declared."""

from collections.abc import Iterable

import numpy as np

from apw78.arrays import Column, Indices
from apw78.model.data.members import Members
from apw78.model.expansion.constraints import trace_constraints
from apw78.model.expansion.names import Names
from apw78.model.expansion.tracer import Tracer
from apw78.model.graph.forms import Numeric, Symbolic, unknown_form
from apw78.model.graph.recorder import Recorder
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.values import Value, as_column
from apw78.model.language import syntax as s
from apw78.model.language.source import Token


def subscripts_used(store: Store, variables: Iterable[str]) -> dict[str, Members]:
    """For each variable, all subscripts: sorted if they are numbers, else as met."""
    finder, statements = _SubscriptFinder(store), store.symbol_table.statements
    with np.errstate(all="ignore"):
        for statement in statements:
            if isinstance(statement, s.Objective):
                finder.numeric(statement.body, ROOT)
        list(trace_constraints(statements, finder, finder.numeric))
    return {name: finder.members(name) for name in variables}


class _SubscriptFinder(Tracer):
    """No variable has a position yet, so all of them stand for unknown 0. No graph is made."""

    def __init__(self, store: Store) -> None:
        super().__init__(store, Names([]), Recorder(1))
        self._keys: dict[str, list[list[Column]]] = {}

    def entity(self, node: s.Reference, frame: Frame) -> Value:
        if not isinstance(self.symbol_table.entities[node.name], s.Variable):
            return super().entity(node, frame)
        key = [as_column(part, frame.size) for part in self.subscripts(node, frame)]
        keys = self._keys.setdefault(node.name, [])
        if keys and len(keys[0]) != len(key):
            raise node.at.error(
                f"'{node.name}' has {len(key)} subscripts here, and {len(keys[0])} before"
            )
        keys.append(key)
        return unknown_form(0)

    def broadcast(self, value: Symbolic, rows: int | Indices, frame: Frame, at: Token) -> Numeric:
        return unknown_form(0)

    def members(self, name: str) -> Members:
        keys = self._keys.get(name, [[np.zeros(0)] * self.symbol_table.dimensions.subscripts(name)])
        members = Members([np.concatenate(parts) for parts in zip(*keys, strict=True)])
        members = members.distinct()
        if any(column.dtype == object for column in members.columns):
            return members
        return members.select(np.lexsort(members.columns[::-1]))
