"""Rows whose terms at the answer are far smaller than those that the solve has met before.

The termination test judges a row by the largest terms that it has had, since all of them may
vanish at a solution, as those of x·y = 0 do. But x·y = 1e-14 passes that test while x and y are
still hundreds of times too large. What tells the two apart is the limit: with the unknowns that are
on their way to zero set to zero, the first row holds and the second does not.
"""

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.solver.evaluator import Evaluator
from apw78.solver.point import Point
from apw78.solver.tolerances import ROUNDING_ERROR, ROUNDING_MARGIN
from apw78.solver.vectors import all_finite, any_true, norm_inf

# An unknown is on its way to zero if it is below this fraction of its typical value, and the last
# step left less than this of it. Newton's step leaves 1 − 1/p of the x in x^p = 0.
SMALL_FRACTION, SHRINKING_RATIO = 0.5, 0.97
TINY_FRACTION = 1e-4  # of the typical value: a row that calls for less than this is steep
NOISE_FRACTION = ROUNDING_MARGIN * ROUNDING_ERROR  # of the typical value: less is as good as zero
BINDING_FRACTION = 0.1  # of the objective's terms, that a binding row balances; and its most slack


def unmet_rows(
    evaluator: Evaluator, point: Point, multipliers: Floats, earlier_x: Floats, tolerance: float
) -> Mask:
    """The rows that miss by more than `tolerance` of their own terms, unless those all vanish."""
    terms, misses = own_terms(evaluator, point), np.abs(point.row_violations)
    if any_true(binding := terms < TINY_FRACTION * evaluator.row_scale):
        # A small inequality that holds the objective back also misses if it has room to spare.
        binding &= multipliers * terms > BINDING_FRACTION * np.abs(point.gradient) @ np.abs(point.x)
        binding &= (np.abs(point.rows) < BINDING_FRACTION * terms) & ~evaluator.linear_rows
        misses = np.where(binding, np.abs(point.rows), misses)
    if not any_true(unmet := misses > tolerance * terms):
        return unmet
    # A step meets a linear row to the rounding of the unknowns that it came from.
    came_from = np.maximum(np.abs(earlier_x), evaluator.typical_x)
    floor = ROUNDING_ERROR * evaluator.absolute_product(point, came_from) * evaluator.linear_rows
    allowed = tolerance * terms + floor
    if not any_true(unmet := misses > allowed):
        return unmet
    sizes, typical = np.abs(point.x), evaluator.typical_x
    small = (sizes < SMALL_FRACTION * typical) & evaluator.unknowns_in(unmet)
    small |= sizes < tolerance * typical
    shrinking = sizes < np.maximum(SHRINKING_RATIO * np.abs(earlier_x), NOISE_FRACTION * typical)
    for vanishing in [small & shrinking, small][: 1 + any_true(small & ~shrinking)]:
        limit = evaluator.evaluate(np.where(vanishing, 0.0, point.x))
        if not limit.is_defined:
            continue
        evaluator.differentiate(limit)
        # These rows must be zero there by the terms that are left, and the others hold as here.
        is_zero = np.abs(limit.rows) <= tolerance * own_terms(evaluator, limit) + floor
        if np.where(unmet, is_zero, np.abs(limit.row_violations) <= 2 * allowed).all():
            return np.zeros(evaluator.rows, bool)
    return unmet


def is_excusable(evaluator: Evaluator, point: Point, rows: Mask) -> bool:
    """Whether these rows may be past mending, though the model is meant to be feasible.

    Terms may cancel unseen, as in sin(π + x), or a bound such as 1e-12 may stand in for zero.
    """
    near = np.minimum(point.x - evaluator.lower, evaluator.upper - point.x) < 0.5 * np.abs(point.x)
    errors = ROUNDING_ERROR * evaluator.typical_x + 2 * np.abs(point.x) * near
    missed = np.abs(point.row_violations) > evaluator.absolute_product(point, errors)
    return not any_true(missed & rows)


def own_terms(evaluator: Evaluator, point: Point) -> Floats:
    """|GH| + |J|·|x|, the fixed unknowns included."""
    unscaled, pattern = point.unscaled, evaluator.problem.jacobian_pattern
    products = np.abs(unscaled.jacobian * unscaled.x[pattern.columns])
    if not all_finite(products):
        products[~np.isfinite(products)] = 0.0
    terms = np.bincount(pattern.rows, products, evaluator.problem.rows)[evaluator.reduction.kept]
    return np.abs(point.rows) + terms * evaluator.row_scale


def typical_values(evaluator: Evaluator, point: Point, terms: Floats) -> Floats:
    """The typical values, cut to the size at which an unknown's term equals a row's `terms`."""
    pattern, typical = evaluator.jacobian_pattern, evaluator.typical_x.copy()
    np.fmin.at(typical, pattern.columns, terms[pattern.rows] / np.abs(point.jacobian))
    return typical


def adopt_tiny_units(evaluator: Evaluator, start: Point) -> None:
    """A tiny start on which some row depends steeply shows the units of its unknown."""
    if TINY_FRACTION * norm_inf(start.jacobian) < 1:
        return
    typical = typical_values(evaluator, start, np.maximum(own_terms(evaluator, start), 1.0))
    tiny = (start.x != 0) & (typical < TINY_FRACTION * evaluator.typical_x)
    evaluator.typical_x = np.where(tiny, typical, evaluator.typical_x)
