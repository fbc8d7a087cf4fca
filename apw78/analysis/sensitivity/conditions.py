"""The KKT conditions of the active constraints, linearised in unknowns and parameters."""

import numpy as np
from scipy import sparse

from apw78.analysis.sensitivity.active_set import ActiveProblem, Role
from apw78.analysis.sensitivity.kinks import is_rough
from apw78.analysis.sensitivity.kkt_system import KKTSystem, Singular, kkt_matrix
from apw78.arrays import Floats, Indices, Mask
from apw78.core.index_map import IndexMap
from apw78.model.expansion.names import Names

# A multiplier below this share of the gradient terms beside it counts as zero.
_NEGLIGIBLE_MULTIPLIER = 1e-7
# Relative change of a weakly active row, per relative change of a parameter.
_NEGLIGIBLE_DRIFT = 1e-7
_BATCH_ENTRIES = 2_000_000  # entries of the right-hand sides solved at once
_FLAT = "the optimum is not isolated, or the objective has no curvature there"


class Degenerate(Exception):
    """No derivative is defined. The text says why."""


class Conditions:
    """K·(change of unknowns, change of multipliers) = -B·(change of parameters).

    This is the implicit function theorem. K is the KKT matrix of the working set: the equalities,
    and the inequalities with a positive multiplier. B holds the derivatives of the same equations
    by the parameters.
    """

    def __init__(self, active: ActiveProblem, index_map: IndexMap, names: Names) -> None:
        self.active, self._index_map = active, index_map
        self.undefined = np.zeros(names.size, bool)  # for each parameter
        self.reasons: list[str] = []
        self._jacobian = jacobian = self._first(active.point)
        if not (len(active.free) and np.isfinite(jacobian[:, active.free].data).all()):
            raise Degenerate("the model has no derivatives at the optimum")
        self._find_jumps(names)
        multipliers = self._least_squares_multipliers()
        self.working_set = self._working_set(multipliers)
        weights = np.zeros(jacobian.shape[0])
        weights[0], weights[1 + self.working_set] = 1.0, multipliers[self.working_set]
        try:
            jacobian, hessian, weights = self._refine(weights)
            self._system = KKTSystem(self._matrix(jacobian, hessian), len(self.working_set))
        except Singular:
            raise Degenerate(_FLAT) from None
        mixed = sparse.vstack([hessian[active.free], jacobian[1 + self.working_set]], format="csc")
        self._mixed = mixed[:, active.parameters]  # B
        self.objective = (weights @ _without_idle_rows(jacobian, weights))[active.parameters]
        broken = active.singular | ~np.isfinite(self.objective + abs(self._mixed).sum(axis=0))
        self._refuse(broken, "the model has no derivative by it at the optimum")
        self._mixed.data[~np.isfinite(self._mixed.data)] = 0.0
        self._check_weakly_active()

    def changes(self, readings: sparse.csr_array) -> Floats:
        """[reading, parameter], where a reading is a linear function of K's unknowns."""
        count, size = self._mixed.shape[1], self._mixed.shape[0]
        changes, batch = np.empty((readings.shape[0], count)), max(1, _BATCH_ENTRIES // size)
        by_reading = readings.shape[0] < count  # K is symmetric, so either side will do
        for first in range(0, min(changes.shape), batch):
            part = slice(first, first + batch)
            if by_reading:
                changes[part] = -(self._mixed.T @ self._system.solve(readings[part].T.toarray())).T
            else:
                changes[:, part] = -(readings @ self._system.solve(self._mixed[:, part].toarray()))
        return changes

    def _first(self, point: Floats) -> sparse.csr_array:
        """The gradients of F and of the rows."""
        evaluator = self.active.evaluator
        pattern, shape = evaluator.gradient_pattern, (evaluator.graph.outputs.size, len(point))
        return sparse.csr_array(
            (evaluator.gradients(point), (pattern.rows, pattern.columns)), shape
        )

    def _second(self, point: Floats, weights: Floats) -> sparse.csr_array:
        evaluator, resting = self.active.evaluator, self.active.resting
        entries = evaluator.hessian(point, weights[0], weights[1:])
        rows, columns = evaluator.hessian_pattern.rows, evaluator.hessian_pattern.columns
        # An unknown at rest may have infinite curvature, as x^1.5 has at 0, and it has no effect.
        entries = np.where(np.isfinite(entries) | ~(resting[rows] | resting[columns]), entries, 0.0)
        halved = np.where(rows == columns, entries / 2, entries)
        lower = sparse.csr_array((halved, (rows, columns)), (len(point), len(point)))
        return (lower + lower.T).tocsr()

    def _find_jumps(self, names: Names) -> None:
        active = self.active
        if active.evaluator.graph.is_smooth:
            return

        def rough(unknowns: Indices) -> bool:
            reach = np.zeros(len(active.point))
            reach[unknowns] = active.sizes[unknowns]
            return is_rough(active.evaluator, active.point, reach * ~active.resting)

        if rough(active.free):
            raise Degenerate("the model jumps or bends at the optimum")
        for block in names.blocks.values():
            if rough(active.parameters[block.positions]):
                members = np.zeros(names.size, bool)
                members[block.positions] = True
                self._refuse(members, f"the model jumps or bends at this value of {block.name}")

    def _least_squares_multipliers(self) -> Floats:
        """By least squares, since the solver has none for our own rows."""
        active = self.active
        tight, multipliers = (
            np.flatnonzero(active.roles != Role.WEAKLY_ACTIVE),
            np.zeros(len(active.roles)),
        )
        if not len(tight):
            return multipliers
        scaled = self._jacobian[:, active.free] @ sparse.diags_array(active.sizes[active.free])
        rows = scaled[1 + tight]
        lengths = np.sqrt((rows * rows).sum(axis=1))
        try:
            if len(tight) > len(active.free) or not lengths.all():
                raise Singular
            # A light identity keeps the condition near that of the rows, and not of their square.
            light = 1e-3 * sparse.eye_array(len(active.free))
            system = KKTSystem(
                kkt_matrix(light, sparse.diags_array(1 / lengths) @ rows), len(tight)
            )
        except Singular:
            raise Degenerate("the active constraints are not independent") from None
        right = np.concatenate([-scaled[[0]].toarray()[0], np.zeros(len(tight))])
        multipliers[tight] = system.solve(right)[len(active.free) :] / lengths
        return multipliers

    def _working_set(self, multipliers: Floats) -> Indices:
        active, weights = self.active, np.concatenate([[1.0], multipliers])
        terms = abs(sparse.diags_array(weights) @ self._jacobian[:, active.free])
        curvatures = abs(self._second(active.point, weights)[active.free][:, active.free])
        around = terms.sum(axis=0) + curvatures @ active.sizes[active.free]
        shares = terms @ sparse.diags_array(1 / np.where(around > 0, around, 1.0))
        strong = (shares.sum(axis=1)[1:] > _NEGLIGIBLE_MULTIPLIER) & (
            active.roles == Role.INEQUALITY
        )
        if (negative := np.flatnonzero(strong & (multipliers < 0))).size:
            raise Degenerate(
                f"{active.describe(negative[0], self._index_map)} has a negative multiplier"
            )
        return np.flatnonzero(strong | (active.roles == Role.EQUALITY))

    def _matrix(self, jacobian: sparse.csr_array, hessian: sparse.csr_array) -> sparse.csc_array:
        free = self.active.free
        return kkt_matrix(hessian[free][:, free], jacobian[1 + self.working_set][:, free])

    def _refine(self, weights: Floats) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
        """The derivatives and the weights after one more Newton step.

        The solver stops short of the optimum. Curvature that is there only for that reason, as
        that of x^4 near 0, changes with the step.
        """
        active, free = self.active, self.active.free
        system = KKTSystem(
            self._matrix(self._jacobian, self._second(active.point, weights)), len(self.working_set)
        )
        residuals = active.evaluator.values(active.point)[1][self.working_set]
        step = -system.solve(np.concatenate([weights @ self._jacobian[:, free], residuals]))
        point, weights = active.point.copy(), weights.copy()
        point[free] += step[: len(free)] * ~active.resting[free]
        weights[1 + self.working_set] += step[len(free) :]
        jacobian, hessian = self._first(point), self._second(point, weights)
        if not system.stands_for(self._matrix(jacobian, hessian)):
            raise Singular
        return jacobian, hessian, weights

    def _check_weakly_active(self) -> None:
        """An active row without a multiplier must not move: one way it would, the other not."""
        active = self.active
        weak = np.setdiff1d(np.arange(len(active.roles)), self.working_set)
        if not (len(weak) and len(active.parameters)):
            return
        rows = self._jacobian[1 + weak]
        rows.data[~np.isfinite(rows.data)] = 0.0
        terms = abs(rows) @ active.sizes
        rows = sparse.diags_array(1 / np.where(terms > 0, terms, 1.0)) @ rows
        by_unknowns = rows[:, active.free].tocsr()
        by_unknowns.resize(len(weak), self._mixed.shape[0])  # no row reads a multiplier
        by_parameters = rows[:, active.parameters]
        # A random mixture of the rows moves if any of them does, and costs one solve.
        mixture = np.random.default_rng(0).uniform(0.5, 1.5, len(weak))
        drift = self.changes(sparse.csr_array([mixture @ by_unknowns]))[0] + mixture @ by_parameters
        moving = (
            np.abs(drift) * active.sizes[active.parameters] > _NEGLIGIBLE_DRIFT
        ) & ~self.undefined
        if moving.any():
            one = [int(moving.argmax())]
            moves = by_unknowns @ -self._system.solve(self._mixed[:, one].toarray())
            row = weak[np.abs(moves + by_parameters[:, one].toarray()).argmax()]
            name = active.describe(row, self._index_map)
            self._refuse(moving, f"{name} is active with no multiplier, so the active set changes")

    def _refuse(self, parameters: Mask, reason: str) -> None:
        if (parameters & ~self.undefined).any():
            self.undefined |= parameters
            self.reasons.append(reason)


def _without_idle_rows(jacobian: sparse.csr_array, weights: Floats) -> sparse.csr_array:
    """A row with no weight must not pass on a NaN."""
    kept = jacobian.copy()
    kept.data[np.repeat(weights == 0, np.diff(kept.indptr))] = 0.0
    return kept
