"""Aitken's acceleration, for the linear convergence of Newton's method on a singular solution.

At the minimum of x⁴, or at a double root, each step is a fixed fraction r of the one before. The
steps that remain then add up to d/(1 − r), and one long step can take their place.

From far enough away the simple roots of x² = c look like a double one. What gives them away is a
drift of the ratio, by about c/x². So the long step stops short of the limit, by a multiple of the
square root of the drift, which is the distance at which the pattern may end.
"""

import math

from apw78.arrays import Floats
from apw78.solver.vectors import norm_inf

MIN_RATIO, MAX_RATIO = 0.45, 0.95  # a root of multiplicity m gives r = 1 − 1/m
DRIFT_MARGIN = 2.0  # with 1, steps along a curved valley pass for the pattern
MIN_REMAINDER = 1e-3  # of the way to the limit, where derivatives vanish and tell nothing


class LinearConvergence:
    """Follows a run of full steps."""

    def __init__(self) -> None:
        self._steps: list[Floats] = []

    def forget(self) -> None:
        self._steps.clear()

    def first_length(self, step: Floats, magnitudes: Floats) -> float:
        """Take in the next step, and return the multiple of it that is worth trying first."""
        steps = self._steps = [*self._steps[-2:], step]
        if len(steps) < 3:
            return 1.0
        first, second, _ = steps
        ratio = float(step.dot(second) / second.dot(second))
        if not MIN_RATIO < ratio < MAX_RATIO:
            return 1.0
        drift = max(
            norm_inf((later - ratio * earlier) / magnitudes) / norm_inf(later / magnitudes)
            for earlier, later in ((first, second), (second, step))
        )
        remainder = max(DRIFT_MARGIN * math.sqrt(drift), MIN_REMAINDER)
        outruns_two_steps = remainder < ratio * ratio
        return (1 - remainder) / (1 - ratio) if outruns_two_steps else 1.0
