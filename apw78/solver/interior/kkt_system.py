"""The sparse KKT system: its assembly, its inertia, and solves with it.

    [ H + diag(primal)        Jᵀ      ] [ Δx ]
    [        J           −diag(dual)  ] [ Δy ]  =  right-hand side

H is the Hessian of the Lagrangian and J the Jacobian. For a primal-dual step, `primal` holds z/s
of the bounds and the primal regularisation, and `dual` holds s/z of the inequality rows and the
dual regularisation. Other steps choose other diagonals, so the pattern never changes.
"""

import math
from time import perf_counter

import numpy as np
from scipy.sparse import csc_matrix

from apw78.arrays import Floats
from apw78.solver.evaluator import Evaluator
from apw78.solver.interior.iterative_refinement import USABLE_RESIDUAL, refine
from apw78.solver.interior.pivoting import Pivoting
from apw78.solver.problem import Pattern
from apw78.solver.vectors import all_finite

INFINITE_DIAGONAL = 1e40  # takes an unknown or a row out of the system
SOLVE_TOLERANCE = 1e-10  # the relative residual of a solve: well below the default `tol`
MAX_RESIDUAL = 1e-2  # a solve with a larger one need not even point downhill
OLD_FACTOR_STEPS = 3  # of refinement: more would cost as much as new factors


