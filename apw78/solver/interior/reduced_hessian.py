"""The reduced Hessian of a large problem, which is never formed. `second_order_check.py` uses it.

Everything comes from solves with H + shift·M on the null space of the constraints that are held,
where the diagonal M holds each unknown's own curvature. The inertia of the KKT matrix says whether
that is positive definite, and inverse iteration finds directions of low curvature.
"""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.critical_cone import CriticalCone, Projector
from apw78.solver.interior.kkt_system import INFINITE_DIAGONAL, SOLVE_TOLERANCE, KKTSystem
from apw78.solver.point import Point
from apw78.solver.state import State
from apw78.solver.tolerances import (
    ACTIVITY_TOLERANCE,
    THIRD_DERIVATIVE_BOUND,
    ZERO_GUARD,
)
from apw78.solver.vectors import norm_inf

# Shifts that stand clear of the rounding in the factors, on either side of zero.
MIN_POSITIVE_CURVATURE, MIN_NEGATIVE_CURVATURE = 1e-9, 1e-7
NEWTON_SHIFT = 1e-13  # keeps the matrix regular where there is no curvature at all
NULL_SHIFT = 1e-10  # less curvature than this is none
# Curvature below this counts as flat too, as it does a little way off a point of inflection.
SLIGHT_CURVATURE = 1e-2
MAX_NEGATIVE_CURVATURE = 1e8  # the top of the range in which the lowest eigenvalue is sought
# Inverse iteration from a shift within this ratio of the eigenvalue gains threefold each sweep.
SHIFT_RATIO, MAX_SWEEPS = 1.5, 20
# Each sweep divides a direction by the ratio of its curvature to the shift. That also goes for
# what an earlier solve has left, so only the last needs a small residual.
FLAT_SWEEP_TOLERANCES = 1e-3, 1e-3, SOLVE_TOLERANCE
MAX_FACES = 4  # of the critical cone, each with more weakly active inequalities held
FACE_FACTORISATIONS = 20  # time for so many must be left: a first-order point beats a time limit

Shift = Floats | float  # of M: one for each unknown, or one for all


