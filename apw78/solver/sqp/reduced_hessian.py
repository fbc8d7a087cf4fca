"""The reduced Hessian of a small problem, by its eigenvalues. `second_order_check.py` uses it."""

from collections.abc import Iterator

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.critical_cone import CriticalCone, Projector
from apw78.solver.point import Point
from apw78.solver.sqp.derivatives import finite_difference_hessian, hessian_at, jacobian_at
from apw78.solver.sqp.linear_algebra import Subspaces, eigendecomposition, least_squares, row_norms
from apw78.solver.state import State
from apw78.solver.tolerances import (
    DIFFERENCE_STEP,
    ROUNDING_ERROR,
    ROUNDING_MARGIN,
    THIRD_DERIVATIVE_BOUND,
)
from apw78.solver.vectors import all_true, any_true, norm_inf

NEGATIVE_CURVATURE_TOLERANCE = 1e-9  # of the largest curvature: what is more than rounding
DIFFERENCE_ERROR = ROUNDING_MARGIN * DIFFERENCE_STEP  # relative, of a finite-difference Hessian
NULL_CURVATURE = 1e-7  # of the objective: with less, a relative step of 1 changes no printed digit
MAX_FACES = 40  # the exact test of curvature on a cone is NP-hard, so only so many are searched
DIRECTIONS_PER_FACE = 2  # the eigenvectors of lowest curvature
CONE_TOLERANCE = 1e-8  # a unit direction may cross a weakly active constraint by this much


class DenseReducedHessian:
    """`earlier` is the last x at which the Hessian was evaluated, and that Hessian.

    Its own vectors are in the units of the cone, with entries only for the free unknowns.
    """

    def __init__(self, state: State, earlier: tuple[Floats, Floats] | None) -> None:
        self.state, evaluator, point = state, state.evaluator, state.point
        if evaluator.has_hessian:
            hessian, error = hessian_at(evaluator, point, 1.0, state.multipliers), ROUNDING_ERROR
        else:
            hessian, error = finite_difference_hessian(state), DIFFERENCE_ERROR
        cone = self.cone = CriticalCone(state, hessian.diagonal())
        scale, free = cone.scale, cone.free
        normals = jacobian_at(evaluator, point)
        if evaluator.rows:
            normals = normals * scale
            normals /= row_norms(normals)[:, None]
        self._normals, self._hessian = normals, hessian * scale * scale[:, None]
        if not all_true(free):
            self._normals = normals.compress(free, axis=1)
            self._hessian = self._hessian.compress(free, axis=0).compress(free, axis=1)
        strong_normals = self._normals.compress(cone.strong_rows, axis=0)
        self._curvatures, self._directions = self._eigenpairs(strong_normals)
        largest = norm_inf(self._hessian)
        self._noise = error * largest
        self._threshold = -max(NEGATIVE_CURVATURE_TOLERANCE * largest, self._noise)
        self._positive = self._curvatures > self._noise
        if any_true(self._positive):
            # The curvature may also change on the way that is left to the exact stationary point.
            earlier_x, before = earlier or (point.x, hessian)
            third = cone.third_derivatives(hessian.diagonal() - before.diagonal(), earlier_x)
            third = np.maximum(cone.floor, third[free].dot(np.square(self._directions)))
            change = np.sqrt(THIRD_DERIVATIVE_BOUND * third * np.abs(self._slopes(cone.gradient)))
            if not evaluator.has_hessian:  # differences take a higher power for a slight curvature
                change = np.maximum(change, error * evaluator.objective_scale)
            self._positive &= self._curvatures > change

    def newton_step(self) -> Floats:
        return self._step(self.cone.gradient, np.abs(self._curvatures) > self._noise)

    def is_positive(self) -> bool:
        return all_true(self._positive)

    def negative_directions(self) -> Iterator[Floats]:
        """Eigenvectors of the faces. One that leaves the cone leads on to the faces it crosses."""
        if not any_true(self._curvatures < self._threshold):
            return
        cone = self.cone
        of_bounds = np.diag(cone.weak_sides)[cone.weak_sides != 0][:, cone.free]
        weak = np.concatenate((self._normals[cone.weak_rows], of_bounds))
        pending, seen = [frozenset[int]()], {frozenset[int]()}
        for _ in range(MAX_FACES):
            if not pending:
                return
            face = pending.pop()
            held = np.concatenate((self._normals[cone.strong_rows], weak[sorted(face)]))
            curvatures, directions = self._eigenpairs(held)
            for direction in directions.T[curvatures < self._threshold][:DIRECTIONS_PER_FACE]:
                for signed in (direction, -direction):
                    slopes = weak @ signed
                    crossed = np.flatnonzero(slopes > CONE_TOLERANCE)
                    if not len(crossed):
                        yield self._as_move(signed)
                        continue
                    for smaller in (face | {int(slopes.argmax())}, face | set(crossed.tolist())):
                        if smaller not in seen:
                            seen.add(smaller)
                            pending.append(smaller)

    def flat_projectors(self) -> Iterator[Projector]:
        yield lambda move: self._projection(move, self._directions[:, ~self._positive])

    def null_part(self, move: Floats) -> Floats:
        limit = self._noise + NULL_CURVATURE * abs(self.state.point.objective)
        return self._projection(move, self._directions[:, np.abs(self._curvatures) <= limit])

    def tangent(self, move: Floats) -> Floats:
        return self._projection(move, self._directions)

    def valley_step(self, gradient: Floats) -> Floats:
        return self._step(gradient, self._positive)

    def normal_step(self, point: Point) -> Floats:
        evaluator, (rows, movable) = self.state.evaluator, self.cone.held_at(point)
        magnitudes, step = evaluator.magnitudes(point.x), np.zeros(len(point.x))
        normals = (jacobian_at(evaluator, point) * magnitudes)[rows][:, movable]
        step[movable] = -least_squares(normals, point.rows[rows])
        return step * magnitudes

    def _eigenpairs(self, held_normals: Floats) -> tuple[Floats, Floats]:
        if not len(held_normals):
            return eigendecomposition(self._hessian)
        null_space = Subspaces(held_normals).null_space
        curvatures, rotation = eigendecomposition(null_space.T.dot(self._hessian).dot(null_space))
        return curvatures, null_space.dot(rotation)

    def _slopes(self, gradient: Floats) -> Floats:
        return (gradient * self.cone.scale)[self.cone.free].dot(self._directions)

    def _step(self, gradient: Floats, chosen: Mask) -> Floats:
        if not any_true(chosen):
            return np.zeros(len(gradient))
        lengths = np.where(chosen, -self._slopes(gradient) / np.abs(self._curvatures), 0.0)
        return self._as_move(self._directions.dot(lengths))

    def _projection(self, move: Floats, basis: Floats) -> Floats:
        return self._as_move(basis @ ((move / self.cone.scale)[self.cone.free] @ basis))

    def _as_move(self, direction: Floats) -> Floats:
        move = np.zeros(len(self.cone.free))
        move[self.cone.free] = direction
        return move * self.cone.scale
