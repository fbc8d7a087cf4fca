"""The problem as a method sees it: presolved, scaled, counted, and safe from NaN."""

import math
from time import perf_counter

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.outcome import Evaluations
from apw78.solver.point import NOT_EVALUATED, Point, UnscaledPoint
from apw78.solver.presolve import Reduction
from apw78.solver.vectors import all_finite, any_true, clip, norm_inf

CALL_COST = 200  # what any evaluation costs, in entries of the derivatives


class OutOfTime(Exception):
    """The time limit has passed. The driver catches this, wherever the method is."""


class Evaluator:
    """Every evaluation that a method asks for goes through here, and stays inside the bounds.

    The objective and the rows are multiplied by `objective_scale` and `row_scale`. Unknowns are
    not scaled: steps are measured against their `magnitudes` instead.
    """

    def __init__(self, reduction: Reduction, counts: Evaluations) -> None:
        problem = self.problem = reduction.problem
        self.reduction, self.counts = reduction, counts
        self.deadline = math.inf  # on the clock of `time.perf_counter`
        self.lower, self.upper = reduction.lower[reduction.free], reduction.upper[reduction.free]
        self.has_bounds = any_true(np.isfinite(self.lower)) or any_true(np.isfinite(self.upper))
        self.unknowns, self.rows = len(reduction.free), len(reduction.kept)
        self.inequalities = reduction.inequalities
        self.jacobian_pattern = reduction.jacobian_pattern
        self.hessian_pattern = reduction.hessian_pattern
        entries = len(self.jacobian_pattern.rows) + len(self.hessian_pattern.rows)
        self.cost = CALL_COST + self.unknowns + entries  # of an evaluation, on any machine
        self.has_hessian = problem.hessian is not None
        linear = problem.linear_rows
        self.linear_rows = np.zeros(self.rows, bool) if linear is None else linear[reduction.kept]
        # The multipliers' lower bounds. max(v, this) clips inequalities at 0, but not equalities.
        self.multiplier_floor = np.zeros(self.rows)
        self.multiplier_floor[self.inequalities :] = -np.inf
        self.objective_scale, self.row_scale = 1.0, np.ones(self.rows)
        self.jacobian_scale = np.ones(len(self.jacobian_pattern.rows))  # `row_scale`, by entry
        self._scales_rows = False
        # The magnitude of an unknown that is near zero: 1, unless its bounds allow only less.
        self.typical_x = np.minimum(np.maximum(np.abs(self.lower), np.abs(self.upper)), 1.0)
        self.pole: Point | None = None  # a point where the objective was minus infinity
        self._last_magnitudes = NOT_EVALUATED, NOT_EVALUATED, NOT_EVALUATED

    def magnitudes(self, x: Floats) -> Floats:
        """max(|x|, typical x). A step divided by these is a relative step.

        An iteration asks many times at one point, so neither array may be changed in place.
        """
        last_x, typical, magnitudes = self._last_magnitudes
        if x is not last_x or typical is not self.typical_x:
            magnitudes = np.maximum(np.abs(x), self.typical_x)
            self._last_magnitudes = x, self.typical_x, magnitudes
        return magnitudes

    def project(self, x: Floats) -> Floats:
        """The nearest point inside the bounds."""
        return clip(x, self.lower, self.upper) if self.has_bounds else x.copy()

    def check_time(self) -> None:
        if perf_counter() > self.deadline:
            raise OutOfTime

    def evaluate(self, x: Floats) -> Point:
        """The function values at the projection of `x` onto the bounds."""
        self.check_time()
        x = self.project(x)
        full = self._expanded(x)
        if any_true(np.isnan(x)):  # a direction overflowed, and NaN is inside no bounds
            return self.scaled(UnscaledPoint(full, math.nan, np.full(self.problem.rows, math.nan)))
        self.counts.functions += 1
        return self.scaled(UnscaledPoint(full, *self.problem.values(full)))

    def scaled(self, unscaled: UnscaledPoint) -> Point:
        """The point for values that are known already."""
        x, rows = unscaled.x, unscaled.rows
        if not self.reduction.is_identity:
            x, rows = x[self.reduction.free], rows[self.reduction.kept]
        objective = float(unscaled.objective) * self.objective_scale
        is_defined = math.isfinite(objective) and all_finite(rows)
        violations = np.maximum(rows, self.multiplier_floor) if self.inequalities else rows
        violation = scaled_violation = norm_inf(violations)
        if self._scales_rows:
            rows, violations = rows * self.row_scale, violations * self.row_scale
            scaled_violation = norm_inf(violations)
        point = Point(
            x,
            objective,
            rows,
            violations,
            scaled_violation,
            violation,
            unscaled,
            NOT_EVALUATED,
            NOT_EVALUATED,
        )
        if not is_defined:
            point.objective = math.inf
            if objective == -math.inf and math.isfinite(violation):
                self.pole = point
        return point

    def differentiate(self, point: Point) -> bool:
        """Fill in the first derivatives, and say whether they are finite."""
        unscaled = point.unscaled
        if unscaled.gradient is None:
            self.counts.derivatives += 1
            unscaled.gradient, unscaled.jacobian = self.problem.derivatives(unscaled.x)
        gradient, jacobian, reduction = unscaled.gradient, unscaled.jacobian, self.reduction
        if not reduction.is_identity:
            gradient, jacobian = gradient[reduction.free], jacobian[reduction.jacobian_entries]
        if self.objective_scale != 1:
            gradient = gradient * self.objective_scale
        if self._scales_rows:
            jacobian = jacobian * self.jacobian_scale
        if not (all_finite(gradient) and all_finite(jacobian)):
            return False
        point.gradient, point.jacobian = gradient, jacobian
        return True

    def is_usable(self, point: Point) -> bool:
        """Whether `point` can be an iterate. This evaluates its derivatives if it has values."""
        return point.is_defined and self.differentiate(point)

    def hessian(self, point: Point, weight: float, multipliers: Floats) -> Floats:
        """The Hessian of `weight`·F + multipliers·GH, as entries of `hessian_pattern`.

        Those that are not finite, as for x^1.5 at 0, become 0.
        """
        assert self.problem.hessian is not None
        self.counts.hessians += 1
        if self._scales_rows:
            multipliers = multipliers * self.row_scale
        if not self.reduction.is_identity:
            multipliers = self.reduction.expand_multipliers(multipliers)
        weight *= self.objective_scale
        entries = self.problem.hessian.entries(point.unscaled.x, weight, multipliers)
        entries = entries[self.reduction.hessian_entries]
        return entries if all_finite(entries) else np.where(np.isfinite(entries), entries, 0.0)

    def transpose_product(self, point: Point, weights: Floats) -> Floats:
        """Jᵀ·weights, where J is the Jacobian at `point`."""
        pattern = self.jacobian_pattern
        terms = point.jacobian * weights[pattern.rows]
        return np.asarray(np.bincount(pattern.columns, terms, self.unknowns), dtype=float)

    def unknowns_in(self, rows: Mask) -> Mask:
        pattern = self.jacobian_pattern
        return np.bincount(pattern.columns, rows[pattern.rows], self.unknowns) > 0

    def absolute_product(self, point: Point, sizes: Floats) -> Floats:
        """|J|·sizes: the terms of each row, for unknowns of these sizes."""
        pattern = self.jacobian_pattern
        terms = np.abs(point.jacobian) * sizes[pattern.columns]
        return np.asarray(np.bincount(pattern.rows, terms, self.rows), dtype=float)

    def lagrangian_gradient(self, point: Point, multipliers: Floats) -> Floats:
        """∇F + Jᵀ·y, without the multipliers of the bounds."""
        if not self.rows:
            return point.gradient.copy()
        return point.gradient + self.transpose_product(point, multipliers)

    def lagrangian_gradient_at(self, x: Floats, weight: float, multipliers: Floats) -> Floats:
        """That of `weight`·F + y·GH, where no values are wanted. NaN where it is not defined."""
        self.check_time()
        unscaled = UnscaledPoint(self._expanded(self.project(x)), 0.0, np.zeros(self.problem.rows))
        if not (all_finite(x) and self.differentiate(point := self.scaled(unscaled))):
            return np.full(len(x), math.nan)
        gradient = weight * point.gradient
        return gradient + self.transpose_product(point, multipliers) if self.rows else gradient

    def rescale(self, scales: Floats, point: Point) -> Point:
        """Adopt `scales`, of the rows and then the objective. Returns `point` in the new units."""
        self.objective_scale, self.row_scale = float(scales[-1]), scales[:-1]
        self.jacobian_scale = self.row_scale[self.jacobian_pattern.rows]
        self._scales_rows = any_true(self.row_scale != 1)
        point = self.scaled(point.unscaled)
        self.differentiate(point)
        return point

    def _expanded(self, x: Floats) -> Floats:
        return x if self.reduction.is_identity else self.reduction.expand(x)
