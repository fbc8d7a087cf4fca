"""The second-order check at a KKT point: verify a strict minimum, or find a lower point.

The second-order sufficient condition is d·∇²L·d > 0 for every d in the critical cone. We verify
it on the cone's span, the null space of the strongly active constraints, which asks a little more.
Failing that, we follow negative curvature inside the cone, and then explore the directions whose
curvature is too near zero to tell. This policy is the same for both methods, which supply only the
linear algebra.
"""

from collections.abc import Iterator

import numpy as np

from apw78.arrays import Floats
from apw78.solver.critical_cone import ReducedHessian
from apw78.solver.flat_directions import FlatDirections
from apw78.solver.method import Findings
from apw78.solver.outcome import Verified
from apw78.solver.plateau import is_on_plateau
from apw78.solver.point import Point
from apw78.solver.tolerances import (
    CURVATURE_STEPS,
    ROUNDING_ERROR,
    ROUNDING_MARGIN,
    VALUE_RESOLUTION,
)
from apw78.solver.vectors import norm_inf

MIN_REDUCTION = 1e-10  # of the objective floor: no more than the tolerance has left to gain
MAX_PROJECTION_STEPS = 8  # Newton steps from a trial point back to the constraints
MIN_PROJECTION_STEP, MAX_PROJECTION_STEP = 1e-12, 10  # outside this range they are not converging
# Newton's step is measured against |x|, unless it changes x by more than this fraction, as it does
# on the way to zero. Then the magnitude takes its place, as this fraction of it does near zero.
VANISHING_FRACTION, MIN_SIZE = 0.03, 1e-6


class SecondOrderCheck:
    def __init__(self, hessian: ReducedHessian) -> None:
        self.hessian, self.state, cone = hessian, hessian.cone.state, hessian.cone
        point = self.state.point
        noise = ROUNDING_ERROR * (abs(point.objective) + cone.gradient_terms.sum())
        self._min_reduction = max(ROUNDING_MARGIN * noise, MIN_REDUCTION * cone.floor)
        self._smooth = self.state.evaluator.problem.smooth and not point.is_aggregate
        self._lagrangian = self._lagrangian_at(point)

    def run(self) -> Findings | Point:
        """What is verified, or a feasible point that is lower."""
        state, evaluator = self.state, self.state.evaluator
        if self._smooth and self.hessian.is_positive():
            exact = evaluator.has_hessian
            return self._findings(Verified.STRICT_MINIMUM if exact else Verified.FIRST_ORDER)
        no_curvature = evaluator.has_hessian and not len(evaluator.hessian_pattern.rows)
        if self._smooth and no_curvature:
            return Findings(Verified.FIRST_ORDER)
        # Only a lower point is searched again, or leaving a saddle could go round in circles.
        if (objective := state.point.unscaled.objective) >= state.searched_level:
            return self._findings(Verified.FIRST_ORDER)
        if lower := next(filter(None, self._attempts()), None):
            state.searched_level = 0.5 * (objective + lower.unscaled.objective)
            return lower
        state.searched_level = objective - self._min_reduction / evaluator.objective_scale
        return self._findings(Verified.FIRST_ORDER)

    def _findings(self, verified: Verified) -> Findings:
        cone, point, step = self.hessian.cone, self.state.point, self.hessian.newton_step()
        on_plateau = verified is Verified.FIRST_ORDER and is_on_plateau(self.hessian)
        reduction, objective = -0.5 * float(cone.gradient.dot(step)), abs(point.objective)
        if not (self._smooth and reduction > VALUE_RESOLUTION * objective):
            return Findings(verified, on_plateau=on_plateau)
        sizes, magnitudes = np.abs(point.x), self.state.termination.magnitudes(point.x)
        vanishing = np.abs(step) > VANISHING_FRACTION * sizes
        sizes = np.where(vanishing, magnitudes, np.maximum(sizes, MIN_SIZE * magnitudes))
        length = norm_inf(step / sizes)
        return Findings(verified, length, reduction / (objective + cone.floor), on_plateau)

    def _attempts(self) -> Iterator[Point | None]:
        hessian, state = self.hessian, self.state
        yield from map(self._backtrack, hessian.negative_directions())
        # Curvature says nothing of a kink, so every direction is then as good as flat.
        for projector in hessian.flat_projectors() if self._smooth else [hessian.tangent]:
            flat = FlatDirections(hessian, projector, self._min_reduction)
            for move in flat.promising_moves():
                yield self._project(state.evaluator.evaluate(state.point.x + move))

    def _backtrack(self, direction: Floats) -> Point | None:
        """Shorten the step until it finds a lower point, or until values no longer change."""
        evaluator, x = self.state.evaluator, self.state.point.x
        direction = direction / norm_inf(direction / evaluator.magnitudes(x))
        for step in CURVATURE_STEPS:
            trial = evaluator.evaluate(x + step * direction)
            if abs(self._lagrangian_at(trial) - self._lagrangian) <= self._min_reduction:
                break
            if lower := self._project(trial):
                return lower
        return None

    def _project(self, point: Point) -> Point | None:
        """Return to the constraints, if that leaves the objective clearly lower."""
        state, evaluator = self.state, self.state.evaluator
        target = self._lagrangian - self._min_reduction
        for _ in range(MAX_PROJECTION_STEPS):
            if not (self._lagrangian_at(point) < target and evaluator.is_usable(point)):
                return None
            bought = np.abs(state.multipliers) @ np.abs(point.row_violations)
            is_lower = point.objective + bought < target
            if is_lower and state.termination.is_feasible_to_rounding(point):
                return point
            step = self.hessian.normal_step(point)
            length = norm_inf(step / evaluator.magnitudes(point.x))
            if not MIN_PROJECTION_STEP < length < MAX_PROJECTION_STEP:
                return None
            point = evaluator.evaluate(point.x + step)
        return None

    def _lagrangian_at(self, point: Point) -> float:
        return point.objective + float(self.state.multipliers.dot(point.rows))
