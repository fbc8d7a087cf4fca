"""The termination test: the first-order (KKT) conditions, measured so that units do not matter.

    stationarity       ∇F + Jᵀ·y + z = 0, where z holds the multipliers of the active bounds
    feasibility        GH <= 0 or GH = 0
    complementarity    y·GH = 0 for each row, and y >= 0 for an inequality

A residual is divided by the terms that cancel in it, plus a floor. The floor is 1 in the user's
units, or the largest that such terms have been so far if that is less. So an ordinary problem gets
the usual absolute test, and one of size 1e-15 gets the same test at its own size.

A point is *optimal* if these errors are within `tol`. It is *acceptable* if the method can make no
more progress and they are within a looser tolerance, once rounding has been allowed for.
"""

import math
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.evaluator import Evaluator
from apw78.solver.point import Point
from apw78.solver.start import random_point_near
from apw78.solver.tolerances import (
    ACCEPTABLE_TOLERANCE,
    ACTIVITY_TOLERANCE,
    FEASIBILITY_TOLERANCE,
    ROUNDING_ERROR,
    ROUNDING_MARGIN,
    SAMPLING_RADIUS,
    ZERO_GUARD,
)
from apw78.solver.vectors import all_true, any_true, max_or_zero, norm_inf

# An unknown whose gradient has only ever been noise borrows this fraction of the largest floor.
BORROWED_FLOOR_FRACTION = 1e-4
# In the terms of a row, an unknown at zero still counts with this fraction of its typical value.
MIN_TERM_FRACTION = 1e-6

# The gradient's noise is measured at a few random points within the sampling radius.
NOISE_SAMPLES = 2
NOISE_FRACTION = 0.03  # of the change found: what the last digits of x explain, over the tolerance
# Times the acceptable tolerance: the fraction of the first gradient that noise may excuse.
MAX_NOISE_FRACTION = 1e-4
START_RADIUS = 1e-3  # within this relative distance, a point is still the start


@dataclass(slots=True)
class KKTErrors:
    """Each is relative, to be compared with the tolerance."""

    stationarity: float
    feasibility: float
    complementarity: float

    @property
    def worst(self) -> float:
        """Infinite if any is NaN, which `max` alone would pass over."""
        errors = self.stationarity, self.feasibility, self.complementarity
        return max(errors) if sum(errors) >= 0 else math.inf