class KKTSystem:
    """Only the upper triangle is kept. By columns it is H, then J, in the order they come in."""

    def __init__(self, evaluator: Evaluator, hessian: Pattern) -> None:
        self.evaluator, self.unknowns = evaluator, evaluator.unknowns
        off = hessian.rows != hessian.columns
        self._off_entries, self._diagonal_entries = np.flatnonzero(off), np.flatnonzero(~off)
        self._diagonal_columns = hessian.rows[self._diagonal_entries]
        self._off_diagonal = Pattern(hessian.rows[off], hessian.columns[off])
        self._upper = self._assemble_pattern(self._off_diagonal)
        self._lower = self._upper.T
        self._lower.data = self._upper.data
        self.factors = Pivoting(self._upper, evaluator.rows)
        self._diagonal = self._residual_weights = np.zeros(0)
        self.hessian_diagonal = np.zeros(self.unknowns)
        self.seconds = 0.0  # of the last factorisation
        self.instabilities = 0  # wrong inertias of definite systems, which a larger δ_c would avoid
        self._has_overflowed = self._has_factors = False
        self.solve_failed = False  # a solve with the present factors was worthless

    def load(self, hessian: Floats | float, jacobian: Floats) -> None:
        """The entries of H and J. A number for H stands for that multiple of the unit matrix."""
        entries = self._upper.data
        entries[self._jacobian_places] = jacobian
        if isinstance(hessian, np.ndarray):
            entries[self._hessian_places] = hessian[self._off_entries]
            self.hessian_diagonal = np.zeros(self.unknowns)
            self.hessian_diagonal[self._diagonal_columns] = hessian[self._diagonal_entries]
        else:
            entries[self._hessian_places] = 0.0
            self.hessian_diagonal = np.full(self.unknowns, hessian)

    def product(self, dx: Floats) -> Floats:
        """H·dx, then J·dx."""
        product = self._off_diagonal_product(np.concatenate((dx, np.zeros(self.evaluator.rows))))
        product[: self.unknowns] += self.hessian_diagonal * dx
        return product

    def gershgorin_radii(self, scale: Floats) -> Floats:
        """|H|·scale without the diagonal."""
        rows, columns = self._off_diagonal.rows, self._off_diagonal.columns
        sizes = np.abs(self._upper.data[self._hessian_places])
        radii = np.bincount(rows, sizes * scale[columns], self.unknowns)
        return np.asarray(radii + np.bincount(columns, sizes * scale[rows], self.unknowns), float)

    def factor(
        self, primal: Floats, dual: Floats, definite: bool = False, strict: bool = False
    ) -> bool:
        """Say whether the inertia is that of a minimum: H + primal + Jᵀ·J/dual is definite.

        With `definite`, the caller knows that it is, so another inertia shows instability.
        With `strict`, slight curvature matters, so stability may not cost a change of H.
        A matrix that has overflowed has no inertia, and is not factorised.
        """
        if not self._set_diagonal(primal, dual):
            return False
        self.factors.choose(strict)
        negatives, rows = self._factor(), len(dual)
        # Each row gives a negative eigenvalue, so only instability can give fewer.
        while (negatives < rows or (definite and negatives > rows)) and self.factors.escalate():
            negatives = self._factor()
        self.instabilities += definite and negatives != rows
        return negatives == rows

    def solve(self, right: Floats, tolerance: float = SOLVE_TOLERANCE) -> Floats:
        """With iterative refinement. While that fails, it factorises again in a safer way."""
        if self._has_overflowed:
            self.solve_failed = True
            return np.full(len(right), np.nan)
        task = self.factors.solve, self._multiply, self._residual_weights, right, tolerance
        solution, residual = refine(*task)
        factors, best_way = self.factors, self.factors.way
        while not residual <= max(USABLE_RESIDUAL, tolerance) and factors.escalate():
            if self._factor() == self.evaluator.rows:
                other, other_residual = refine(*task)
                if other_residual < residual or math.isnan(residual):
                    solution, residual, best_way = other, other_residual, factors.way
        if factors.way is not best_way:
            factors.way = best_way
            self._factor()
        self.solve_failed = self.solve_failed or not residual <= MAX_RESIDUAL
        return solution

    def solve_with_old_factors(self, primal: Floats, dual: Floats, right: Floats) -> Floats | None:
        """With these diagonals, if the last matrix was so like this one that refinement will do."""
        if not (self._has_factors and self._set_diagonal(primal, dual)):
            return None
        task = self.factors.solve, self._multiply, self._residual_weights, right, SOLVE_TOLERANCE
        solution, residual = refine(*task, max_steps=OLD_FACTOR_STEPS)
        return solution if residual <= SOLVE_TOLERANCE else None

    def _set_diagonal(self, primal: Floats, dual: Floats) -> bool:
        """False if the matrix has overflowed."""
        self._diagonal = np.concatenate((self.hessian_diagonal + primal, -dual))
        self._has_overflowed = not (all_finite(self._diagonal) and all_finite(self._upper.data))
        if not self._has_overflowed:
            self._residual_weights = 1 / np.sqrt(np.maximum(np.abs(self._diagonal), 1.0))
            self.solve_failed = False
        return not self._has_overflowed

    def _assemble_pattern(self, hessian: Pattern) -> csc_matrix:
        """Patterns are sorted by row, so each entry only makes way for the diagonals before it."""
        jacobian, order = self.evaluator.jacobian_pattern, self.unknowns + self.evaluator.rows
        rows = np.concatenate((hessian.rows, jacobian.rows + self.unknowns))
        ends = np.cumsum(np.bincount(rows, minlength=order) + 1)
        places = np.arange(len(rows)) + rows
        self._hessian_places, self._jacobian_places = np.split(places, [len(hessian.rows)])
        columns = np.empty(len(rows) + order, dtype=np.intp)
        columns[places] = np.concatenate((hessian.columns, jacobian.columns))
        columns[ends - 1] = np.arange(order)
        return csc_matrix((np.zeros(len(columns)), columns, np.append(0, ends)), (order, order))

    def _factor(self) -> int:
        """The number of negative eigenvalues."""
        self.evaluator.check_time()
        began = perf_counter()
        negatives = self.factors.factor(self._diagonal)
        self.seconds, self._has_factors = perf_counter() - began, negatives == self.evaluator.rows
        return negatives

    def _off_diagonal_product(self, vector: Floats) -> Floats:
        product = self._upper @ vector
        product += self._lower @ vector
        return product

    def _multiply(self, vector: Floats) -> Floats:
        product = self._off_diagonal_product(vector)
        product += self._diagonal * vector
        return product
