"""Arithmetic on values: constants are folded, and all else is kept linear or made an element."""

import math
from collections.abc import Sequence
from typing import overload

import numpy as np

from apw78.arrays import Indices
from apw78.model.graph.affine import run_starts, scatter_add
from apw78.model.graph.forms import (
    SYMBOLIC,
    Element,
    LinearForm,
    Numeric,
    Symbolic,
    constant_form,
    per_row,
)
from apw78.model.graph.recorder import Recorder
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Activity, Shape
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.values import at_row, first_row
from apw78.model.language.source import Token
from apw78.model.operations.curves import Curves
from apw78.model.operations.record import Numbers
from apw78.model.operations.table import OPERATIONS

# Larger shapes mean fewer layers to evaluate, but sympy's time grows much faster than their size.
_MAX_SLOTS = 4
_MAX_OPERATIONS = 4
_LITERAL_EXPONENTS = frozenset([-4, -3, -2, -1, 2, 3, 4, 5, 6])


def compute(name: str, arguments: Sequence[Numbers], frame: Frame, at: Token) -> Numbers:
    """An operation on data, which must give a number."""
    operation = OPERATIONS[name]
    result = operation.value(*arguments)
    if not isinstance(result, np.ndarray) or not result.ndim:
        result = float(result)
        if math.isfinite(result):
            return result
    failed = ~np.isfinite(result)
    for argument in arguments:
        failed = failed & (np.isfinite(argument) | np.isnan(result))
    if not failed.any():
        return result
    row = first_row(failed)
    numbers = [at_row(argument, row) for argument in arguments]
    if name in ("divide", "mod") and not numbers[1]:
        cause = "division by zero"
    elif operation.overflows and np.isinf(at_row(result, row)) and numbers[0]:
        cause = f"{operation.spell(numbers)} is too large for a number"
    else:
        cause = f"{operation.spell(numbers)} is not defined"
    raise at.error(cause + frame.describe(row), "Check the data that goes into it.")


@overload
def scaled(value: Numbers, factor: Numbers) -> Numbers: ...
@overload
def scaled(value: Symbolic, factor: Numbers) -> Symbolic: ...
def scaled(value: Numeric, factor: Numbers) -> Numeric:
    if type(value) is LinearForm:
        return value.scaled(factor)
    if type(value) is Element:
        return Element(
            value.coefficient * factor, value.shape, value.slots, value.operations, value.at
        )
    return value * factor


def _without_coefficient(value: Symbolic) -> tuple[Numbers, Symbolic]:
    """Keeping a product's coefficient outside lets a zero in the data remove the whole term."""
    if type(value) is Element:
        return value.coefficient, Element(1.0, value.shape, value.slots, value.operations, value.at)
    if len(value.terms) == 1 and not value.triplets and _is(value.constant, 0):
        node, coefficient = value.terms[0]
        return coefficient, LinearForm(0.0, [(node, 1.0)], [], value.layer)
    return 1.0, value


def _is(value: Numbers, number: float) -> bool:
    return type(value) is float and value == number


def _is_abs(element: Element) -> bool:
    return element.shape.operation == "abs" and _is(element.coefficient, 1)


def way_to_raise(base: Numeric, exponent: Numeric) -> str:
    if not (isinstance(base, SYMBOLIC) and type(exponent) is float):
        return "power"
    if exponent == 1:
        return "not at all"
    if exponent > 1 and isinstance(base, Element) and _is_abs(base):  # no kink is left
        return "abs_power"
    return "whole" if exponent in _LITERAL_EXPONENTS else "power"


