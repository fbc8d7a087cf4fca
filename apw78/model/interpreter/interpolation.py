"""Calls of `interp` and `spline`: one element for each row, however long the table."""

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.errors import ModelError
from apw78.model.graph.forms import SYMBOLIC, Numeric, per_row
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.lists import ExpressionInterpreter, listed
from apw78.model.interpreter.values import first_row
from apw78.model.language import syntax as s
from apw78.model.language.builtins import is_list
from apw78.model.operations.curves import cubic_splines, straight_lines


def interpolated(interpreter: ExpressionInterpreter, node: s.Call, frame: Frame) -> Numeric:
    x, xs, ys, *_ = node.arguments
    names = interpreter.symbol_table.mentions(xs) | interpreter.symbol_table.mentions(ys)
    is_shared = names.isdisjoint(frame.dummies)
    table = _checked_table(interpreter, node, ROOT if is_shared else frame)
    order = _order(interpreter, node, frame)
    if node.name == "spline":
        curves = cubic_splines(*table).derivative(order)
        name, more = ("interp", []) if order == 2 else ("spline", [0.0])
    elif order == 2:
        return 0.0
    else:
        curves, name, more = straight_lines(*table), "interp_slope" if order else "interp", []
    interpreter.arithmetic.keep(curves)
    which = 0.0 if is_shared or frame.size == 1 else np.arange(frame.size, dtype=float)
    arguments = [interpreter.numeric(x, frame), float(curves.key), which, *more]
    return interpreter.arithmetic.apply(name, arguments, frame, node.at)


def _order(interpreter: ExpressionInterpreter, node: s.Call, frame: Frame) -> int:
    if len(node.arguments) == 3:
        return 0
    order = interpreter.number(node.arguments[3], frame)
    if np.ndim(order) or order not in (0, 1, 2):
        raise node.arguments[3].at.error("the order of a derivative must be 0, 1 or 2")
    return int(order)


def _checked_table(
    interpreter: ExpressionInterpreter, node: s.Call, frame: Frame
) -> tuple[Indices, Floats, Floats]:
    """The row that each point belongs to, and the points."""
    (owners, xs), (others, ys) = (_column(interpreter, node, k, frame) for k in (1, 2))
    counts, other_counts = (np.bincount(own, minlength=frame.size) for own in (owners, others))
    what = f"the table of '{node.name}'"
    if (differs := counts != other_counts).any():
        row = first_row(differs)
        raise node.at.error(
            f"{what} has {counts[row]} x values and {other_counts[row]} y values"
            + frame.describe(row),
            "Give one y for each x.",
        )
    if (counts < 2).any():
        raise node.at.error(
            f"{what} needs at least 2 points{frame.describe(first_row(counts < 2))}"
        )
    if (falls := (np.diff(xs) <= 0) & (np.diff(owners) == 0)).any():
        before, after = xs[(k := first_row(falls))], xs[k + 1]
        fault, remedy = f"{after:.15g} comes after {before:.15g}", "Sort the table by x."
        if before == after:
            fault, remedy = f"{after:.15g} is repeated", "Keep one point for each x."
        raise node.arguments[1].at.error(
            f"the x values in {what} must increase, but {fault}{frame.describe(owners[k])}", remedy
        )
    return owners, xs, ys


def _column(
    interpreter: ExpressionInterpreter, call: s.Call, position: int, frame: Frame
) -> tuple[Indices, Floats]:
    node, what = call.arguments[position], f"the table of '{call.name}'"
    if not is_list(node):
        raise node.at.error(
            f"{what} needs a list of values here, not a single one",
            f"Write {call.name}(x, xs, ys), where xs and ys are indexed parameters. "
            "Of a set T, 'param xs {t in T} := t' makes one.",
        )
    column = listed(interpreter, [node], frame, interpreter.numeric)
    if isinstance(column.values, SYMBOLIC):
        if type(refusal := interpreter.not_constant(node)) is not ModelError:
            raise refusal  # of a parameter that is traced as an unknown
        raise node.at.error(
            f"{what} must be data, so it cannot depend on a variable",
            "Only the first argument may.",
        )
    values = per_row(column.values, len(column.owners))
    if not (finite := np.isfinite(values)).all():
        row = column.owners[first_row(~finite)]
        raise node.at.error(f"{what} has a value that is not finite{frame.describe(row)}")
    return column.owners, values