class SparseReducedHessian:
    """With the exact Hessian. `regularisation` is the δ_c of the rows that are held."""

    def __init__(self, state: State, system: KKTSystem, regularisation: float) -> None:
        self.state, self._system, self._regularisation = state, system, regularisation
        self._hessian: Floats | float = 0.0
        if state.evaluator.has_hessian:
            self._hessian = state.evaluator.hessian(state.point, 1.0, state.multipliers)
        earlier_diagonal = system.hessian_diagonal
        system.load(self._hessian, state.point.jacobian)
        cone = self.cone = CriticalCone(state, system.hessian_diagonal)
        self._magnitudes = state.evaluator.magnitudes(state.point.x)
        self._unit = cone.floor if cone.floor > ZERO_GUARD else 1.0
        self._metric = np.abs(system.hessian_diagonal) + self._unit / self._magnitudes**2
        self._factored: Shift | None = None  # that of the factors, if they are of the span
        self._is_positive = False  # as far as is known
        # The curvature may change on the way that is left to the exact stationary point.
        third = cone.third_derivatives(system.hessian_diagonal - earlier_diagonal, state.earlier_x)
        third = np.maximum(third * state.evaluator.has_hessian, self._unit)
        change = np.sqrt(THIRD_DERIVATIVE_BOUND * third * np.abs(cone.gradient) * cone.scale)
        self._doubt = np.fmin(change / (cone.scale**2 * self._metric), MAX_NEGATIVE_CURVATURE)
        self._slight = SLIGHT_CURVATURE + self._doubt

    def newton_step(self) -> Floats:
        cone = self.cone
        if not cone.gradient.any():
            return cone.gradient
        if self._is_positive:  # so it is regular, and as a rule close to the last one factorised
            right = np.concatenate((cone.gradient, np.zeros(len(cone.strong_rows))))
            diagonals = self._diagonals(NEWTON_SHIFT, cone.strong_rows, cone.free)
            if (step := self._system.solve_with_old_factors(*diagonals, right)) is not None:
                return -step[: len(cone.gradient)]
        return -self._solve(NEWTON_SHIFT, cone.gradient)

    def is_positive(self) -> bool:
        cone, margin = self.cone, np.maximum(MIN_POSITIVE_CURVATURE, self._doubt)
        # By Gershgorin's theorem, a dominant diagonal needs no factorisation.
        scale = cone.free / np.sqrt(self._metric)
        diagonal = (self._system.hessian_diagonal - margin * self._metric) * scale
        is_dominant = (diagonal > self._system.gershgorin_radii(scale))[cone.free].all()
        self._is_positive = bool(is_dominant) or self._factor(-margin, cone.strong_rows, cone.free)
        return self._is_positive

    def negative_directions(self) -> Iterator[Floats]:
        """The weakly active constraints that one crosses are held for the next."""
        cone, rows, free = self.cone, self.cone.strong_rows, self.cone.free
        for _ in range(MAX_FACES):
            if not self._has_time() or (direction := self._negative_direction(rows, free)) is None:
                return
            direction = direction / norm_inf(direction / self._magnitudes)
            of_rows = self._system.product(direction)[len(direction) :] * (cone.weak_rows & ~rows)
            of_bounds = cone.weak_sides * direction * free / self._magnitudes
            if of_rows @ np.abs(of_rows) + of_bounds @ np.abs(of_bounds) > 0:  # more inward first
                direction, of_rows, of_bounds = -direction, -of_rows, -of_bounds
            yield from (direction, -direction)
            crossed, stopped = of_rows > ACTIVITY_TOLERANCE, of_bounds > ACTIVITY_TOLERANCE
            if not (crossed.any() or stopped.any()):
                return
            rows, free = rows | crossed, free & ~stopped

    def flat_projectors(self) -> Iterator[Projector]:
        for shift in (MIN_NEGATIVE_CURVATURE, self._slight):
            if self._has_time():
                yield partial(self._filter, shift)

    def null_part(self, move: Floats) -> Floats:
        return self._filter(NULL_SHIFT, move)

    def tangent(self, move: Floats) -> Floats:
        return self._filter(MAX_NEGATIVE_CURVATURE, move)

    def valley_step(self, gradient: Floats) -> Floats:
        step = -self._solve(self._slight, gradient)
        return step - self._filter(self._slight, step)

    def normal_step(self, point: Point) -> Floats:
        rows, movable = self.cone.held_at(point)
        self._system.load(0.0, point.jacobian)
        self._factor_loaded(1.0, rows, movable)
        return self._solve_factored(np.zeros(len(point.x)), -point.rows * rows)

    def _has_time(self) -> bool:
        left = self.state.evaluator.deadline - perf_counter()
        return left > FACE_FACTORISATIONS * self._system.seconds

    def _negative_direction(self, rows: Mask, free: Mask) -> Floats | None:
        """Bisect for a shift that just makes the Hessian definite, and iterate with that.

        Stopping early leaves a mixture of the directions that lead down, so all are left at once.
        """
        low, high = MIN_NEGATIVE_CURVATURE, MAX_NEGATIVE_CURVATURE
        if self._factor(low, rows, free):
            return None
        while high > SHIFT_RATIO * low:
            middle = (low * high) ** 0.5
            low, high = (low, middle) if self._factor(middle, rows, free) else (middle, high)
        direction = self._random_move()
        for _ in range(MAX_SWEEPS if self._factor(high, rows, free) else 0):
            direction = high * self._solve_factored(self._metric * direction)
            curvature = direction @ self._system.product(direction)[: len(direction)]
            if curvature < -0.25 * low * (self._metric * direction) @ direction:
                return direction
        return None

    def _random_move(self) -> Floats:
        return np.random.default_rng(0).standard_normal(len(self._metric)) / np.sqrt(self._metric)

    def _filter(self, shift: Shift, move: Floats) -> Floats:
        for tolerance in FLAT_SWEEP_TOLERANCES:
            move = shift * self._solve(shift, self._metric * move, tolerance)
        return move

    def _solve(self, shift: Shift, right: Floats, tolerance: float = SOLVE_TOLERANCE) -> Floats:
        """With H + shift·M, on the span of the cone."""
        if shift is not self._factored:
            self._factor(shift, self.cone.strong_rows, self.cone.free)
            self._factored = shift
        return self._solve_factored(right, tolerance=tolerance)

    def _factor(self, shift: Shift, rows: Mask, free: Mask) -> bool:
        """Says whether H + shift·M is positive definite on that face."""
        self._system.load(self._hessian, self.state.point.jacobian)
        return self._factor_loaded(shift, rows, free)

    def _factor_loaded(self, shift: Shift, rows: Mask, free: Mask) -> bool:
        self._factored = None
        return self._system.factor(*self._diagonals(shift, rows, free), strict=True)

    def _diagonals(self, shift: Shift, rows: Mask, free: Mask) -> tuple[Floats, Floats]:
        primal = np.where(free, shift * self._metric, INFINITE_DIAGONAL)
        # A huge shift would overpower rows that are held only as firmly as δ_c allows.
        firmness = self._regularisation / max(1.0, float(np.max(shift)))
        return primal, np.where(rows, firmness, INFINITE_DIAGONAL)

    def _solve_factored(
        self, primal: Floats, dual: Floats | None = None, tolerance: float = SOLVE_TOLERANCE
    ) -> Floats:
        dual = np.zeros(self.state.evaluator.rows) if dual is None else dual
        return self._system.solve(np.concatenate((primal, dual)), tolerance)[: len(primal)]
