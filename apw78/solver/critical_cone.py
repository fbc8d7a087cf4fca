"""The critical cone at a KKT point: the feasible directions that cost nothing to first order.

    normal·d  = 0    for equalities and strongly active inequalities, which have a multiplier
    normal·d <= 0    for weakly active inequalities, which have none

A *face* of the cone holds some of the weakly active ones as equalities too. The *reduced Hessian*
is the Lagrangian's curvature on the cone's span, and each method has its own linear algebra for it.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.point import Point
from apw78.solver.state import State
from apw78.solver.tolerances import ACTIVITY_TOLERANCE, WEAK_MULTIPLIER_TOLERANCE
from apw78.solver.vectors import any_true, norm_inf

# A stiff unknown gets shorter units, in which its curvature is this many objective floors, so
# that it does not drown that of the others.
MAX_SCALED_CURVATURE, MIN_SCALE = 1e4, 1e-100

Projector = Callable[[Floats], Floats]


class CriticalCone:
    """At the current point, whose Hessian has this `diagonal`.

    Attributes:
        scale: The unit of each unknown.
        floor: A change in the objective that matters.
        gradient: That of the Lagrangian, with 0 for the unknowns that are not free.
        gradient_terms: The size of the terms that cancel in it, for a step of `scale`.
        free: The unknowns that are not at a strongly active bound.
        weak_sides: -1 at a weakly active lower bound, 1 at an upper one, and otherwise 0.
        strong_rows: The rows that must stay at 0.
        weak_rows: The rows that may fall, but not rise.
    """

    def __init__(self, state: State, diagonal: Floats) -> None:
        self.state, evaluator, point = state, state.evaluator, state.point
        state.termination.note_curvature(point.x, diagonal)
        self.floor = state.termination.objective_floor()
        reach = np.sqrt(MAX_SCALED_CURVATURE * self.floor / np.abs(diagonal))
        self.scale = np.minimum(evaluator.magnitudes(point.x), np.maximum(reach, MIN_SCALE))
        self.gradient = evaluator.lagrangian_gradient(point, state.multipliers)
        self.gradient_terms = np.abs(point.gradient) * self.scale
        self.free, self.weak_sides = np.ones(len(reach), bool), np.zeros(len(reach))
        self.strong_rows = evaluator.multiplier_floor < 0
        self.weak_rows, self._row_sizes = np.zeros(evaluator.rows, bool), np.zeros(evaluator.rows)
        if evaluator.rows:
            self._classify_rows()
        if evaluator.has_bounds:
            self._classify_bounds()

    def third_derivatives(self, diagonal_change: Floats, earlier_x: Floats) -> Floats:
        """In these units, from how the Hessian's diagonal has changed since `earlier_x`."""
        distance = norm_inf((self.state.point.x - earlier_x) / self.scale)
        return np.abs(diagonal_change) * self.scale**2 / (distance or np.inf)

    def inward(self) -> Floats:
        """For each unknown, the sign of a move away from the weakly active constraints, or 0."""
        weights = np.where(self.weak_rows & (self._row_sizes > 0), 1 / self._row_sizes, 0.0)
        of_rows = np.sign(self.state.evaluator.transpose_product(self.state.point, weights))
        return -np.where(self.weak_sides, self.weak_sides, of_rows)

    def held_at(self, point: Point) -> tuple[Mask, Mask]:
        """The rows that a step back from a trial point must meet, and the unknowns it may move."""
        evaluator = self.state.evaluator
        inside = (point.x > evaluator.lower) & (point.x < evaluator.upper)
        return self.strong_rows | (point.row_violations > 0), self.free & inside

    def _classify_rows(self) -> None:
        state, evaluator, point = self.state, self.state.evaluator, self.state.point
        pattern = evaluator.jacobian_pattern
        entries = np.abs(point.jacobian) * self.scale[pattern.columns]
        products = entries * np.abs(state.multipliers)[pattern.rows]
        self.gradient_terms += np.bincount(pattern.columns, products, evaluator.unknowns)
        if evaluator.inequalities:
            self.strong_rows[pattern.rows[products > self._negligible()[pattern.columns]]] = True
            self._row_sizes += np.bincount(pattern.rows, entries, evaluator.rows)
            active = point.rows >= -ACTIVITY_TOLERANCE * self._row_sizes
            self.weak_rows = active & ~self.strong_rows

    def _classify_bounds(self) -> None:
        evaluator, x, sides = self.state.evaluator, self.state.point.x, self.weak_sides
        near = ACTIVITY_TOLERANCE * self.state.termination.magnitudes(x)
        sides[evaluator.upper - x <= near] = 1.0
        sides[x - evaluator.lower <= near] = -1.0
        if any_true(sides):
            self.free = (sides == 0) | (np.abs(self.gradient) * self.scale <= self._negligible())
            self.gradient, self.weak_sides = self.gradient * self.free, sides * self.free

    def _negligible(self) -> Floats:
        """For each unknown, the largest term that a weak multiplier has in its gradient."""
        return WEAK_MULTIPLIER_TOLERANCE * (self.gradient_terms + self.floor)


class ReducedHessian(Protocol):
    """What the second-order check asks of a method. Every vector has an entry for each unknown."""

    cone: CriticalCone

    def newton_step(self) -> Floats:
        """To the stationary point, over the directions whose curvature is more than rounding."""

    def is_positive(self) -> bool:
        """Whether the curvature is clearly positive in every direction."""

    def negative_directions(self) -> Iterator[Floats]:
        """Directions in the cone whose curvature is negative."""

    def flat_projectors(self) -> Iterator[Projector]:
        """Each keeps the part of a move whose curvature is too near zero to tell its sign."""

    def null_part(self, move: Floats) -> Floats:
        """The part of a move that has no curvature at all, as far as rounding lets that be seen."""

    def tangent(self, move: Floats) -> Floats:
        """The part of a move that keeps to the strongly active constraints."""

    def valley_step(self, gradient: Floats) -> Floats:
        """Newton's step for this gradient, over the directions of clearly positive curvature."""

    def normal_step(self, point: Point) -> Floats:
        """The shortest step from a trial point to its linearised constraints."""
