"""The covariance of a fit's unknowns, along the directions Z that its active constraints leave.

For least squares it is s²·Z·(ZᵀJᵀWJZ)⁻¹·Zᵀ, with s² = rᵀWr / (observations − rank of JZ). For a
log-likelihood it is Z·(ZᵀHZ)⁻¹·Zᵀ, where H is the Hessian of the Lagrangian. Where the matrix is
singular, its pseudo-inverse still holds for each unknown that has no part in a singular direction.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from apw78.analysis.fit.null_space import null_space, unit_rows
from apw78.analysis.sensitivity.active_set import active_rows_and_bounds, units_of
from apw78.analysis.sensitivity.kinks import is_rough
from apw78.arrays import Floats, Indices, Mask
from apw78.core.solution import Solution
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph

_MAX_DIRECTIONS, _MAX_ENTRIES = 3000, 50_000_000  # of the dense matrices
_SINGULAR_JACOBIAN = 1e-11  # of its largest singular value, with columns of length 1
_SINGULAR_HESSIAN = 1e-14  # likewise
_STEADY_CURVATURE = 0.1  # the share by which one more Newton step may change a real curvature
_PROBE = 1e-8  # standard errors added to that step, since rounding may have left no gradient
_NEGLIGIBLE_PART = 1e-5  # of a direction of length 1
_PINNED = 1e-12  # the part of all free directions that rounding gives an unknown that has none


class Undefined(Exception):
    """There are no standard errors. The text says why."""


@dataclass(frozen=True)
class Covariance:
    factor: Floats  # the covariance is factor·factorᵀ
    undetermined: Mask
    rank: int  # how many independent parameters the data determines
    residual_deviation: float | None = None


class ActiveSet:
    """What stays as it is: equalities, integers, and the limits that have a multiplier."""

    def __init__(self, expansion: Expansion, solution: Solution) -> None:
        self._expansion, self.outcome = expansion, (outcome := solution.outcome)
        self.sizes = np.maximum(np.abs(outcome.x), units_of(expansion))
        rows, bounds, has_multiplier = active_rows_and_bounds(expansion, outcome, self.sizes)
        self.rows: Indices = rows[
            (rows >= expansion.rows.inequalities) | (outcome.multipliers[rows] != 0)
        ]
        self.is_fixed: Mask = (expansion.lower == expansion.upper) | expansion.is_integer
        self.is_held = self.is_fixed.copy()
        self.is_held[bounds[has_multiplier] % len(outcome.x)] = True
        self.free = np.flatnonzero(~self.is_held)

    def is_rough(self, outputs: Indices) -> bool:
        """Whether any of these outputs of the model's graph has a kink or a jump here."""
        graph = self._expansion.graph
        own = Affine.stack([Affine.constant(np.zeros(1)), graph.outputs.take(outputs)])
        graph = replace(graph, outputs=own).arranged()
        reach = self.sizes * ~self.is_held
        return not graph.is_smooth and is_rough(GraphEvaluator(graph), self.outcome.x, reach)

    def directions(self, influence: Floats, observations: int = 0) -> tuple[Floats, Floats]:
        """Units for the free unknowns, and an orthonormal Z in those units.

        In them all unknowns have about the same `influence` on the fit and the constraints.
        """
        sizes, count = self.sizes[self.free], len(self.free) - len(self.rows)
        if count > _MAX_DIRECTIONS or count * max(len(sizes), observations) > _MAX_ENTRIES:
            raise Undefined(f"{count:,} free parameters are too many for a dense covariance")
        if self.is_rough(1 + self.rows):
            raise Undefined("an active constraint has a kink at the optimum")
        rows = _jacobian_of(self._expansion.evaluator, self.outcome.x)[self.rows][:, self.free]
        _require_finite(rows.data)
        rows, influence = unit_rows(rows @ sparse.diags_array(sizes)), influence * sizes
        influence = influence / (influence.max(initial=0.0) or 1.0)
        lengths = np.hypot(influence, np.sqrt((rows * rows).sum(axis=0)))
        scales = 1 / np.where(lengths > 0, lengths, 1.0)
        basis = null_space(rows @ sparse.diags_array(scales))
        basis[np.linalg.norm(basis, axis=1) <= _PINNED] = 0.0
        return sizes * scales, basis

    def covariance(self, units: Floats, factor: Floats, singular: Floats) -> Covariance:
        """From the free unknowns, in these units, to all unknowns."""
        whole = np.zeros((len(self.is_held), factor.shape[1]))
        undetermined = np.zeros(len(self.is_held), bool)
        whole[self.free] = units[:, None] * factor
        undetermined[self.free] = np.linalg.norm(singular, axis=1) > _NEGLIGIBLE_PART
        return Covariance(whole, undetermined, factor.shape[1])


