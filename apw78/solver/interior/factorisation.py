"""Factorisations of a symmetric matrix whose pattern never changes.

Each holds the upper triangle, and `factor` reads the entries that it has at that moment. By
Sylvester's law, the D of LDLᵀ has the inertia of the matrix. Which LDLᵀ is quicker depends on the
*fill*, the entries of L: it is light for chains and bands, and heavy for grids.

feral has no wheel for some platforms. Without it, qdldl takes heavy fill too, and SuperLU pivots.
"""

from functools import partial

import numpy as np
import qdldl
from scipy.sparse import csc_matrix, diags, triu

from apw78.arrays import Floats
from apw78.solver.interior.per_thread import PerThread, this_thread
from apw78.solver.interior.threads import may_use_threads

try:
    import feral
except ImportError:
    feral = None

SINGULAR = -1  # in place of a count of negative eigenvalues
HEAVY_COLUMN_COUNT = 150  # the mean entries in a column of L at which the two take the same time
# Within both of these, even a random matrix is at most about that heavy.
SMALL_ORDER, SMALL_ENTRIES = 600, 3000
# Nested dissection costs about this many multiplications for each entry, so it is tried only
# when one factorisation costs more.
DISSECTION_WORK = 2e4
MIN_PARALLEL_ENTRIES = 20_000  # a smaller matrix is not worth looking up the limit on threads
# Least sizes of the diagonal, for unknowns and for rows, when eigenvalues are counted without
# pivoting. Larger ones are more stable, but would hide slight curvature or nearly dependent rows.
COUNTING_REGULARISATIONS = (1e-9, 1e-9), (1e-9, 1e-6), (1e-12, 1e-12)


def has_feral() -> bool:
    return feral is not None


def pivoted(upper: csc_matrix, rows: int, regularised: bool = True) -> "PivotedLDL | PivotedLU":
    """The best that is installed, for a KKT matrix that ends in `rows` rows."""
    return PivotedLDL(upper, regularised) if has_feral() else PivotedLU(upper, rows)


def away_from_zero(pivots: Floats, least: float) -> Floats:
    """Each keeps its sign, and zero counts as positive."""
    return np.where(pivots < 0, np.minimum(pivots, -least), np.maximum(pivots, least))


def has_surely_light_fill(upper: csc_matrix) -> bool:
    """By a band ordering, at a twentieth of the cost of a real analysis. Dense rows go last."""
    order = upper.shape[0]
    if order <= HEAVY_COLUMN_COUNT or (order <= SMALL_ORDER and upper.nnz <= SMALL_ENTRIES):
        return True
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # it loads scipy.linalg, which is slow

    graph = csc_matrix((np.ones(upper.nnz, np.int8), upper.indices, upper.indptr), upper.shape)
    graph = graph + graph.T
    sparse = np.diff(graph.indptr) <= HEAVY_COLUMN_COUNT
    if (dense_rows := order - np.count_nonzero(sparse)) >= HEAVY_COLUMN_COUNT:
        return False
    if dense_rows:
        graph = graph[sparse][:, sparse]
    permutation = reverse_cuthill_mckee(graph, symmetric_mode=True)
    place = np.empty_like(permutation)
    place[permutation] = np.arange(len(permutation))
    band = place - np.minimum.reduceat(place[graph.indices], graph.indptr[:-1])
    return bool(dense_rows + band.max() <= HEAVY_COLUMN_COUNT)


class UnpivotedLDL:
    """qdldl: no pivoting, so very quick with light fill, but stable only if quasi-definite."""

    def __init__(self, upper: csc_matrix) -> None:
        self._upper = upper
        self._solver: qdldl.Solver | None = None

    def factor(self) -> int:
        """The number of negative eigenvalues."""
        if self._solver is None:
            try:
                self._solver = qdldl.Solver(self._upper, upper=True)
            except RuntimeError:
                return SINGULAR
        else:
            self._solver.update(self._upper, upper=True)
        pivots = self._solver.factors()[1]
        # `update` stops at a zero pivot without saying so.
        if not (pivots.all() and np.isfinite(pivots.sum())):
            return SINGULAR
        return int(np.count_nonzero(pivots < 0))

    def solve(self, right: Floats) -> Floats:
        assert self._solver is not None
        return self._solver.solve(right)


