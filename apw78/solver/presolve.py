"""Presolve: remove fixed unknowns, and turn singleton rows into bounds.

A singleton row is linear and has one unknown that is not fixed. Bounds are never crossed, so a row
such as `x >= 0` then protects `sqrt(x)` as a bound would. Postsolve gives it back its multiplier.
"""

from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.solver.outcome import Evaluations
from apw78.solver.point import UnscaledPoint
from apw78.solver.problem import Pattern, Problem
from apw78.solver.vectors import all_true, any_true, clip

# A row may fix an unknown and so make another row a singleton. Long chains of these are left to
# the method, since each pass costs a sweep of the Jacobian.
MAX_PASSES = 8
# Bounds from rows carry rounding errors, as do data such as 0.33333333. Two bounds are taken as
# equal if they cross by no more than this, both as a fraction and in the units of the rows.
BOUND_TOLERANCE = 1e-7
BOUND_ROUNDING = 1e-15  # a relative crossing this small is forgiven however steep the rows are
# A bound that is computed from a sample this many times its size has lost a digit.
MAX_SAMPLE_RATIO = 10.0


@dataclass(frozen=True)
class Sample:
    """The rows and the Jacobian at any one point, which determine the linear rows."""

    x: Floats
    rows: Floats
    jacobian: Floats


@dataclass(frozen=True)
class _Singletons:
    """The rows that one pass removed. Each is coefficient·(x[column] − bound)."""

    rows: Indices
    columns: Indices
    coefficients: Floats
    bounds: Floats


class Reduction:
    """The shape of the presolved problem, and the way back to the original one.

    `free` and `kept` index the unknowns and the rows that remain. `lower`, `upper` and `start`
    have the original length. Without a `sample`, only fixed unknowns are removed.
    """

    def __init__(self, problem: Problem, sample: Sample | None = None) -> None:
        self.problem = problem
        self.lower, self.upper = problem.lower.astype(float), problem.upper.astype(float)
        self._passes: list[_Singletons] = []
        self._max_coefficients = np.zeros(problem.unknowns)  # in the rows that became its bounds
        kept = np.ones(problem.rows, dtype=bool)
        while sample and len(self._passes) < MAX_PASSES and self._remove_singletons(sample, kept):
            pass
        free = self.lower < self.upper
        self.free, self.kept = free.nonzero()[0], kept.nonzero()[0]
        self.is_identity = all_true(free) and all_true(kept)
        self.start = clip(problem.start, self.lower, self.upper)
        self.inequalities = int(np.count_nonzero(kept[: problem.inequalities]))
        self.jacobian_entries, self.jacobian_pattern = _select(problem.jacobian_pattern, kept, free)
        second = problem.hessian.pattern if problem.hessian else Pattern(*np.zeros((2, 0), np.intp))
        self.hessian_entries, self.hessian_pattern = _select(second, free, free)

    @property
    def is_crossed(self) -> bool:
        """Whether the bounds leave some unknown no finite value, which proves infeasibility."""
        lower, upper = self.lower, self.upper
        if len(self.free) == len(lower):
            return False
        return any_true((lower > upper) | (lower == np.inf) | (upper == -np.inf))

    def better_sample_point(self, sample: Sample) -> Floats | None:
        """Where to sample again, if a bound has lost digits to cancellation."""
        x = sample.x.copy()
        for removed in self._passes:
            distance, size = np.abs(x[removed.columns]), np.abs(removed.bounds)
            inexact = removed.columns[distance > MAX_SAMPLE_RATIO * np.where(size > 0, size, 1.0)]
            if len(inexact):
                x[inexact] = np.clip(0.0, self.lower[inexact], self.upper[inexact])
        return x if any_true(x != sample.x) else None

    def expand(self, x: Floats) -> Floats:
        """With the values of the fixed unknowns."""
        full = self.start.copy()
        full[self.free] = x
        return full

    def expand_direction(self, direction: Floats) -> Floats:
        """With 0 for the fixed unknowns."""
        full = np.zeros(len(self.start))
        full[self.free] = direction
        return full

    def expand_multipliers(self, multipliers: Floats) -> Floats:
        """With 0 for the rows that became bounds."""
        full = np.zeros(self.problem.rows)
        full[self.kept] = multipliers
        return full

    def recover_multipliers(
        self, multipliers: Floats, bound_multipliers: Floats, gradient: Floats, jacobian: Floats
    ) -> tuple[Floats, Floats]:
        """Multipliers of all rows and all bounds; `gradient` and `jacobian` are the full ones.

        The passes are undone in reverse. In each, a bound hands its multiplier to the first row
        that gave that bound and can take it with the right sign.
        """
        if self.is_identity:
            return multipliers + 0.0, bound_multipliers + 0.0  # adding zero turns -0.0 into 0.0
        pattern, fixed = self.problem.jacobian_pattern, self.lower >= self.upper
        of_rows = self.expand_multipliers(multipliers)
        of_bounds = self.expand_direction(bound_multipliers)

        def make_stationary(columns: Mask) -> None:
            if not any_true(columns):
                return
            weights = of_rows[pattern.rows]
            terms = np.where(weights != 0, weights * jacobian, 0.0)
            total = gradient + np.bincount(pattern.columns, terms, len(gradient))
            of_bounds[columns] = -total[columns]

        for removed in reversed(self._passes):
            make_stationary(fixed)
            columns, duals = removed.columns, of_bounds[removed.columns]
            if not any_true(duals):
                continue
            active_bounds = np.where(duals > 0, self.upper[columns], self.lower[columns])
            equality = removed.rows >= self.problem.inequalities
            right_sign = (duals / removed.coefficients > 0) | equality
            differences = np.abs(removed.bounds - active_bounds)
            active = differences <= BOUND_TOLERANCE * np.abs(removed.bounds)
            candidates = (right_sign & active & np.isfinite(duals)).nonzero()[0]
            chosen = candidates[np.unique(columns[candidates], return_index=True)[1]]
            of_rows[removed.rows[chosen]] = duals[chosen] / removed.coefficients[chosen]
            of_bounds[columns[chosen]] = 0.0
            fixed[columns[chosen]] = False
        make_stationary(fixed)
        return of_rows + 0.0, of_bounds + 0.0

    def _remove_singletons(self, sample: Sample, kept: Mask) -> bool:
        """One pass, which updates `kept`. Says whether it removed any row."""
        pattern, free = self.problem.jacobian_pattern, self.lower < self.upper
        entries = _singleton_entries(self.problem, kept, free)
        if not len(entries):
            return False
        values = sample.rows
        if not all_true(free):  # the rows as they would be with the fixed unknowns at their values
            offsets = np.where(free, 0.0, self.lower - sample.x)[pattern.columns]
            changes = np.where(offsets != 0, offsets * sample.jacobian, 0.0)
            values = values + np.bincount(pattern.rows, changes, len(kept))
        rows, columns = pattern.rows[entries], pattern.columns[entries]
        coefficients = sample.jacobian[entries]
        bounds = sample.x[columns] - values[rows] / coefficients
        usable = np.isfinite(bounds).nonzero()[0]
        removed = _Singletons(rows[usable], columns[usable], coefficients[usable], bounds[usable])
        self._tighten_bounds(removed)
        kept[removed.rows] = False
        self._passes.append(removed)
        return len(usable) > 0

    def _tighten_bounds(self, removed: _Singletons) -> None:
        equality, coefficients = removed.rows >= self.problem.inequalities, removed.coefficients
        above, below = equality | (coefficients > 0), equality | (coefficients < 0)
        np.minimum.at(self.upper, removed.columns[above], removed.bounds[above])
        np.maximum.at(self.lower, removed.columns[below], removed.bounds[below])
        np.maximum.at(self._max_coefficients, removed.columns, np.abs(coefficients))
        if not any_true(self.lower > self.upper):
            return
        crossing, size = self.lower - self.upper, np.abs(self.lower)
        allowed = BOUND_TOLERANCE * np.minimum(size, 1 / self._max_coefficients)
        equal = (crossing > 0) & (crossing <= np.maximum(allowed, BOUND_ROUNDING * size))
        value = np.clip(self.lower, self.problem.lower, self.problem.upper)
        self.lower[equal] = self.upper[equal] = value[equal]