def least_squares_covariance(
    active: ActiveSet, residuals: Graph, whitening: sparse.csr_array
) -> Covariance:
    evaluator, x, count = GraphEvaluator(residuals), active.outcome.x, whitening.shape[0]
    jacobian = whitening @ _jacobian_of(evaluator, x)[:, active.free]
    _require_finite(jacobian.data)
    lengths = np.sqrt((jacobian * jacobian).sum(axis=0))
    units, basis = active.directions(lengths, count)
    reduced = jacobian @ (units[:, None] * basis)
    # The triangle of QR has the same singular values, and spares a square matrix of observations.
    _, values, turns = np.linalg.svd(np.linalg.qr(reduced, mode="r"))
    rank = int(np.sum(values > _SINGULAR_JACOBIAN * values.max(initial=0.0)))
    if count <= rank:
        deviation = np.nan
    else:
        deviation = np.linalg.norm(whitening @ evaluator.values(x)[1]) / np.sqrt(count - rank)
    directions = basis @ turns.T
    factor = deviation * directions[:, :rank] / values[:rank]
    covariance = active.covariance(units, factor, directions[:, rank:])
    return replace(covariance, residual_deviation=float(deviation))


def likelihood_covariance(active: ActiveSet, evaluator: GraphEvaluator) -> Covariance:
    """The solver stops short of the optimum, which lends a flat direction a little curvature.

    That curvature changes with one more Newton step, and so does that of a parameter which is
    running off to infinity. A real one does not.
    """
    x, multipliers = active.outcome.x, np.zeros(len(active.outcome.multipliers))
    multipliers[active.rows] = active.outcome.multipliers[active.rows]
    if np.isnan(multipliers).any():
        raise Undefined("this optimum has no multipliers")
    if active.is_rough(np.zeros(1, np.intp)):
        raise Undefined("the objective has a kink at the optimum, and so no Hessian")

    def hessian_at(point: Floats) -> sparse.csr_array:
        entries, pattern = evaluator.hessian(point, 1.0, multipliers), evaluator.hessian_pattern
        halved = np.where(pattern.rows == pattern.columns, entries / 2, entries)
        lower = sparse.csr_array((halved, (pattern.rows, pattern.columns)), (len(x), len(x)))
        return (lower + lower.T).tocsr()[active.free][:, active.free]

    hessian = hessian_at(x)
    _require_finite(hessian.data)
    if not hessian.data.any():
        raise Undefined("the objective is no sum of squares, and has no curvature at the optimum")
    units, basis = active.directions(np.sqrt(np.abs(hessian.diagonal())))
    scaled = units[:, None] * basis
    values, turns = np.linalg.eigh(scaled.T @ (hessian @ scaled))
    curved = values > _SINGULAR_HESSIAN * np.max(np.abs(hessian.diagonal()) * units**2)
    directions = basis @ turns
    whitened = directions[:, curved] / np.sqrt(values[curved])  # the Hessian is I along these
    gradient, singular = evaluator.derivatives(x)[0][active.free], directions[:, ~curved]
    for probe in (0.0, _PROBE):  # last, since a probe along a flat direction leaves its valley
        along, nearer = units[:, None] * whitened, x.copy()
        nearer[active.free] -= along @ (gradient @ along + probe)
        later = along.T @ (hessian_at(nearer) @ along)
        ratios, turns = np.linalg.eigh(later if np.isfinite(later).all() else np.eye(len(later)))
        whitened, steady = whitened @ turns, np.abs(ratios - 1) <= _STEADY_CURVATURE
        singular = np.hstack([singular, np.linalg.qr(whitened[:, ~steady])[0]])
        whitened = whitened[:, steady]
    return active.covariance(units, whitened, singular)


def _jacobian_of(evaluator: GraphEvaluator, x: Floats) -> sparse.csr_array:
    pattern, shape = evaluator.jacobian_pattern, (evaluator.graph.outputs.size - 1, len(x))
    return sparse.csr_array((evaluator.derivatives(x)[1], (pattern.rows, pattern.columns)), shape)


def _require_finite(derivatives: Floats) -> None:
    if not np.isfinite(derivatives).all():
        raise Undefined("the model has no derivatives at the optimum")
