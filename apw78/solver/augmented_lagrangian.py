"""The augmented Lagrangian of Powell, Hestenes and Rockafellar.

    L_A(x; y, ρ) = F + Σ ρ/2·max(0, GH + y/ρ)² − y²/2ρ

Equalities go without the max, which leaves y·GH + ρ/2·GH². Bounds are not in it, since no point
is ever outside them.
"""

import math
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats
from apw78.solver.evaluator import Evaluator
from apw78.solver.point import Point


@dataclass(slots=True)
class AugmentedLagrangian:
    """With `objective_weight` 0 and y = 0 this is ρ/2 times the sum of squared violations."""

    evaluator: Evaluator
    multipliers: Floats  # y
    penalty: float  # ρ
    objective_weight: float = 1.0

    def value(self, point: Point) -> float:
        if not point.is_defined:
            return math.inf
        if not len(point.rows):
            return self.objective_weight * point.objective
        rows = self.dual_gradient(point)
        constraint_terms = float(rows.dot(self.multipliers + 0.5 * self.penalty * rows))
        return self.objective_weight * point.objective + constraint_terms

    def gradient(self, point: Point) -> Floats:
        """The gradient in x, which is that of the Lagrangian with the updated multipliers."""
        constraint_terms = self.evaluator.transpose_product(point, self.updated_multipliers(point))
        return self.objective_weight * point.gradient + constraint_terms

    def dual_gradient(self, point: Point) -> Floats:
        """The gradient in y: the rows, with inequalities cut off at −y/ρ."""
        if not self.evaluator.inequalities:
            return point.rows
        floor = self.evaluator.multiplier_floor
        return np.maximum(point.rows, floor - self.multipliers / self.penalty)

    def updated_multipliers(self, point: Point) -> Floats:
        """The first-order update y + ρ·GH, cut off at 0 for inequalities."""
        floor = self.evaluator.multiplier_floor
        return np.maximum(self.multipliers + self.penalty * point.rows, floor)
