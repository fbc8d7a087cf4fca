"""Eliminating the leaves of a symmetric matrix: the equations that are tied to only one other.

A control or a slack that enters one row is such a leaf. Its pivot d changes nothing but the
diagonal entry of its *stem*, by −a²/d, so there is no fill and no cancellation. A multifrontal
method would make a front for each, which costs far more than these few vector operations.
"""

import numpy as np
from scipy.sparse import csc_matrix

from apw78.arrays import Floats, Mask
from apw78.solver.interior.factorisation import SINGULAR, PivotedLDL, away_from_zero

MIN_LEAF_PIVOT = 1e-13  # a solve keeps three digits with it, and refinement finds the rest
MIN_LEAF_FRACTION = 0.1  # fewer are not worth the stability that pivoting them would give


def has_many_leaves(upper: csc_matrix) -> bool:
    return bool(_has_one_tie(upper).mean() >= MIN_LEAF_FRACTION)


def _has_one_tie(upper: csc_matrix) -> Mask:
    # The diagonal entry counts twice.
    return np.equal(np.bincount(upper.indices) + np.diff(upper.indptr), 3)


class LeafElimination:
    """Factors of `upper`, which has every diagonal entry. feral gets what the leaves leave."""

    def __init__(self, upper: csc_matrix) -> None:
        self._upper, order = upper, upper.shape[0]
        rows, columns = upper.indices, np.repeat(np.arange(order), np.diff(upper.indptr))
        has_one_tie = _has_one_tie(upper)
        self._ties = np.flatnonzero(has_one_tie[rows] != has_one_tie[columns])
        ends = rows[self._ties], columns[self._ties]
        self._leaves, stems = np.where(has_one_tie[ends[0]], ends, ends[::-1])
        in_core = np.ones(order, bool)
        in_core[self._leaves] = False
        self._core, position = np.flatnonzero(in_core), np.cumsum(in_core) - 1
        self._stems = position[stems]
        self._entries = np.flatnonzero(in_core[rows] & in_core[columns])
        starts = np.searchsorted(self._entries, np.append(upper.indptr[self._core], upper.nnz))
        parts = upper.data[self._entries], position[rows[self._entries]], starts
        self._matrix = csc_matrix(parts, (len(self._core),) * 2)
        self.of_core = PivotedLDL(self._matrix)

    def factor(self) -> int:
        """The number of negative eigenvalues."""
        entries, core = self._upper.data, self._matrix
        pivots, ties = entries[self._upper.indptr[self._leaves + 1] - 1], entries[self._ties]
        self._pivots = away_from_zero(pivots, MIN_LEAF_PIVOT)
        self._ratios = ties / self._pivots
        core.data[:] = entries[self._entries]
        core.data[core.indptr[1:] - 1] -= self._sum_by_stem(ties * self._ratios)
        negatives = self.of_core.factor()
        return SINGULAR if negatives == SINGULAR else negatives + int(np.count_nonzero(pivots < 0))

    def solve(self, right: Floats) -> Floats:
        of_leaves, solution = right[self._leaves], np.empty(len(right))
        reduced = right[self._core] - self._sum_by_stem(self._ratios * of_leaves)
        solution[self._core] = core = self.of_core.solve(reduced)
        solution[self._leaves] = of_leaves / self._pivots - self._ratios * core[self._stems]
        return solution

    def _sum_by_stem(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._stems, values, len(self._core)), dtype=float)