class PivotedLDL:
    """feral: multifrontal with 2×2 pivots, so more stable, and quicker with heavy fill."""

    def __init__(self, upper: csc_matrix, regularised: bool = True) -> None:
        self._upper, self._regularised = upper, regularised
        places = csc_matrix((np.arange(upper.nnz), upper.indices, upper.indptr), upper.shape)
        lower = places.tocsr()
        self._order = lower.data
        pattern = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        self._matrix = feral.CscMatrix(upper.shape[0], *pattern, upper.data[self._order])
        self._use_ordering("amf")

    def review_fill(self) -> bool:
        """After a factorisation: improve the ordering, and say whether the fill is heavy."""
        if (analysis := self._solvers.get().symbolic()) is None:
            return True
        counts = np.asarray(analysis.col_counts, dtype=float)
        work = counts @ counts
        if work > DISSECTION_WORK * self._upper.nnz:
            other = np.asarray(feral.analyze(self._matrix, ordering="metis").col_counts, float)
            if other @ other < work:
                self._use_ordering("metis")
        return bool(work > HEAVY_COLUMN_COUNT * counts.sum())

    def factor(self) -> int:
        """The number of negative eigenvalues."""
        self._matrix.set_values(self._upper.data[self._order])
        try:
            solver, self._factoring_thread = self._solvers.get(), this_thread()
            status, inertia = solver.factor(self._matrix)
        except feral.FeralError:
            return SINGULAR
        failed = status != feral.FactorStatus.SUCCESS or inertia.n_zero
        return SINGULAR if failed else int(inertia.n_neg)

    def solve(self, right: Floats) -> Floats:
        solver = self._solvers.get()
        if self._factoring_thread != this_thread():
            solver.factor(self._matrix)
            self._factoring_thread = this_thread()
        return solver.solve(right)

    def _use_ordering(self, ordering: str) -> None:
        # Pivots stay in their front: delayed ones can turn 10 ms into a minute, with no way out.
        static = {"static_pivoting": True, "fma": True} if self._regularised else {}
        # The threads live as long as the factors, so only those of a running solve get any.
        large = self._regularised and self._upper.nnz >= MIN_PARALLEL_ENTRIES
        parallel = large and may_use_threads()
        self._solvers = PerThread(
            partial(feral.Solver, parallel=parallel, ordering=ordering, **static)
        )
        self._factoring_thread = 0, 0


class PivotedLU:
    """SuperLU: stable solves, but no inertia. qdldl counts that in a quasi-definite neighbour."""

    def __init__(self, upper: csc_matrix, rows: int) -> None:
        self._upper, self._rows = upper, rows

    def factor(self) -> int:
        """The number of negative eigenvalues."""
        from scipy.sparse.linalg import splu

        negatives = self._count_negatives()
        whole = (self._upper + triu(self._upper, 1).T).tocsc()
        # A dense row that became an early pivot would fill the factors, so it is made small.
        counts = np.diff(whole.indptr)
        self._weights = np.where(counts > HEAVY_COLUMN_COUNT, 1.0 / np.maximum(counts, 1) ** 2, 1.0)
        try:
            self._solver = splu((diags(self._weights) @ whole).tocsc())
        except RuntimeError:
            return SINGULAR
        return negatives

    def solve(self, right: Floats) -> Floats:
        return self._solver.solve((right.T * self._weights).T)

    def _count_negatives(self) -> int:
        diagonal, counts = self._upper.diagonal(), []
        primal, dual = np.split(diagonal, [len(diagonal) - self._rows])
        for of_unknowns, of_rows in COUNTING_REGULARISATIONS:
            lifted = np.append(away_from_zero(primal, of_unknowns), -away_from_zero(-dual, of_rows))
            neighbour = (triu(self._upper, 1) + diags(lifted)).tocsc()
            counts.append(UnpivotedLDL(neighbour).factor())
            if counts[-1] == self._rows:
                break
        return min(counts, key=lambda count: abs(count - self._rows))
