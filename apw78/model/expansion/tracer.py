"""Tracing: evaluating expressions with the unknowns left open, which records the graph."""

from dataclasses import dataclass

import numpy as np

from apw78.arrays import Indices
from apw78.errors import ModelError
from apw78.model.data.members import SCALAR, Members
from apw78.model.expansion.names import Names
from apw78.model.expansion.recurrences import traced_at_once
from apw78.model.graph.affine import Affine
from apw78.model.graph.forms import Element, LinearForm, Numeric, Symbolic, unknown_form
from apw78.model.graph.recorder import Recorder
from apw78.model.graph.shapes import IDENTITY
from apw78.model.interpreter.arithmetic import Arithmetic
from apw78.model.interpreter.expressions import Interpreter
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.tables import (
    Definition,
    MembersPending,
    Table,
    circular,
    define_in_turn,
    locate,
    require_known,
)
from apw78.model.interpreter.values import Value
from apw78.model.language import syntax as s
from apw78.model.language.source import Token
from apw78.model.language.syntax import is_named_expression

# A named row is copied to where it is used, which keeps linear models linear. Rows wider than
# this get a node of their own once their copies come to more entries than that.
_NARROW_ROW_ENTRIES = 32
_MAX_COPIED_ENTRIES = 100_000


@dataclass
class _Named:
    """Rows that are used in several places."""

    members: Members
    rows: Affine
    layer: int
    at: Token
    copied: int = 0


class Tracer(Interpreter):
    def __init__(self, store: Store, variables: Names, recorder: Recorder) -> None:
        super().__init__(store.symbol_table, Arithmetic(recorder))
        self._store, self._blocks, self._recorder = store, variables.blocks, recorder
        # None until its members are known, and a Table while a recurrence defines them.
        self._named: dict[str, _Named | Table | ModelError | None] = {}

    def table(self, node: s.Reference) -> Table:
        return self._store.table(node)

    def entity(self, node: s.Reference, frame: Frame) -> Value:
        if block := self._blocks.get(node.name):
            positions = locate(node, block.members, self.subscripts(node, frame), frame)
            return unknown_form(block.first + positions)
        if not is_named_expression(self.symbol_table.entities[node.name]):
            return super().entity(node, frame)
        return self.named_expression(node, frame)

    def named_expression(self, node: s.Reference, frame: Frame) -> Numeric:
        """The value of a reference to one. Its definition is traced only once."""
        named = self._traced(node.name)
        positions = locate(node, named.members, self.subscripts(node, frame), frame)
        if isinstance(named, Table):
            require_known(node, named, positions)
            if isinstance(positions, int):
                return LinearForm.of_row(
                    named.values[positions].rows, named.values[positions].layer
                )
            earlier = named.values[positions]
            return LinearForm.of(
                Affine.stack([e.rows for e in earlier]), max(e.layer for e in earlier)
            )
        return self._use(named, positions, frame)

    def formula(self, node: s.Node, frame: Frame) -> Numeric:
        """A whole objective, bound, or side of a constraint."""
        return self.numeric(node, frame)

    def broadcast(self, value: Symbolic, rows: int | Indices, frame: Frame, at: Token) -> Numeric:
        members = SCALAR if isinstance(rows, int) else Members([np.arange(rows.max() + 1.0)])
        return self._use(self._name(value, members, at), rows, frame)

    def _name(self, value: Numeric, members: Members, at: Token) -> _Named:
        form = self.arithmetic.form(value, members.size)
        return _Named(members, form.affine(members.size), form.layer, at)

    def _use(self, named: _Named, positions: int | Indices, frame: Frame) -> Numeric:
        is_single = named.rows.size == 1 and isinstance(positions, int)
        if is_single and 0 < len(named.rows.nodes) <= _NARROW_ROW_ENTRIES:
            return LinearForm.of_row(named.rows, named.layer)
        widths = named.rows.widths[positions]
        if np.max(widths) > _NARROW_ROW_ENTRIES:
            named.copied += int(np.sum(widths)) * (frame.size if isinstance(positions, int) else 1)
            if named.copied > max(_MAX_COPIED_ENTRIES, 2 * len(named.rows.nodes)):
                self._make_nodes(named)
        rows = named.rows.take(np.atleast_1d(positions))
        if not len(rows.nodes):
            return rows.constants.item() if rows.size == 1 else rows.constants
        if isinstance(positions, int) and rows.widths[0] <= _NARROW_ROW_ENTRIES:
            return LinearForm.of_row(rows, named.layer)
        return LinearForm.of(
            rows if rows.size == frame.size else rows.take(np.zeros(frame.size, np.intp)),
            named.layer,
        )

    def _make_nodes(self, named: _Named) -> None:
        element = Element(1.0, IDENTITY, [LinearForm.of(named.rows, named.layer)], 1, named.at)
        form = self.arithmetic.form(element, named.members.size)
        named.rows, named.layer = form.affine(named.members.size), form.layer

    def traced(self, name: str) -> tuple[Members, Affine]:
        """A named expression with all its members."""
        named = self._traced(name)
        assert isinstance(named, _Named)
        return named.members, named.rows

    def _traced(self, wanted: str) -> _Named | Table:
        if wanted not in self._named:
            for name in self.symbol_table.dependencies.topological_order(wanted, self._named):
                if name not in self._named:
                    self._trace(name)
        named = self._named[wanted]
        if named is None:
            raise circular(self.symbol_table.entities[wanted])
        if isinstance(named, ModelError):
            raise named
        return named

    def _trace(self, name: str) -> None:
        """All of a recurrence is opened before any of it is defined."""
        names = self.symbol_table.dependencies.recurrence(name) or [name]
        entities = [self.symbol_table.entities[one] for one in names if one not in self._named]
        entities = list(filter(is_named_expression, entities))
        if entities and self.symbol_table.dependencies.is_recursive(name):

            def give(entity: s.Entity, members: Members, rows: Affine) -> None:
                self._named[entity.name] = _Named(members, rows, 0, entity.at)

            self._named.update(dict.fromkeys(entity.name for entity in entities))
            if traced_at_once(entities, self, self._recorder, give):
                return
        self._named.update(dict.fromkeys(entity.name for entity in entities))
        for stage in (self._open, self._define):
            for entity in entities:
                try:
                    if not isinstance(self._named[entity.name], ModelError):
                        self._named[entity.name] = stage(entity)
                except MembersPending:
                    self._named[entity.name] = circular(entity)
                except ModelError as error:
                    self._named[entity.name] = error

    def _open(self, entity: s.Entity) -> _Named | Table:
        formula, scope = entity.value_of("="), self.sets.scope(entity.indexing, ROOT)
        assert formula is not None
        members = scope.members
        if not members.size or not self.symbol_table.dependencies.is_recursive(entity.name):
            value = self.numeric(formula, scope.frame) if members.size else 0.0
            return self._name(value, members, entity.at)

        def define(position: int) -> None:
            row = self._name(self.numeric(formula, scope.frame.row(position)), SCALAR, entity.at)
            if len(row.rows.nodes) > _NARROW_ROW_ENTRIES:
                self._make_nodes(row)
            table.put(position, row)

        rows, known = np.zeros(members.size, object), np.zeros(members.size, bool)
        table = Table(members, rows, known, Definition(entity, define))
        return table

    def _define(self, entity: s.Entity) -> _Named:
        table = self._traced(entity.name)
        if isinstance(table, _Named):
            return table
        define_in_turn(table)
        rows = Affine.stack([row.rows for row in table.values])
        return _Named(table.members, rows, max(row.layer for row in table.values), entity.at)