class Arithmetic:
    """`size` is the number of rows. `frame` has it too, and with `at` says where an error is."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def keep(self, table: Curves) -> None:
        self._recorder.tables.add(table)

    def form(self, value: Numeric, size: int) -> LinearForm:
        """An element is recorded here, and can grow no further."""
        if type(value) is LinearForm:
            return value
        if type(value) is Element:
            return self._recorder.record(value, size)
        return constant_form(value)

    def total(self, values: Sequence[Numeric], size: int) -> Numeric:
        constant: Numbers = 0.0
        form = None
        for value in values:
            if isinstance(value, SYMBOLIC):
                form = form or constant_form(0.0)
                form.add(self.form(value, size))
            else:
                constant = constant + value
        if form is None:
            return constant
        form.constant = form.constant + constant
        return form

    def difference(self, left: Numeric, right: Numeric, size: int) -> Numeric:
        return self.total([left, scaled(right, -1.0)], size)

    def added_into(self, value: Numeric, targets: Indices, size: int) -> Numeric:
        """Row k of the value goes into row `targets[k]` of a frame of this size."""
        if isinstance(value, SYMBOLIC):
            return self.form(value, len(targets)).added_into(targets, size)
        if size == 1:
            return float(np.sum(per_row(value, len(targets))))
        return scatter_add(targets, per_row(value, len(targets)), size)

    def times(self, left: Numeric, right: Numeric, frame: Frame, at: Token) -> Numeric:
        if not isinstance(right, SYMBOLIC):
            return scaled(left, right)
        if not isinstance(left, SYMBOLIC):
            return scaled(right, left)
        (first, left), (second, right) = _without_coefficient(left), _without_coefficient(right)
        return self._element("times", [left, right], frame, at, first * second)

    def divide(self, left: Numeric, right: Numeric, frame: Frame, at: Token) -> Numeric:
        if isinstance(right, SYMBOLIC):
            if not isinstance(left, SYMBOLIC):
                return scaled(self.power(right, -1.0, frame, at), left)
            coefficient, left = _without_coefficient(left)
            return self._element("divide", [left, right], frame, at, coefficient)
        if isinstance(left, SYMBOLIC):
            return scaled(left, compute("divide", [1.0, right], frame, at))
        return compute("divide", [left, right], frame, at)

    def power(self, base: Numeric, exponent: Numeric, frame: Frame, at: Token) -> Numeric:
        match way_to_raise(base, exponent), base, exponent:
            case "not at all", _, _:
                return base
            case "abs_power", Element(slots=[inner]), _:
                return self.apply("abs_power", [inner, exponent], frame, at)
            case "whole", _, float(whole):
                return self._element("power", [base], frame, at, exponent=int(whole))
        return self.apply("power", [base, exponent], frame, at)

    def apply(self, name: str, arguments: Sequence[Numeric], frame: Frame, at: Token) -> Numeric:
        """The operation of this name in `OPERATIONS`."""
        numbers = []
        for argument in arguments:
            if isinstance(argument, SYMBOLIC):
                return self._element(name, arguments, frame, at)
            numbers.append(argument)
        return compute(name, numbers, frame, at)

    def _element(
        self,
        name: str,
        arguments: Sequence[Numeric],
        frame: Frame,
        at: Token,
        coefficient: Numbers = 1.0,
        exponent: int | None = None,
    ) -> Element:
        """A smooth argument becomes part of the shape while there is room. Any other is a slot."""
        operation = OPERATIONS[name]
        parts: list[Shape | Activity | int] = []
        slots: list[LinearForm] = []
        operations = 1
        for position, argument in enumerate(arguments):
            if type(argument) is Element and operation.is_smooth:
                inner, is_plain = argument.shape, _is(argument.coefficient, 1)
                reserved = len(slots) + (len(arguments) - 1 - position) + (not is_plain)
                if (
                    OPERATIONS[inner.operation].is_smooth
                    and reserved + len(argument.slots) <= _MAX_SLOTS
                    and operations + argument.operations <= _MAX_OPERATIONS
                ):
                    parts.append(inner if is_plain else Shape("times", (PASSIVE, inner)))
                    slots += [] if is_plain else [constant_form(argument.coefficient)]
                    slots += argument.slots
                    operations += argument.operations
                    continue
            is_passive = operation.is_step or position in operation.passive
            parts.append(ACTIVE if isinstance(argument, SYMBOLIC) and not is_passive else PASSIVE)
            slots.append(self.form(argument, frame.size))
        if exponent is not None:
            parts.append(exponent)
        return Element(coefficient, Shape(name, tuple(parts)), slots, operations, at)

    def combine(self, name: str, values: Sequence[Numeric], frame: Frame, at: Token) -> Numeric:
        """An associative operation on many values, in pairs, so that the layers stay few."""
        while len(values) > 1:
            pairs = [values[k : k + 2] for k in range(0, len(values), 2)]
            values = [self._pair(name, pair, frame, at) for pair in pairs]
        return values[0]

    def _pair(self, name: str, pair: Sequence[Numeric], frame: Frame, at: Token) -> Numeric:
        if len(pair) == 1:
            return pair[0]
        if name == "times":
            return self.times(pair[0], pair[1], frame, at)
        return self.apply(name, pair, frame, at)

    def reduce(self, name: str, value: Numeric, owners: Indices, size: int, at: Token) -> Numeric:
        """As `combine`, over the inner rows of each of `size` outer rows: a segmented reduction."""
        function, neutral = OPERATIONS[name].value, OPERATIONS[name].neutral
        assert isinstance(function, np.ufunc) and neutral is not None
        counts = np.bincount(owners, minlength=size)
        if not isinstance(value, SYMBOLIC):
            result = np.full(size, neutral)
            function.at(result, owners, per_row(value, len(owners)))
            return result.item() if size == 1 else result
        when_empty = np.where(counts == 0, neutral, 0.0)
        while counts.max() > 1:
            form = self.form(value, len(owners))
            rows = form.affine(len(owners))
            rank = np.arange(len(owners)) - run_starts(counts)[owners]
            leaders = np.flatnonzero(rank % 2 == 0)
            has_partner = rank[leaders] + 1 < counts[owners[leaders]]
            paired, alone = np.flatnonzero(has_partner), np.flatnonzero(~has_partner)
            left, right, rest = (
                LinearForm.of(rows.take(chosen), form.layer)
                for chosen in (leaders[paired], leaders[paired] + 1, leaders[alone])
            )
            joined = self._element(name, [left, right], Frame(len(paired)), at)
            value = self.form(joined, len(paired)).added_into(paired, len(leaders))
            value.add(rest.added_into(alone, len(leaders)))
            owners, counts = owners[leaders], (counts + 1) // 2
        return self.total([self.added_into(value, owners, size), when_empty], size)
