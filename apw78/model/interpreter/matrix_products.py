"""The product of two matrices of data, by BLAS. As a sum, `A.T @ A` would have n³ terms."""

import numpy as np

from apw78.arrays import Floats
from apw78.model.graph.forms import SYMBOLIC, per_row
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.lists import ExpressionInterpreter
from apw78.model.language import syntax as s


def data_product(
    interpreter: ExpressionInterpreter, node: s.Iterated, frame: Frame
) -> Floats | None:
    """`sum {k in K} left*right` for each row of the frame, or None if it is no such product."""
    symbol_table, body = interpreter.symbol_table, node.body
    is_product = isinstance(body, s.Product) and [sign.text for sign in body.operators] == ["*"]
    if not (is_product and node.operator == "sum"):
        return None
    entities = map(symbol_table.entities.get, symbol_table.mentions(node))
    if any(isinstance(entity, s.Variable) for entity in entities):
        return None
    factors = s.children(body)
    names = [
        symbol_table.mentions(part) & frame.dummies.keys() for part in (node.indexing, *factors)
    ]
    if names[0] or not all(names[1:]):
        return None
    (rows, of_row), (columns, of_column) = (frame.distinct(own) for own in names[1:])
    if rows.size * columns.size > 2 * frame.size:
        return None
    matrices = []
    for factor, part in zip(factors, (rows, columns), strict=True):
        inner = interpreter.sets.scope(node.indexing, part).frame
        values = interpreter.numeric(factor, inner) if inner.size else 0.0
        if isinstance(values, SYMBOLIC):  # a parameter that a sensitivity has made an unknown
            return None
        matrices.append(per_row(values, inner.size).reshape(part.size, inner.size // part.size))
    product = (matrices[0] @ matrices[1].T)[of_row, of_column]
    return product if np.isfinite(product).all() else None  # the sum tells where it goes wrong