def presolve(problem: Problem, counts: Evaluations) -> tuple[Reduction, UnscaledPoint | None]:
    """The reduction, and the values at its start if presolving has had to evaluate them."""
    if not _has_singletons(problem) or any_true(problem.lower > problem.upper):
        return Reduction(problem), None
    x = clip(problem.start, problem.lower, problem.upper)
    counts.functions += 1
    counts.derivatives += 1
    start = UnscaledPoint(x, *problem.values(x), *problem.derivatives(x))
    sample = Sample(x, start.rows, start.jacobian)
    reduction = Reduction(problem, sample)
    better = None if reduction.is_crossed else reduction.better_sample_point(sample)
    if better is not None:
        counts.functions += 1
        reduction = Reduction(problem, Sample(better, problem.values(better)[1], start.jacobian))
    return reduction, None if any_true(x != reduction.start) else start


def _has_singletons(problem: Problem) -> bool:
    linear = problem.linear_rows
    if linear is None or not any_true(linear):
        return False
    return len(_singleton_entries(problem, linear, problem.lower < problem.upper)) > 0


def _singleton_entries(problem: Problem, kept: Mask, free: Mask) -> Indices:
    """The Jacobian entries that are the only free ones in a linear row."""
    if problem.linear_rows is None or not any_true(candidates := kept & problem.linear_rows):
        return np.zeros(0, dtype=np.intp)
    pattern = problem.jacobian_pattern
    free_entries = free[pattern.columns]
    single = np.bincount(pattern.rows[free_entries], minlength=problem.rows) == 1
    return (free_entries & (single & candidates)[pattern.rows]).nonzero()[0]


def _select(pattern: Pattern, rows: Mask, columns: Mask) -> tuple[Indices | slice, Pattern]:
    """The entries that a submatrix keeps, and its pattern."""
    if all_true(rows) and all_true(columns):
        return slice(None), pattern
    entries = (rows[pattern.rows] & columns[pattern.columns]).nonzero()[0]
    new_row, new_column = rows.cumsum() - 1, columns.cumsum() - 1
    return entries, Pattern(new_row[pattern.rows[entries]], new_column[pattern.columns[entries]])
