"""The ways to factorise a KKT matrix, against numpy's dense algebra."""

import numpy as np
import pytest
from scipy.sparse import csc_matrix

from apw78.solver.interior.factorisation import has_feral
from apw78.solver.interior.iterative_refinement import refine
from apw78.solver.interior.leaves import LeafElimination
from apw78.solver.interior.pivoting import Pivoting, Way


def upper_of(matrix):
    """With every diagonal entry stored, as zero."""
    upper = csc_matrix(np.triu(matrix, 1) + np.eye(len(matrix)))
    upper.data[upper.indptr[1:] - 1] = 0
    return upper


def lifted(matrix, rows, strict):
    factors = Pivoting(upper_of(matrix), rows)
    factors.escalate()
    factors.choose(strict)
    assert factors.way is Way.LIFTED
    return factors


def kkt_matrix(hessian, jacobian, dual):
    jacobian = np.array(jacobian, float)
    return np.block([[np.array(hessian), jacobian.T], [jacobian, -dual * np.eye(len(jacobian))]])


@pytest.mark.skipif(not has_feral(), reason="feral-solver is not installed")
@pytest.mark.parametrize("seed", range(12))
def test_eliminating_leaves_keeps_the_inertia_and_the_solution(seed):
    random = np.random.default_rng(seed)
    matrix = np.diag(random.normal(size=15))
    matrix[:6, :6] += np.triu(random.normal(size=(6, 6)), 1)
    matrix[random.integers(3, size=6), np.arange(6, 12)] = random.normal(size=6)
    matrix[12, 13], matrix[6, 6] = 1, 0  # two that are tied only to each other; a zero pivot
    order = random.permutation(15)
    matrix = (matrix + np.triu(matrix, 1).T)[order][:, order]
    upper, right = upper_of(matrix), random.normal(size=15)
    factors = LeafElimination(upper)
    upper.data[upper.indptr[1:] - 1] = matrix.diagonal()
    assert factors.factor() == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    solution, _ = refine(factors.solve, matrix.dot, np.ones(15), right, 1e-12)
    np.testing.assert_allclose(matrix @ solution, right, atol=1e-9)


def test_lifting_mends_a_pivot_that_cancels():
    # Whichever comes first, what two equal unknowns or rows add to the rest swamps its diagonal.
    matrix = kkt_matrix(1e-12 * np.eye(2), [[1, 1], [1, 1]], 1e-12)
    assert Pivoting(upper_of(matrix), 2).factor(matrix.diagonal()) != 2
    factors, right = lifted(matrix, 2, strict=False), np.array([1.0, 1.0, 3.0, 3.0])
    assert factors.factor(matrix.diagonal()) == 2
    assert factors.way is Way.LIFTED
    solution, _ = refine(factors.solve, matrix.dot, np.ones(4), right, 1e-12)
    np.testing.assert_allclose(matrix @ solution, right, atol=1e-9)


def test_a_strict_factorisation_hides_no_slight_negative_curvature():
    matrix = kkt_matrix([[1e-8, 3e-8, 0], [3e-8, 1e-8, 0], [0, 0, 1]], [[0, 0, 1]], 1e-8)
    assert lifted(matrix, 1, strict=False).factor(matrix.diagonal()) == 1
    assert lifted(matrix, 1, strict=True).factor(matrix.diagonal()) == 2


@pytest.mark.parametrize("strict", [False, True])
def test_an_inertia_that_the_lift_spoils_is_counted_again(strict):
    matrix = kkt_matrix([[-1, 0], [0, 1]], [[1e-5, 0]], 1e-12)
    assert lifted(matrix, 1, strict).factor(matrix.diagonal()) == 1