class TerminationTest:
    """Decides whether a point and its multipliers earn the status `optimal`.

    It learns the problem's scales from the points that it measures, so the order of the calls
    matters, and the methods ask it for those scales too.
    """

    def __init__(self, evaluator: Evaluator, tolerance: float, start: Point) -> None:
        self.evaluator, self.tolerance = evaluator, tolerance
        self._start, self._start_scale = start, evaluator.objective_scale
        # A tiny start hints at tiny units. The hint only ever makes the tests stricter.
        self._typical_x = evaluator.typical_x
        if any_true(tiny := (np.abs(start.x) < self._typical_x) & (start.x != 0)):
            self._typical_x = np.where(tiny, np.abs(start.x), self._typical_x)
        self._min_term_x = MIN_TERM_FRACTION * self._typical_x
        # For each unknown, the most that a relative step of 1 in it would change the Lagrangian.
        self._max_variations = np.full(evaluator.unknowns, ZERO_GUARD)
        self._max_row_terms = np.full(evaluator.rows, ZERO_GUARD)
        self._cached: tuple[Point, Floats, KKTErrors] | None = None

    def is_optimal(self, point: Point, multipliers: Floats) -> bool:
        worst = self.errors(point, multipliers).worst
        return worst <= self.tolerance and point.violation <= FEASIBILITY_TOLERANCE

    def is_acceptable(self, point: Point, multipliers: Floats) -> bool:
        """The test for a point from which no progress is possible. It may cost two evaluations."""
        # So far out that the whole start is below the last digit, rounding could excuse anything.
        start_norm = max(1.0, norm_inf(self._start.x))
        diverged = norm_inf(point.x) * ROUNDING_ERROR > ROUNDING_MARGIN * start_norm
        if diverged or not self.is_feasible(point):
            return False
        tolerance = max(self.tolerance, ACCEPTABLE_TOLERANCE)
        objective = min(abs(point.objective), self._objective_variation())
        allowance = objective / self.evaluator.magnitudes(point.x)
        errors = self._measure(point, multipliers, allowance)
        if errors.stationarity > tolerance:
            noise = self._noise_allowance(point, multipliers)
            allowance = allowance + np.minimum(noise, self._max_noise_allowance(point))
            errors = self._measure(point, multipliers, allowance)
        return errors.stationarity <= tolerance and errors.complementarity <= tolerance

    def is_feasible(self, point: Point) -> bool:
        """Within the feasibility tolerance, in the user's units and also relative to each row."""
        if point.violation > FEASIBILITY_TOLERANCE:
            return False
        self.row_terms(point)
        limits = FEASIBILITY_TOLERANCE * self._max_row_terms
        return not any_true(np.abs(point.row_violations) > limits)

    def is_feasible_to_rounding(self, point: Point) -> bool:
        """Also true where rows have terms so large that the tolerance is beyond their precision."""
        noise = ROUNDING_MARGIN * ROUNDING_ERROR * self.row_terms(point)
        limits = FEASIBILITY_TOLERANCE * np.minimum(self._max_row_terms, self.evaluator.row_scale)
        return all_true(np.abs(point.row_violations) <= np.maximum(noise, limits))

    def errors(self, point: Point, multipliers: Floats) -> KKTErrors:
        cached = self._cached
        if cached is None or cached[0] is not point or cached[1] is not multipliers:
            cached = self._cached = point, multipliers, self._measure(point, multipliers)
        return cached[2]

    def bound_multipliers(self, x: Floats, gradient: Floats) -> Floats:
        """The z with which the active bounds can balance the Lagrangian's `gradient`."""
        active = self._distance_to_bound(x, gradient) <= ACTIVITY_TOLERANCE * self.magnitudes(x)
        return np.where(active, -gradient, 0.0)

    def dual_residual(self, point: Point, multipliers: Floats) -> Floats:
        """∇F + Jᵀ·y + z, which is zero at a stationary point."""
        gradient = self.evaluator.lagrangian_gradient(point, multipliers)
        return gradient + self.bound_multipliers(point.x, gradient)

    def magnitudes(self, x: Floats) -> Floats:
        """As `Evaluator.magnitudes`, but smaller for an unknown whose start was tiny."""
        if self._typical_x is self.evaluator.typical_x:
            return self.evaluator.magnitudes(x)
        return np.maximum(np.abs(x), self._typical_x)

    def objective_floor(self) -> float:
        """A change in the objective that matters: 1 in the user's units, or less if it is tiny."""
        return min(self._objective_variation(), self.evaluator.objective_scale)

    def row_terms(self, point: Point) -> Floats:
        """|GH| + |J|·|x|: the size of the terms in each row, which sets its rounding error."""
        terms = self.evaluator.absolute_product(point, np.abs(point.x) + self._min_term_x)
        terms += np.abs(point.rows)
        np.fmax(self._max_row_terms, terms, out=self._max_row_terms)
        return terms

    def note_curvature(self, x: Floats, diagonal: Floats) -> None:
        """The Hessian's diagonal shows the objective's scale even if the start is a solution."""
        variations = np.abs(diagonal) * np.square(self.magnitudes(x))
        np.fmax(self._max_variations, variations, out=self._max_variations)

    def rescale(self, factors: Floats) -> None:
        """The rows and, last, the objective have been multiplied by `factors`."""
        self._max_row_terms *= factors[:-1]
        self._max_variations *= factors[-1]

    def forget_sizes(self, rows: Mask, typical_x: Floats) -> None:
        """Judge these rows, and their unknowns, by what is to come."""
        self._max_row_terms[rows] = ZERO_GUARD
        self._max_variations[self.evaluator.unknowns_in(rows)] = ZERO_GUARD
        self._typical_x = np.minimum(self._typical_x, typical_x)
        self._min_term_x, self._cached = MIN_TERM_FRACTION * self._typical_x, None

    def _objective_variation(self) -> float:
        """The largest effect on the objective that any unknown has shown."""
        return max_or_zero(self._max_variations) or ZERO_GUARD

    def _distance_to_bound(self, x: Floats, gradient: Floats) -> Floats:
        """For each unknown, in the direction of steepest descent."""
        return np.where(gradient > 0, x - self.evaluator.lower, self.evaluator.upper - x)

    def _measure(
        self, point: Point, multipliers: Floats, allowance: Floats | None = None
    ) -> KKTErrors:
        """`allowance` is added to the terms by which the stationarity residual is divided."""
        evaluator, magnitudes = self.evaluator, self.magnitudes(point.x)
        gradient, terms = point.gradient, np.abs(point.gradient)
        # A constant added to the objective must not loosen the test.
        objective = min(abs(point.objective), float(terms.dot(magnitudes)))
        feasibility = complementarity = 0.0
        if evaluator.rows:
            feasibility, complementarity = self._row_errors(point, multipliers)
        variations = terms * magnitudes  # the terms, for a relative step of 1
        if any_true(multipliers):
            pattern = evaluator.jacobian_pattern
            products = point.jacobian * multipliers[pattern.rows]
            gradient = gradient + np.bincount(pattern.columns, products, len(magnitudes))
            constraint_terms = np.bincount(pattern.columns, np.abs(products), len(magnitudes))
            # Nor must huge multipliers that cancel each other.
            variations += np.minimum(constraint_terms * magnitudes, max_or_zero(variations))
        np.fmax(self._max_variations, variations, out=self._max_variations)
        floor, residuals = self.objective_floor(), np.abs(gradient)
        variations += self._variation_floors(point.x, magnitudes, floor)
        if allowance is not None:
            variations += allowance * magnitudes
        errors = residuals * magnitudes / variations
        if evaluator.has_bounds:
            # An active bound takes up the residual, and its complementarity counts instead.
            distances = self._distance_to_bound(point.x, gradient)
            if any_true(active := distances <= ACTIVITY_TOLERANCE * magnitudes):
                of_bounds = residuals * distances / (floor + objective)
                np.minimum(errors, of_bounds, out=errors, where=active)
        return KKTErrors(max_or_zero(errors), feasibility, complementarity / (floor + objective))

    def _variation_floors(self, x: Floats, magnitudes: Floats, floor: float) -> Floats:
        """Each unknown's largest variation so far, but no more than 1 in the user's units."""
        unit: Floats | float = self.evaluator.objective_scale
        if self._typical_x is not self.evaluator.typical_x:
            unit = unit * magnitudes / self.evaluator.magnitudes(x)
        return np.minimum(np.maximum(self._max_variations, BORROWED_FLOOR_FRACTION * floor), unit)

    def _row_errors(self, point: Point, multipliers: Floats) -> tuple[float, float]:
        """The relative violation and the largest |y·GH|, both beyond the rounding of the rows."""
        noise = ROUNDING_ERROR * self.row_terms(point)
        floors = np.minimum(self._max_row_terms, self.evaluator.row_scale)
        gaps = np.abs(point.rows) - noise
        if not self.evaluator.inequalities:
            return max_or_zero(gaps / floors), max_or_zero(np.abs(multipliers) * gaps)
        feasibility = max_or_zero((np.abs(point.row_violations) - noise) / floors)
        if any_true(multipliers < self.evaluator.multiplier_floor):
            return feasibility, math.inf
        return feasibility, max_or_zero(np.abs(multipliers) * gaps)

    def _noise_allowance(self, point: Point, multipliers: Floats) -> Floats:
        """From how much the Lagrangian's gradient changes when x changes in its sixth digit.

        A millionth of what is returned is explained by the last two digits of x. Measuring it,
        rather than trusting a model of the curvature, keeps a kink from passing as rounding.
        """
        evaluator, change = self.evaluator, np.zeros(len(point.x))
        gradient = evaluator.lagrangian_gradient(point, multipliers)
        magnitudes = self.magnitudes(point.x)
        shrinkage = magnitudes / evaluator.magnitudes(point.x)
        for seed in range(NOISE_SAMPLES):
            offset = random_point_near(evaluator, point.x, SAMPLING_RADIUS, seed) - point.x
            neighbour = evaluator.evaluate(point.x + shrinkage * offset)
            if evaluator.is_usable(neighbour):
                difference = evaluator.lagrangian_gradient(neighbour, multipliers) - gradient
                change = np.maximum(change, np.abs(difference))
        curvature = np.minimum(change / SAMPLING_RADIUS, evaluator.objective_scale / magnitudes)
        return NOISE_FRACTION * change + curvature

    def _max_noise_allowance(self, point: Point) -> Floats | float:
        """Noise excuses no gradient that would have mattered at the start, unless this is it.

        Far down an endless valley the gradient drowns in noise too, and that is no solution.
        """
        start, magnitudes = self._start, self.magnitudes(point.x)
        if norm_inf((point.x - start.x) / magnitudes) < START_RADIUS:
            return np.inf
        scale = self.evaluator.objective_scale
        variation = np.abs(start.gradient) @ self.magnitudes(start.x) + abs(start.objective)
        variation *= MAX_NOISE_FRACTION * scale / self._start_scale
        return np.maximum((variation + abs(point.objective)) / magnitudes, scale)
