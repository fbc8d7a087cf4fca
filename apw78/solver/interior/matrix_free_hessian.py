"""The reduced Hessian of `reduced_hessian.py`, for a problem that has no second derivatives.

Conjugate gradients solve with it and find its negative curvature, from differences of the gradient.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.critical_cone import Projector
from apw78.solver.interior.kkt_system import SOLVE_TOLERANCE, KKTSystem
from apw78.solver.interior.reduced_hessian import (
    MIN_NEGATIVE_CURVATURE,
    Shift,
    SparseReducedHessian,
)
from apw78.solver.state import State
from apw78.solver.tolerances import DIFFERENCE_STEP
from apw78.solver.vectors import norm_inf

# Conjugate gradients may take as many gradients as the solve took values, and at least this many.
MIN_PRODUCTS, PRODUCT_TOLERANCE = 50, 1e-5
UNIT_SHIFT = 1.0


class MatrixFreeReducedHessian(SparseReducedHessian):
    """Without a Hessian. The factors hold M alone, and so only project onto the null space."""

    def __init__(self, state: State, system: KKTSystem, regularisation: float) -> None:
        super().__init__(state, system, regularisation)
        self._max_products = max(MIN_PRODUCTS, state.evaluator.counts.functions)

    def is_positive(self) -> bool:
        return False

    def newton_step(self) -> Floats:
        """None is claimed: differences are too coarse to improve on the termination test."""
        return np.zeros(len(self._metric))

    def flat_projectors(self) -> Iterator[Projector]:
        yield partial(self._filter, self._slight)

    def _negative_direction(self, rows: Mask, free: Mask) -> Floats | None:
        self._factor(1.0, rows, free)
        right = self._metric * self._random_move()
        direction, is_negative = self._conjugate_gradients(MIN_NEGATIVE_CURVATURE, right)
        return direction if is_negative else None

    def _solve(self, shift: Shift, right: Floats, tolerance: float = SOLVE_TOLERANCE) -> Floats:
        super()._solve(UNIT_SHIFT, right)
        return self._conjugate_gradients(shift, right)[0]

    def _conjugate_gradients(self, shift: Shift, right: Floats) -> tuple[Floats, bool]:
        """The solution and False, or a direction of negative curvature and True."""
        solution, direction = np.zeros(len(right)), self._solve_factored(right)
        residual = self._metric * direction
        first = norm = residual @ direction
        for _ in range(self._max_products):
            if not norm > PRODUCT_TOLERANCE**2 * first:
                break
            product = self._product(direction) + shift * self._metric * direction
            if (curvature := direction @ product) <= 0:
                return direction, True
            solution = solution + norm / curvature * direction
            projected = self._solve_factored(residual - norm / curvature * product)
            residual = self._metric * projected
            previous, norm = norm, residual @ projected
            direction = projected + norm / previous * direction
        return solution, False

    def _product(self, direction: Floats) -> Floats:
        """H·direction. A part that would leave the bounds is differenced the other way."""
        evaluator, x, multipliers = self.state.evaluator, self.state.point.x, self.state.multipliers
        step = DIFFERENCE_STEP / norm_inf(direction / self.state.termination.magnitudes(x))
        move = step * direction
        blocked = evaluator.project(x + move) != x + move
        ahead = evaluator.lagrangian_gradient_at(x + move * ~blocked, 1.0, multipliers)
        if blocked.any():
            back = evaluator.lagrangian_gradient_at(x - move * blocked, 1.0, multipliers)
        else:
            back = evaluator.lagrangian_gradient(self.state.point, multipliers)
        return (ahead - back) / step
