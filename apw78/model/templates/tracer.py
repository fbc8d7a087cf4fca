"""The usual trace, in which each largest formula in varied data alone is a `Datum`.

The usual interpreter works those out, so that conditions, tables and errors within them need no
thought here. What remains is how they are multiplied with unknowns and added to them.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from apw78.arrays import Indices
from apw78.errors import ModelError
from apw78.model.expansion.constraints import as_range, trace_constraints
from apw78.model.expansion.names import Names
from apw78.model.expansion.standard_form import Rows
from apw78.model.expansion.tracer import Tracer
from apw78.model.graph.affine import Affine
from apw78.model.graph.forms import SYMBOLIC, Element, LinearForm, Numeric
from apw78.model.graph.recorder import Recorder, RowList
from apw78.model.interpreter.arithmetic import Arithmetic, compute, way_to_raise
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.tables import Table
from apw78.model.interpreter.values import Constant, Value
from apw78.model.language import syntax as s
from apw78.model.language.source import Token
from apw78.model.operations.record import Numbers
from apw78.model.templates.tape import ONE, Datum, Tape, Unfit


class TemplateTracer(Tracer):
    def __init__(
        self, store: Store, variables: Names, recorder: Recorder, tape: Tape, varied: set[str]
    ) -> None:
        """The tape's source is a plain tracer. `varied` are parameters."""
        super().__init__(store, variables, recorder)
        self.arithmetic = _Arithmetic(recorder, tape)
        self._tape, self._varied = tape, varied

    def value(self, node: s.Node, frame: Frame) -> Value:
        return self._datum(node, frame) if self._is_datum(node) else super().value(node, frame)

    def numeric(self, node: s.Node, frame: Frame) -> Numeric:
        return self._datum(node, frame) if self._is_datum(node) else super().numeric(node, frame)

    def constant(self, node: s.Node, frame: Frame) -> Constant:
        if self._is_datum(node):
            raise Unfit
        return super().constant(node, frame)

    def number(self, node: s.Node, frame: Frame) -> Numbers:
        if self._is_datum(node):
            raise Unfit
        return super().number(node, frame)

    def table(self, node: s.Reference) -> Table:
        if node.name in self._varied:
            raise Unfit
        return super().table(node)

    def _is_datum(self, node: s.Node) -> bool:
        table = self.symbol_table
        return not (self._varied.isdisjoint(table.mentions(node)) or table.has_variables(node))

    def _datum(self, node: s.Node, frame: Frame) -> Any:
        tape, source = self._tape, self._tape.source
        try:
            if self._is_lookup(node, frame):
                assert isinstance(node, s.Reference)
                datum = tape.apply(_entries, source, node, source.value.look_up(node, frame)[1])
            else:
                datum = tape.apply(Tracer.number, source, node, frame)
        except ModelError as error:  # a named expression would be left out, whatever the values
            raise Unfit from error
        tape.keep(_outline, datum)
        return datum

    def _is_lookup(self, node: s.Node, frame: Frame) -> bool:
        """Whether it is a parameter, at positions that stay the same."""
        is_entity = type(node) is s.Reference and node.name not in frame.dummies
        return is_entity and not any(map(self._is_datum, s.children(node)))

    def constraint_rows(self, rows: Rows) -> Affine:
        """GH, with the rows that `standard_form` chose."""
        arithmetic, (bodies, lowers, uppers) = self.arithmetic, (RowList(), RowList(), RowList())
        for constraint in trace_constraints(self.symbol_table.statements, self, self.numeric):
            if size := constraint.size:
                body, lower, upper, _ = as_range(constraint, arithmetic)
                for own, part in ((bodies, body), (lowers, lower), (uppers, upper)):
                    own.append(arithmetic.form(part, size), size)
                if len(constraint.sides) == 3:  # a closed range is one row
                    self._tape.keep(_where_equal, lower, upper)
        sides = Affine.stack([lowers.affine(), uppers.affine()])
        limits = sides.take(rows.constraint + bodies.size * (rows.per_right_side < 0))
        return bodies.affine().take(rows.constraint).minus(limits).scaled(-rows.per_right_side)


def _entries(source: Tracer, node: s.Reference, positions: int | Indices) -> Numbers:
    table = source.table(node)
    if table.values.dtype == object or not table.known[positions].all():
        raise Unfit
    return table.values.item(positions) if type(positions) is int else table.values[positions]


def _outline(value: Numbers) -> object:
    """Whether it is one number for all rows, and where it is infinite: such a side has no row."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), 0.0, value).tobytes()
    return value if value - value else 0.0


def _where_equal(lower: Numbers, upper: Numbers) -> bytes:
    return np.equal(lower, upper).tobytes()


class _Arithmetic(Arithmetic):
    """A datum stays in a form, as its constant or a coefficient, until that form is used."""

    def __init__(self, recorder: Recorder, tape: Tape) -> None:
        super().__init__(recorder)
        self._tape = tape

    def form(self, value: Numeric, size: int) -> LinearForm:
        if type(value) is Element:
            value = replace(value, slots=[self.form(slot, size) for slot in value.slots])
        form = super().form(value, size)
        terms = [
            (self._multiples(node, factor), 1.0) if isinstance(factor, Datum) else (node, factor)
            for node, factor in form.terms
        ]
        if isinstance(form.constant, Datum):
            terms.append((self._multiples(ONE, form.constant), 1.0))
            return LinearForm(0.0, terms, form.triplets, form.layer)
        return replace(form, terms=terms)

    def _multiples(self, of: int | Indices, factor: Datum) -> Any:
        shape = np.broadcast(of, factor.value).shape
        nodes = self._recorder.reserve(shape[0]) if shape else self._recorder.reserve(1).item()
        self._tape.define(nodes, of, factor)
        return nodes

    def added_into(self, value: Numeric, targets: Indices, size: int) -> Numeric:
        if isinstance(value, Datum):
            value = self.form(value, len(targets))
        return super().added_into(value, targets, size)

    def times(self, left: Numeric, right: Numeric, frame: Frame, at: Token) -> Numeric:
        for form, factor in ((left, right), (right, left)):
            if type(form) is LinearForm and isinstance(factor, Datum):
                product = replace(form, triplets=[]).scaled(factor)
                for rows, nodes, own in form.triplets:
                    by_entry = self._tape.apply(_in_rows, factor, rows)
                    product.triplets.append((rows, self._multiples(nodes, by_entry), own))
                return product
        return super().times(left, right, frame, at)

    def divide(self, left: Numeric, right: Numeric, frame: Frame, at: Token) -> Numeric:
        if isinstance(right, SYMBOLIC) or Datum not in (type(left), type(right)):
            return super().divide(left, right, frame, at)
        if isinstance(left, SYMBOLIC):
            return self.times(left, self.divide(1.0, right, frame, at), frame, at)
        quotient: Any = self._tape.apply(lambda *of: compute("divide", of, frame, at), left, right)
        return quotient

    def power(self, base: Numeric, exponent: Numeric, frame: Frame, at: Token) -> Numeric:
        if isinstance(exponent, Datum):
            self._tape.keep(way_to_raise, base, exponent)
            if way_to_raise(base, exponent.value) != "power":
                raise Unfit
        return super().power(base, exponent, frame, at)


def _in_rows(factor: Numbers, rows: Indices) -> Numbers:
    return factor[rows] if isinstance(factor, np.ndarray) else factor
