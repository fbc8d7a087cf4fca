"""A constant sparse matrix, for multiplying with many vectors."""

from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from apw78.arrays import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Below this, three numpy calls beat scipy's overhead, and spare its import.
_SCIPY_FROM_ENTRIES = 10_000


def _sparse(
    rows: Indices, columns: Indices, coefficients: Floats, shape: tuple[int, int]
) -> "csr_array":
    """By rows, with no sorting where the entries are in that order already."""
    from scipy.sparse import coo_array, csr_array

    index = np.int32 if max(*shape, len(rows)) < 2**31 else np.intp  # less memory to read
    if np.all(rows[1:] >= rows[:-1]):
        edges = np.zeros(shape[0] + 1, index)
        np.cumsum(np.bincount(rows, minlength=shape[0]), out=edges[1:])
        return csr_array((coefficients, columns.astype(index), edges), shape)
    return coo_array((coefficients, (rows.astype(index), columns.astype(index))), shape).tocsr()


class LinearMap:
    """out[row] = constants[row] + the sum of coefficient·vector[column] over the row's entries."""

    def __init__(
        self, rows: Indices, columns: Indices, coefficients: Floats, constants: Floats
    ) -> None:
        self._constants = constants
        self._shifted = bool(constants.any())
        self._entries = rows, columns, None if (coefficients == 1).all() else coefficients
        self._matrix = None
        if len(rows) >= _SCIPY_FROM_ENTRIES:
            self._width = int(columns.max()) + 1
            self._matrix = _sparse(rows, columns, coefficients, (len(constants), self._width))
            del self._entries

    def with_constants(self, constants: Floats) -> "LinearMap":
        other = copy(self)
        other._constants, other._shifted = constants, True
        return other

    def __call__(self, vector: Floats) -> Floats:
        if self._matrix is not None:
            out = self._matrix @ vector[: self._width]
        else:
            rows, columns, coefficients = self._entries
            if not len(rows):
                return self._constants.copy()
            terms = vector[columns] if coefficients is None else coefficients * vector[columns]
            out = np.bincount(rows, terms, len(self._constants))
        if self._shifted:
            out += self._constants
        return out
