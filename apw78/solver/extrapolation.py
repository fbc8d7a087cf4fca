"""Extrapolation along a run of steps that keep one direction and one pace.

Such runs go down a long valley, down an exponential, or towards infinity. The trial point is

    x + factor·(x − an earlier iterate)

from which a few steps of the method return to the valley floor and the constraints. If that is no
better than x, it is all undone. This is our own heuristic, not a part of either textbook method.
"""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from apw78.arrays import Floats
from apw78.solver.point import Point
from apw78.solver.state import State

RUN_LENGTH = 12  # iterations; Newton's method seldom keeps its course and its pace for so long
# The second half of a run against the first: their cosine, and the ratio of their lengths.
MIN_COSINE, MIN_PACE_RATIO = 0.9, 0.7
MAX_RELATIVE_VIOLATION = 1e-2  # with a larger one, a falling objective means nothing
MAX_CORRECTOR_STEPS = 5  # from the trial point
NEGLIGIBLE_VIOLATION = 1e-9  # they must bring the relative violation back to that of x, or to this
FACTOR_GROWTH, MAX_FACTOR = 2, 4.0  # a success is followed at once by a longer attempt
MAX_WAIT_DOUBLINGS = 6  # each failure in a row doubles the wait before the next attempt


class Extrapolation:
    """Call `observe` after each successful step, and `attempt` instead of one when `is_due`."""

    def __init__(self, state: State, wait: int = 0) -> None:
        self.state = state
        # Each x with its objective. Whole points would keep their Jacobians alive.
        self._run: deque[tuple[Floats, float]] = deque(maxlen=RUN_LENGTH + 1)
        self._earlier: Floats | None = None  # set while an attempt is due
        self._factor, self._wait, self._failures = 1.0, wait, 0

    @property
    def is_due(self) -> bool:
        return self._earlier is not None

    def observe(self) -> None:
        run, last = self._run, self.state.point
        run.append((last.x, last.objective))
        self._wait -= 1
        if len(run) <= RUN_LENGTH or self._wait > 0:
            return
        (first, first_objective), (middle, middle_objective) = run[0], run[RUN_LENGTH // 2]
        if not last.objective < middle_objective < first_objective:
            return
        if self._relative_violation(last) > MAX_RELATIVE_VIOLATION:
            return
        magnitudes = self.state.evaluator.magnitudes(middle)
        early, late = (middle - first) / magnitudes, (last.x - middle) / magnitudes
        early_norm, late_norm = np.linalg.norm(early), np.linalg.norm(late)
        straight = early @ late > MIN_COSINE * early_norm * late_norm
        if straight and late_norm > MIN_PACE_RATIO * early_norm:
            self._earlier, self._factor = first, 1.0

    def attempt(self, corrector: Iterator[bool]) -> bool:
        """`corrector` takes steps from the current point, and says of each whether it succeeded.

        False, and back at the first point, if that has led to none better.
        """
        state, origin, multipliers = self.state, self.state.point, self.state.multipliers
        assert self._earlier is not None
        self._run.clear()
        trial = state.evaluator.evaluate(origin.x + self._factor * (origin.x - self._earlier))
        if state.evaluator.is_usable(trial) and self._correct(trial, origin, corrector):
            self._earlier, self._failures = origin.x, 0
            self._factor = min(FACTOR_GROWTH * self._factor, MAX_FACTOR)
            return True
        state.move(origin, multipliers)
        self._earlier, self._failures = None, self._failures + 1
        self._wait = RUN_LENGTH * 2 ** min(self._failures - 1, MAX_WAIT_DOUBLINGS)
        return False

    def _correct(self, trial: Point, origin: Point, corrector: Iterator[bool]) -> bool:
        state, allowed = self.state, max(self._relative_violation(origin), NEGLIGIBLE_VIOLATION)
        state.move(trial, state.multipliers)
        for succeeded in islice(corrector, MAX_CORRECTOR_STEPS):
            point = state.point
            if point.objective < origin.objective and self._relative_violation(point) <= allowed:
                return True
            if not succeeded:
                break
        return False

    def _relative_violation(self, point: Point) -> float:
        terms = self.state.termination.row_terms(point) + self.state.evaluator.row_scale
        return float((np.abs(point.row_violations) / terms).max(initial=0.0))
