"""The closed forms for the smallest matrices agree with LAPACK."""

import numpy as np
import pytest

from apw78.solver.sqp.linear_algebra import (
    MatrixOverflow,
    Subspaces,
    eigendecomposition,
    least_squares_weights,
)


def test_eigenpairs_of_order_two_at_any_scale():
    random = np.random.default_rng(0)
    for _ in range(300):
        sizes = 10.0 ** (random.integers(-8, 8, 3) + random.integers(-200, 200))
        a, b, c = random.integers(-3, 4, 3) * sizes
        matrix = np.array([[a, b], [b, c]])
        values, vectors = eigendecomposition(matrix)
        noise = 1e-14 * np.abs(matrix).max()
        assert np.abs(values - np.linalg.eigvalsh(matrix)).max() <= noise
        assert np.abs(matrix @ vectors - vectors * values).max() <= noise
        assert np.abs(vectors.T @ vectors - np.eye(2)).max() < 1e-14


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("entry", [np.inf, np.nan])
def test_a_matrix_that_is_not_finite_is_refused(order, entry):
    matrix = np.eye(order)
    matrix[-1, -1] = entry
    for function in (eigendecomposition, Subspaces):
        with pytest.raises(MatrixOverflow):
            function(matrix)


@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (2, 2), (2, 5), (3, 2), (4, 4), (10, 12)])
@pytest.mark.parametrize("repeats", [False, True])
def test_subspaces_and_weights(shape, repeats):
    random = np.random.default_rng(shape)
    for _ in range(10):
        rows, vector = random.normal(size=shape), random.normal(size=shape[1])
        rows[-1] = -rows[0] if repeats else rows[-1]
        rows /= np.linalg.norm(rows, axis=1)[:, None]
        found, inverse = Subspaces(rows), np.linalg.pinv(rows, 1e-10)
        basis = np.hstack((found.range_space, found.null_space))
        assert basis.T @ basis == pytest.approx(np.eye(shape[1]))
        assert np.abs(rows @ found.null_space).max(initial=0) < 1e-12
        assert found.pseudoinverse == pytest.approx(inverse)
        assert least_squares_weights(3 * rows, vector) == pytest.approx(vector @ inverse / 3)
