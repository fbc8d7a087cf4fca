"""The sparse factorisations, and the refinement of their solutions."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy.sparse import csc_matrix

from apw78.solver.interior.factorisation import (
    SINGULAR,
    PivotedLDL,
    PivotedLU,
    UnpivotedLDL,
    has_feral,
    has_surely_light_fill,
)
from apw78.solver.interior.iterative_refinement import refine

needs_feral = pytest.mark.skipif(not has_feral(), reason="feral-solver is not installed")


@pytest.mark.parametrize(
    "kind", [UnpivotedLDL, pytest.param(PivotedLDL, marks=needs_feral), partial(PivotedLU, rows=0)]
)
def test_factors_follow_the_entries(kind: type) -> None:
    upper = csc_matrix(np.array([[2.0, 1.0], [0.0, 3.0]]))
    factors = kind(upper)
    assert factors.factor() == 0
    upper.data[:] = 1, 2, 1
    assert factors.factor() == 1
    np.testing.assert_allclose(factors.solve(np.array([5.0, 4.0])), [1, 2])
    upper.data[:] = 0
    assert factors.factor() == SINGULAR


@pytest.mark.parametrize("seed", range(8))
def test_superlu_and_qdldl_give_the_inertia_of_an_unregularised_kkt_matrix(seed: int) -> None:
    random = np.random.default_rng(seed)
    curvature = np.diag(random.choice([-1.0, 0.0, 1.0, 2.0, 3.0], 6))
    rows = random.normal(size=(4, 6))
    matrix = np.block([[curvature, rows.T], [rows, np.zeros((4, 4))]])
    factors = PivotedLU(csc_matrix(np.triu(matrix)), rows=4)
    assert factors.factor() == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    np.testing.assert_allclose(matrix @ factors.solve(np.eye(10)), np.eye(10), atol=1e-9)


def test_superlu_counts_a_slight_negative_curvature() -> None:
    upper = csc_matrix([[-1e-8, 0.0, 0.0], [0.0, 1.0, 1.0], [0.0, 0.0, -1e-8]])
    assert PivotedLU(upper, rows=1).factor() == 2


@needs_feral
def test_only_full_factors_have_heavy_fill() -> None:
    full = np.triu(np.ones((400, 400)))
    arrow = full - np.triu(full, 3)
    arrow[0] = 1
    for matrix, heavy in ((full, True), (arrow, False)):
        factors = PivotedLDL(csc_matrix(matrix))
        factors.factor()
        assert factors.review_fill() == heavy
        assert has_surely_light_fill(csc_matrix(matrix)) != heavy


def test_refinement_mends_a_large_error_in_the_factors() -> None:
    diagonal, wrong = np.array([1.0, 2.0, 1e-6]), np.array([1.0, 2.0, 1.0])
    ones = np.ones(3)
    solution, error = refine(lambda r: r / wrong, lambda x: diagonal * x, ones, ones, 1e-10)
    assert error < 1e-9
    np.testing.assert_allclose(solution, 1 / diagonal)


def test_pivoted_factors_serve_another_thread() -> None:
    pytest.importorskip("feral")
    factors = PivotedLDL(csc_matrix([[2.0, 1.0], [0.0, -3.0]]))
    assert factors.factor() == 1
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(factors.solve, np.array([3.0, -2.0])).result() == pytest.approx([1, 1])
        assert pool.submit(factors.factor).result() == 1
    assert factors.solve(np.array([2.0, 1.0])) == pytest.approx([1, 0])
