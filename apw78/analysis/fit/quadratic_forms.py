"""`r @ r` and `r @ W @ r`: a product of two factors, each linear in the same residuals."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from apw78.analysis.fit.definitions import is_data, split_factors
from apw78.arrays import Floats, Indices
from apw78.model.data.members import Members
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.values import as_column
from apw78.model.language import syntax as s

_MAX_CORRELATED = 5000  # residuals, whose weights are factorised as a dense matrix


@dataclass(frozen=True)
class QuadraticForm:
    """|mixing·√weights·r|², where r is `node` in the rows of `frame`."""

    node: s.Node
    frame: Frame
    weights: Floats
    mixing: Floats | None  # None for the identity


@dataclass(frozen=True)
class _Combination:
    """Each row of a product's frame adds up `coefficients` times `node`, in the rows it owns."""

    node: s.Node
    frame: Frame
    owners: Indices
    coefficients: Floats


def are_alike(factors: list[s.Node], frame: Frame) -> bool:
    """Whether they are one formula, but for the dummies of the sums inside."""
    first, *others = (_outline(factor, frame) for factor in factors)
    return all(other == first for other in others)


def quadratic_form(
    store: Store, factors: list[s.Node], frame: Frame, weights: Floats
) -> QuadraticForm | None:
    """Of the sum of weights·left·right over a frame. None unless it is positive definite."""
    rows = np.arange(frame.size)
    left, right = (
        _peeled(store, _Combination(one, frame, rows, np.ones(frame.size))) for one in factors
    )
    (shape, own), (other_shape, other) = (_outline(c.node, c.frame) for c in (left, right))
    if shape != other_shape or not own or len(own) != len(other):
        return None
    keys = [as_column(left.frame.dummies[name], left.frame.size) for name in own]
    members = Members(keys).distinct()
    columns = members.locate(keys)
    partners = members.locate([as_column(right.frame.dummies[n], right.frame.size) for n in other])
    if (partners < 0).any():
        return None
    first, second = (
        sparse.csr_array((side.coefficients, (side.owners, at)), (frame.size, members.size))
        for side, at in ((left, columns), (right, partners))
    )
    matrix = first.T @ sparse.diags_array(weights) @ second
    matrix, mixing = (matrix + matrix.T) / 2, None
    diagonal = matrix.diagonal()
    if matrix.count_nonzero() > np.count_nonzero(diagonal):
        if members.size > _MAX_CORRELATED or not (diagonal > 0).all():
            return None
        try:
            mixing = np.linalg.cholesky(matrix.toarray()).T / np.sqrt(diagonal)
        except np.linalg.LinAlgError:
            return None
    residuals = left.frame.take(np.unique(columns, return_index=True)[1])
    return QuadraticForm(left.node, residuals, diagonal, mixing)


def _peeled(store: Store, whole: _Combination) -> _Combination:
    """Without the sums and the factors of data around it."""
    node, frame = whole.node, whole.frame
    if isinstance(node, s.Iterated) and node.operator == "sum":
        scope = store.sets.scope(node.indexing, frame)
        owners, coefficients = whole.owners[scope.owners], whole.coefficients[scope.owners]
        return _peeled(store, _Combination(node.body, scope.frame, owners, coefficients))
    if isinstance(node, s.Product) and not is_data(store, node):
        scale, moving = split_factors(store, node, frame)
        if len(moving) == 1:
            coefficients = whole.coefficients * scale
            return _peeled(store, _Combination(moving[0], frame, whole.owners, coefficients))
    return whole


def _outline(root: s.Node, frame: Frame) -> tuple[list[object], list[str]]:
    """A formula with its dummies numbered as they come, and those of them that the frame has."""
    numbers: dict[str, int] = {}
    dummies, parts = set(frame.dummies), list[object]()
    for node in s.walk(root):
        dummies |= s.dummies_in(node) if isinstance(node, s.Braces) else set()
        name = getattr(node, "name", None)
        if isinstance(node, s.Reference) and name in dummies:
            name = numbers.setdefault(node.name, len(numbers))
        signs = [sign.text for sign in getattr(node, "operators", ())]
        own = node.value if isinstance(node, s.Literal) else getattr(node, "operator", name)
        parts.append((type(node), own, signs, len(s.children(node))))
    return parts, [name for name in numbers if name in frame.dummies]
