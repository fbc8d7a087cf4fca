"""Dense linear algebra that copes with singular matrices, by numpy's LAPACK.

Singular values and eigenvalues reveal rank, but cost five times a QR or Cholesky factorisation.
So on all but small matrices those are tried first, and used if they show full rank clearly.
"""

import math
from functools import cache

import numpy as np

from apw78.arrays import Floats
from apw78.solver.vectors import all_finite, all_true, any_true

SMALL_ORDER = 8  # up to this size the cost is in the call, not in the arithmetic
RANK_TOLERANCE = 1e-10  # singular values below this belong to rows that repeat others
MIN_PIVOT = 1e-5  # a pivot above this shows that a row of unit length is independent
MIN_SQUARED_SINE = 1e-2  # of the angle between two rows that are far from parallel


class MatrixOverflow(Exception):
    """A matrix is not finite. LAPACK would print complaints, or fail to converge."""


class Subspaces:
    """For a matrix A with rows of unit length, which may be dependent:

    range_space      Y, whose orthonormal columns span the rows of A
    null_space       Z, whose orthonormal columns span the directions with A·d = 0
    pseudoinverse    A⁺
    """

    def __init__(self, rows: Floats) -> None:
        count, width = rows.shape
        if not rows.size:
            self.range_space, self.null_space = np.zeros((width, 0)), _identity(width)
            self.pseudoinverse = np.zeros((width, count))
        elif count == 1 and (norm := math.sqrt(rows[0].dot(rows[0]))) > RANK_TOLERANCE:
            self._by_householder(rows[0] / norm, norm)
        elif count == 2 == width and self._by_adjugate(rows):
            pass
        elif not (SMALL_ORDER < count <= width and self._by_qr(rows)):
            self._by_svd(rows)

    def _by_householder(self, normal: Floats, norm: float) -> None:
        """The reflection that takes the first axis to the normal takes the others to Z."""
        vector, first = normal.copy(), normal.item(0)
        vector[0] = first + math.copysign(1.0, first)
        axes = _identity(len(normal))[:, 1:]
        self.null_space = axes - vector[:, None].dot(vector[None, 1:] / (1 + abs(first)))
        self.range_space = normal[:, None]
        self.pseudoinverse = self.range_space / norm

    def _by_adjugate(self, rows: Floats) -> bool:
        """Of order 2. False unless the rows are clearly independent."""
        (a, b), (c, d) = rows.tolist()
        if not MIN_PIVOT < abs(determinant := a * d - b * c) < math.inf:
            return False
        self.range_space, self.null_space = _identity(2), np.zeros((2, 0))
        self.pseudoinverse = np.array(((d, -b), (-c, a))) / determinant
        return True

    def _by_qr(self, rows: Floats) -> bool:
        """False unless the rows are clearly independent."""
        count, (q, r) = len(rows), np.linalg.qr(rows.T, mode="complete")
        if not np.abs(r.diagonal()).min() > MIN_PIVOT:
            return False
        self.range_space, self.null_space = q[:, :count], q[:, count:]
        self.pseudoinverse = self.range_space @ np.linalg.inv(r[:count]).T
        return True

    def _by_svd(self, rows: Floats) -> None:
        count, width = rows.shape
        left, values, right = np.linalg.svd(_finite(rows), full_matrices=count < width)
        if (rank := len(values)) and values[-1] <= RANK_TOLERANCE:
            rank = int(np.count_nonzero(values > RANK_TOLERANCE))
        self.range_space, self.null_space = right[:rank].T, right[rank:].T
        self.pseudoinverse = (self.range_space / values[:rank]).dot(left[:, :rank].T)


def row_maxima(matrix: Floats) -> Floats:
    return np.maximum.reduce(matrix, axis=1)


def row_norms(matrix: Floats) -> Floats:
    """Euclidean, with 1 for a row of zeros, so that they can be divided by."""
    norms = np.sqrt(np.vecdot(matrix, matrix))
    return norms if all_true(norms) else norms + (norms == 0)


def least_squares(matrix: Floats, vector: Floats) -> Floats:
    """The shortest x that minimises ‖matrix·x − vector‖."""
    return np.asarray(np.linalg.lstsq(_finite(matrix), _finite(vector))[0], dtype=float)


def least_squares_weights(rows: Floats, vector: Floats) -> Floats:
    """The weights that minimise ‖weights·rows − vector‖, found with the rows normalised."""
    if len(rows) == 1:
        return rows.dot(vector) / (rows[0].dot(rows[0]) or 1.0)
    if len(rows) == 2:  # by the normal equations, unless those would lose many digits
        ((a, b), (_, c)), (u, v) = rows.dot(rows.T).tolist(), rows.dot(vector).tolist()
        if a and (pivot := c - b / a * b) > MIN_SQUARED_SINE * c:
            second = (v - b / a * u) / pivot
            return np.array(((u - b * second) / a, second))
    norms = row_norms(rows)
    rows = rows / norms[:, None]
    if SMALL_ORDER < len(rows) < len(vector):
        r = np.asarray(np.linalg.qr(np.column_stack((rows.T, vector)), mode="r"))[:-1]
        if np.abs(r.diagonal()).min() > MIN_PIVOT:
            return solve(r[:, :-1], r[:, -1]) / norms
    return least_squares(rows.T, vector) / norms


def eigendecomposition(matrix: Floats) -> tuple[Floats, Floats]:
    """Of a symmetric matrix: the eigenvalues, ascending, and the eigenvectors as columns."""
    if len(matrix) <= 1:
        return matrix.ravel(), _identity(len(matrix))
    if len(matrix) == 2:
        return _jacobi_rotation(matrix)
    return np.linalg.eigh(_finite(matrix))


def _jacobi_rotation(matrix: Floats) -> tuple[Floats, Floats]:
    """One rotation makes a matrix of order 2 diagonal, in a fraction of the time of a call."""
    (a, _), (b, c) = matrix.tolist()
    if not math.isfinite(a + b + c):
        raise MatrixOverflow
    half_gap = 0.5 * (c - a)
    tangent = b and b / (half_gap + math.copysign(math.hypot(half_gap, b), half_gap))
    cosine = 1 / math.hypot(1.0, tangent)
    sine, first, second = tangent * cosine, a - tangent * b, c + tangent * b
    if first <= second:
        return np.array((first, second)), np.array(((cosine, sine), (-sine, cosine)))
    return np.array((second, first)), np.array(((sine, cosine), (cosine, -sine)))


def solve(matrix: Floats, vector: Floats) -> Floats:
    """NaN if the matrix is singular."""
    try:
        return np.asarray(np.linalg.solve(matrix, vector), dtype=float)
    except np.linalg.LinAlgError:
        return np.full(len(vector), np.nan)


def is_positive_definite(matrix: Floats, min_pivot: float = MIN_PIVOT) -> bool:
    """Whether a matrix with entries of at most about 1 has Cholesky pivots above `min_pivot`."""
    if any_true(matrix.diagonal() <= min_pivot * min_pivot):
        return False
    try:
        return not any_true(np.linalg.cholesky(matrix).diagonal() <= min_pivot)
    except np.linalg.LinAlgError:
        return False


def _finite(matrix: Floats) -> Floats:
    if not all_finite(matrix):
        raise MatrixOverflow
    return matrix


@cache
def _identity(order: int) -> Floats:
    matrix = np.eye(order)
    matrix.flags.writeable = False
    return matrix
