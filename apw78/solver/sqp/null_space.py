"""The null-space method for a QP whose active constraints A·d + c = 0 are held as equalities.

With an orthonormal basis Z of the null space of A, the step has two parts:

    normal step        n = −A⁺·c                          in the range space of Aᵀ
    tangential step    t = −Z·(Zᵀ·H·Z)⁻¹·Zᵀ·(g + H·n)     along the constraints

If the reduced Hessian Zᵀ·H·Z is not safely positive definite, its inertia is corrected first.
"""

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.solver.sqp.inertia_correction import convexify, correct_inertia
from apw78.solver.sqp.linear_algebra import (
    SMALL_ORDER,
    Subspaces,
    eigendecomposition,
    is_positive_definite,
    solve,
)
from apw78.solver.sqp.qp import ActiveSet, QPSolution, QuadraticProgramme
from apw78.solver.vectors import any_true, max_or_zero, norm_inf

# A constraint, or the sign of a multiplier, may be wrong by this fraction of its terms.
QP_TOLERANCE = 1e-9
_NO_FREEDOM = np.zeros((0, 0))  # the reduced Hessian at a vertex


class EqualityQP:
    """A scaled QP restricted to one active set. `step` is its minimum there.

    The normal step is taken from `centre`, or from 0. `radii` are the half-widths of the trust
    region.
    """

    def __init__(
        self, qp: QuadraticProgramme, active: ActiveSet, centre: Floats | None, radii: Floats
    ) -> None:
        self.qp, self.active, self._radii = qp, active, radii
        self._rows, self._fixed = active.rows.nonzero()[0], active.sides.nonzero()[0]
        self._normal_step = np.zeros(len(radii)) if centre is None else centre.copy()
        self._null_space: Floats | None = None  # stands for the whole space
        self._gradient, self._reduced_hessian = qp.gradient, qp.hessian
        self._corrected: tuple[Floats, Floats] | None = None
        if len(self._rows) or len(self._fixed):
            self._hold_constraints(moved=centre is not None)
        elif centre is not None:
            self._gradient = qp.gradient + qp.hessian.dot(centre)
        self.step = self._normal_step
        if len(self._reduced_hessian):
            self.step = self._normal_step - self._tangential_ascent()

    def solution_if_optimal(self) -> QPSolution | None:
        """`step`, if it meets the other constraints and its multipliers have the right signs."""
        qp, step, active = self.qp, self.step, self.active
        if any_true(step < qp.lower) or any_true(step > qp.upper):
            return None
        multipliers, split = np.zeros(len(qp.rows)), qp.inequalities
        if len(multipliers):
            violations = qp.rows + qp.jacobian.dot(step)
            if split < len(multipliers):
                violations[split:] = np.abs(violations[split:])
            if any_true(violations > QP_TOLERANCE * (np.abs(qp.rows) + norm_inf(step))):
                return None
        if self._null_space is None:
            return QPSolution(step, multipliers, active)
        gradient = residual = qp.gradient + qp.hessian.dot(step)
        wrong_sign = 0.0
        if len(self._rows):
            of_active = -gradient[self._free].dot(self._subspaces.pseudoinverse)
            multipliers[self._rows] = of_active
            if split and (wrong_sign := max_or_zero(-multipliers[:split])):
                np.maximum(multipliers[:split], 0.0, out=multipliers[:split])
            if len(self._fixed):
                residual = gradient + of_active.dot(self._jacobian)
        if len(self._fixed):
            wrong_sign = max(wrong_sign, max_or_zero(residual * active.sides))
        if wrong_sign and wrong_sign > QP_TOLERANCE * norm_inf(gradient):
            return None
        return QPSolution(step, multipliers, active)

    def convex_model(self) -> tuple[Floats, Floats]:
        """A positive definite Hessian and a gradient that agree with the QP on this active set."""
        qp, range_space = self.qp, np.zeros((len(self.step), 0))
        if self._null_space is not None:
            range_space = self._padded(self._subspaces.range_space)
        if len(self._fixed):
            bound_normals = np.zeros((len(range_space), len(self._fixed)))
            bound_normals[self._fixed, np.arange(len(self._fixed))] = 1.0
            range_space = np.concatenate((range_space, bound_normals), axis=1)
        if not len(self._reduced_hessian):
            self._corrected = np.zeros(0), np.zeros((len(range_space), 0))
        curvatures, directions = self._corrected or self._correct_inertia()[:2]
        hessian = convexify(qp.hessian, range_space, curvatures, directions)
        return hessian, qp.gradient + (qp.hessian - hessian).dot(self._normal_step)

    def _hold_constraints(self, moved: bool) -> None:
        """Take the normal step, and reduce the objective to the null space."""
        qp, sides, point = self.qp, self.active.sides, self._normal_step
        normals = self._jacobian = qp.jacobian.take(self._rows, axis=0)
        self._free: Indices | slice = slice(None)
        if len(self._fixed):
            self._free = (sides == 0).nonzero()[0]
            normals = normals.take(self._free, axis=1)
            point[self._fixed] = np.where(sides < 0, qp.lower, qp.upper)[self._fixed]
        self._subspaces = Subspaces(normals)
        if len(self._rows):
            residuals = qp.rows[self._rows]
            if moved or len(self._fixed):
                residuals += self._jacobian.dot(point)
            point[self._free] -= self._subspaces.pseudoinverse.dot(residuals)
        basis = self._null_space = self._padded(self._subspaces.null_space)
        self._reduced_hessian = _NO_FREEDOM
        if basis.size:
            self._reduced_hessian = basis.T.dot(qp.hessian).dot(basis)
            self._gradient = qp.gradient + qp.hessian.dot(point)

    def _padded(self, basis: Floats) -> Floats:
        """With rows of zeros for the unknowns at bounds."""
        if not len(self._fixed):
            return basis
        padded = np.zeros((len(self._radii), basis.shape[1]))
        if basis.size:
            padded[self._free] = basis
        return padded

    def _tangential_ascent(self) -> Floats:
        """The tangential step, but for its sign."""
        reduced, basis, gradient = self._reduced_hessian, self._null_space, self._gradient
        if len(reduced) > SMALL_ORDER and is_positive_definite(reduced):
            newton = solve(reduced, gradient if basis is None else gradient.dot(basis))
            newton = newton if basis is None else basis.dot(newton)
            if norm_inf(newton / self._radii) <= 1:
                return newton
        curvatures, directions, slopes = self._correct_inertia()
        return directions.dot(slopes / curvatures)

    def _correct_inertia(self) -> tuple[Floats, Floats, Floats]:
        """The corrected eigenvalues, their eigenvectors in the full space, and the slopes."""
        curvatures, directions = eigendecomposition(self._reduced_hessian)
        if self._null_space is not None:
            directions = self._null_space.dot(directions)
        slopes = self._gradient.dot(directions)
        self._corrected = correct_inertia(curvatures, directions, slopes, self._radii), directions
        return *self._corrected, slopes
