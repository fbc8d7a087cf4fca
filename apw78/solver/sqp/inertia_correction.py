"""Inertia correction for SQP, by eigenvalue modification.

A KKT matrix has the inertia of a minimum exactly when the reduced Hessian Zᵀ·H·Z is positive
definite. On a small problem we can afford its eigenvalues, and so change only those at fault,
where the interior-point method must add to the diagonal. Positive curvature is kept, so the step
near a strict minimum is Newton's.

The QP has been scaled so that rows have unit length and curvatures are at most about 1.
"""

import numpy as np

from apw78.arrays import Floats
from apw78.solver.sqp.linear_algebra import eigendecomposition, row_maxima

ZERO_CURVATURE = 1e-15  # smaller eigenvalues are rounding error
FLAT_CURVATURE = 1e-8  # given to a direction that has none; also the least that DAQP copes with
MIN_RANGE_CURVATURE = 1e-4  # across the active constraints, where it costs nothing while they hold


def correct_inertia(
    curvatures: Floats, directions: Floats, slopes: Floats, radii: Floats
) -> Floats:
    """Positive eigenvalues for the reduced Hessian, from its own, in ascending order.

    Each λ becomes |λ|, or more if the step along its eigenvector would leave the trust region.
    `directions` are the eigenvectors in the full space, and `slopes` the gradient along them.
    """
    if curvatures.item(0) <= ZERO_CURVATURE:
        curvatures = np.abs(curvatures)
        curvatures[curvatures <= ZERO_CURVATURE] = FLAT_CURVATURE
    return np.maximum(curvatures, np.abs(slopes) * row_maxima(np.abs(directions.T) / radii))


def convexify(
    hessian: Floats, range_space: Floats, curvatures: Floats, directions: Floats
) -> Floats:
    """A positive definite matrix with the given eigenpairs as its reduced Hessian.

    It is built as a block Cholesky product, in which the Schur complement on the range space is
    made positive. Curvature added there is the penalty term of an augmented Lagrangian, with a
    matrix for ρ that is just large enough, and does not move the minimum on the active set.
    """
    if not range_space.size:
        return (directions * np.maximum(curvatures, FLAT_CURVATURE)).dot(directions.T)
    range_product = hessian.dot(range_space)
    schur_complement, convex = range_space.T.dot(range_product), np.zeros(hessian.shape)
    if directions.size:
        coupling = directions.T.dot(range_product)
        # A nearly flat direction that is coupled to the range space would blow up the complement.
        floors = np.maximum(FLAT_CURVATURE, MIN_RANGE_CURVATURE * np.vecdot(coupling, coupling))
        roots = np.sqrt(np.maximum(curvatures, floors))
        coupling = coupling / roots[:, None]
        factor = directions * roots + range_space.dot(coupling.T)
        convex = factor.dot(factor.T)
        schur_complement -= coupling.T.dot(coupling)
    values, rotation = eigendecomposition(schur_complement)
    factor = range_space.dot(rotation) * np.sqrt(np.maximum(np.abs(values), MIN_RANGE_CURVATURE))
    return convex + factor.dot(factor.T)
