"""A model as plain functions of a vector: what the guide's subroutine SUB had to supply."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from apw78.arrays import Floats
from apw78.errors import ModelError
from apw78.model.expansion.expanded_model import Expansion
from apw78.solver.problem import Pattern

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Callbacks:
    """A model as functions of a vector, from `Model.callbacks`.

    Its form is: minimise F(x) subject to `lower <= x <= upper`, GH[:LG] <= 0 and GH[LG:] = 0.

    Attributes:
        N, LG, LH: The numbers of unknowns, inequalities and equalities. A range is two rows, and
            a bound is none.
        x0, lower, upper: The start and the bounds, as arrays.

    >>> import apw78
    >>> callbacks = apw78.parse("var x := 3; var y := 2; minimize x^2*y; x*y >= 1").callbacks()
    >>> callbacks.N, callbacks.LG, callbacks.F(callbacks.x0)
    (2, 1, 18.0)
    """

    def __init__(self, expansion: Expansion) -> None:
        expansion.require_continuous("a model as plain functions")
        self._expansion = expansion
        self._evaluator = expansion.evaluator
        self.N = expansion.variables.size
        self.LG = expansion.rows.inequalities
        self.LH = len(expansion.rows.constraint) - self.LG
        self.x0 = expansion.start.copy()
        self.lower = expansion.lower.copy()
        self.upper = expansion.upper.copy()

    def __reduce__(self) -> tuple[type, tuple[Expansion]]:
        """Generated code cannot be pickled, so it is made anew."""
        return type(self), (self._expansion,)

    @cached_property
    def variable_names(self) -> list[str]:
        """The unknown behind each entry of x."""
        return list(self._expansion.variables.labels)

    @cached_property
    def row_names(self) -> list[str]:
        """The constraint behind each row of GH. A range has two rows."""
        labels = self._expansion.constraints.labels
        return [labels[position] for position in self._expansion.rows.constraint]

    def F(self, x: ArrayLike) -> float:
        """The objective, negated for `maximize`.

        Args:
            x: The N unknowns.

        >>> import apw78
        >>> callbacks = apw78.parse("var x; var y; minimize x^2*y; x*y >= 1").callbacks()
        >>> callbacks.F([3, 2])
        18.0
        """
        return float(self._evaluator.values(_vector("x", x, self.N))[0])

    def GH(self, x: ArrayLike) -> Floats:
        """The constraints: left side minus right for `<=` and `=`, right minus left for `>=`.

        Args:
            x: The N unknowns.

        >>> import apw78
        >>> callbacks = apw78.parse("var x; var y; minimize x^2*y; x*y >= 1").callbacks()
        >>> callbacks.GH([3, 2]).tolist()
        [-5.0]
        """
        return self._evaluator.values(_vector("x", x, self.N))[1]

    def B(self, x: ArrayLike) -> Floats:
        """Dense and flat, N*(LG+LH+1) numbers: the gradient of F, then that of each row.

        Args:
            x: The N unknowns.

        >>> import apw78
        >>> callbacks = apw78.parse("var x; var y; minimize x^2*y; x*y >= 1").callbacks()
        >>> callbacks.B([3, 2]).tolist()
        [12.0, 9.0, -2.0, -3.0]
        """
        gradient, entries = self._evaluator.derivatives(_vector("x", x, self.N))
        pattern = self._evaluator.jacobian_pattern
        dense = np.zeros((1 + self.LG + self.LH, self.N))
        dense[0] = gradient
        dense[1 + pattern.rows, pattern.columns] = entries
        return dense.ravel()

    def gradient(self, x: ArrayLike) -> Floats:
        """The derivatives of F.

        Args:
            x: The N unknowns.

        >>> import apw78
        >>> callbacks = apw78.parse("var x; var y; minimize x^2*y; x*y >= 1").callbacks()
        >>> callbacks.gradient([3, 2]).tolist()
        [12.0, 9.0]
        """
        return self._evaluator.derivatives(_vector("x", x, self.N))[0]

    def jacobian(self, x: ArrayLike) -> "csr_array":
        """The derivatives of GH: sparse, with the same pattern at every point.

        Args:
            x: The N unknowns.

        >>> import apw78
        >>> callbacks = apw78.parse("var x; var y; minimize x^2*y; x*y >= 1").callbacks()
        >>> callbacks.jacobian([3, 2]).toarray().tolist()
        [[-2.0, -3.0]]
        """
        entries = self._evaluator.derivatives(_vector("x", x, self.N))[1]
        return _sparse(entries, self._evaluator.jacobian_pattern, (self.LG + self.LH, self.N))

    def hessian(
        self, x: ArrayLike, multipliers: ArrayLike | None = None, weight: float = 1.0
    ) -> "csr_array":
        """The second derivatives of `weight`·F + `multipliers`·GH: sparse, both triangles.

        Args:
            x: The N unknowns.
            multipliers: One for each row of GH. None stands for zeros.
            weight: The factor of the objective.

        >>> import apw78
        >>> callbacks = apw78.parse("var x; var y; minimize x^2*y; x*y >= 1").callbacks()
        >>> callbacks.hessian([3, 2], [1]).toarray().tolist()
        [[4.0, 5.0], [5.0, 0.0]]
        """
        pattern, rows = self._evaluator.hessian_pattern, self.LG + self.LH
        y = np.zeros(rows) if multipliers is None else _vector("multipliers", multipliers, rows)
        entries = self._evaluator.hessian(_vector("x", x, self.N), weight, y)
        i, j = pattern.rows, pattern.columns
        off = i != j
        both = Pattern(np.concatenate([i, j[off]]), np.concatenate([j, i[off]]))
        return _sparse(np.concatenate([entries, entries[off]]), both, (self.N, self.N))

    def __repr__(self) -> str:
        return f"<apw78 callbacks: N={self.N}, LG={self.LG}, LH={self.LH}>"


def _vector(name: str, given: ArrayLike, size: int) -> Floats:
    try:
        vector = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a sequence of {size} numbers") from None
    if len(vector) != size:
        raise ModelError(f"{name} must have {size} numbers, not {len(vector)}")
    return vector


def _sparse(entries: Floats, pattern: Pattern, shape: tuple[int, int]) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((entries, (pattern.rows, pattern.columns)), shape=shape)
