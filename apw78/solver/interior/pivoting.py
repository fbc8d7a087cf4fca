"""How the KKT matrix is factorised: in the cheapest way that has lately proved stable.

    light fill    PLAIN, then LIFTED, then PIVOTED
    heavy fill    WITHOUT_LEAVES if there are many, then PIVOTED

Without pivoting, a row's δ_c may become a pivot and add 1/δ_c to the diagonal of its unknowns.
Their own entries are then lost in rounding if they are below ε/δ_c, and a later pivot cancels to
zero. Lifting both diagonals prevents that (*static regularisation*), and refinement against the
true matrix makes up the change.

A larger δ_c holds the rows less firmly, which can spoil the inertia but never mend it. So an
inertia that it may have spoilt is counted again with pivoting. A lifted Hessian could hide slight
negative curvature, so for a *strict* factorisation only δ_c is lifted, and further.
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix

from apw78.arrays import Floats
from apw78.solver.interior.factorisation import (
    PivotedLDL,
    PivotedLU,
    UnpivotedLDL,
    away_from_zero,
    has_feral,
    has_surely_light_fill,
    pivoted,
)
from apw78.solver.interior.leaves import LeafElimination, has_many_leaves

MIN_PIVOT = 1e-9  # without pivoting, a smaller diagonal entry of an unknown wipes out its rows
LIFTED_PRIMAL, LIFTED_DUAL = 1e-7, 1e-8  # their product is a few units of rounding
STRICT_DUAL = 1e-6  # as is that of this and MIN_PIVOT
FIRST_SPELL = 4  # factorisations in a safer way after an instability; doubled each time


class Way(IntEnum):
    PLAIN = 0
    LIFTED = 1
    WITHOUT_LEAVES = 2
    PIVOTED = 3


class Pivoting:
    """Factors of `upper`, a KKT matrix that ends in `rows` rows and has zeros for its diagonal."""

    def __init__(self, upper: csc_matrix, rows: int) -> None:
        self._upper, self._rows, self._diagonal_places = upper, rows, upper.indptr[1:] - 1
        self._unpivoted, self._cheapest = UnpivotedLDL(upper), Way.PLAIN
        # Only feral is quicker with heavy fill, which is assumed until a factorisation shows.
        self._fill_is_known = not has_feral() or has_surely_light_fill(upper)
        if not self._fill_is_known:
            self._cheapest = Way.WITHOUT_LEAVES if has_many_leaves(upper) else Way.PIVOTED
        self.way, self.factorisations, self._is_strict = self._cheapest, 0, False
        self._spells = dict.fromkeys(Way, FIRST_SPELL)
        self._ends: dict[Way, int] = {}  # of the latest spells

    @property
    def has_heavy_fill(self) -> bool:
        return self._cheapest is not Way.PLAIN

    def choose(self, strict: bool) -> None:
        """The way for a new matrix."""
        if self.factorisations and not self._fill_is_known:
            self._review_fill()
        running = (way for way, end in self._ends.items() if self.factorisations < end)
        self.way, self._is_strict = max(running, default=self._cheapest), strict
        if strict and not self.has_heavy_fill:
            self.way = min(self.way, Way.LIFTED)

    def escalate(self) -> bool:
        """Take a safer way, if there is one. With no rows, a definite matrix needs none."""
        if self.way is Way.PIVOTED or not self._rows:
            return False
        self.way = Way.LIFTED if self.way is Way.PLAIN else Way.PIVOTED
        self._ends[self.way] = self.factorisations + self._spells[self.way]
        self._spells[self.way] *= 2
        return True

    def factor(self, diagonal: Floats) -> int:
        """The number of negative eigenvalues."""
        lifted, rows = self._regularised(diagonal), self._rows
        negatives = self._factor(lifted)
        if self.way is Way.LIFTED and negatives > rows and (lifted < diagonal)[-rows:].any():
            self.way = Way.PIVOTED
            negatives = self._factor(diagonal)
        return negatives

    def solve(self, right: Floats) -> Floats:
        return self._factors.solve(right)

    @property
    def _factors(self) -> UnpivotedLDL | LeafElimination | PivotedLDL | PivotedLU:
        if self.way <= Way.LIFTED:
            return self._unpivoted
        return self._pivoted if self.way is Way.PIVOTED else self._without_leaves

    @cached_property
    def _pivoted(self) -> PivotedLDL | PivotedLU:
        return pivoted(self._upper, self._rows)

    @cached_property
    def _without_leaves(self) -> LeafElimination:
        return LeafElimination(self._upper)

    def _review_fill(self) -> None:
        first = self._pivoted if self._cheapest is Way.PIVOTED else self._without_leaves.of_core
        assert isinstance(first, PivotedLDL)
        self._fill_is_known = True
        if not first.review_fill():
            self._cheapest = Way.PLAIN

    def _factor(self, diagonal: Floats) -> int:
        self._upper.data[self._diagonal_places] = diagonal
        negatives = self._factors.factor()
        self._upper.data[self._diagonal_places] = 0.0
        self.factorisations += 1
        return negatives

    def _regularised(self, diagonal: Floats) -> Floats:
        if self.way > Way.LIFTED or not self._rows:
            return diagonal
        primal, dual = diagonal[: -self._rows], diagonal[-self._rows :]
        if self.way is Way.LIFTED:
            dual = np.minimum(dual, -STRICT_DUAL if self._is_strict else -LIFTED_DUAL)
        if self.way is Way.LIFTED and not self._is_strict:
            primal = away_from_zero(primal, LIFTED_PRIMAL)
        else:
            primal = np.where(primal < 0, primal, np.maximum(primal, MIN_PIVOT))
        return np.concatenate((primal, dual))
