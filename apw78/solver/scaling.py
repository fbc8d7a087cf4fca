"""Gradient-based scaling of the objective and the rows.

As in Wächter and Biegler, a function whose gradient exceeds 100 at the start is scaled down to
that. Ours also scales up a function that is tiny, rounds to powers of two, and revises scales
that a freak start has left far out. A vector of scales holds the rows and then the objective.
"""

import math

import numpy as np

from apw78.arrays import Floats
from apw78.solver.evaluator import Evaluator
from apw78.solver.point import Point
from apw78.solver.vectors import any_true, max_or_zero

# Functions inside this range are left alone, so that on an ordinary problem the penalty means
# what it means in the guide.
MIN_GRADIENT, MAX_GRADIENT = 1e-2, 1e2
MAX_SCALE_EXPONENT = 300  # of two: the squares of the scales must not overflow
STALE_ROW_RATIO = 1e4  # a row's scale that is out by this factor is worth a restart
# The objective has nothing to be weighed against, so its scale may be out by this power of that.
STALE_OBJECTIVE_POWER = 3
# Rows whose terms differ by more make a narrow valley of the violation, along which steps crawl.
UNEVEN_RATIO = 30.0


def current_scales(evaluator: Evaluator) -> Floats:
    return np.append(evaluator.row_scale, evaluator.objective_scale)


def gradient_scales(evaluator: Evaluator, point: Point) -> Floats:
    """The scales that the derivatives at `point` call for."""
    magnitudes, pattern = evaluator.magnitudes(point.x), evaluator.jacobian_pattern
    # Each function's change when one unknown moves by its typical value, and by its magnitude.
    # A function with a sizeable value is not small: its gradient merely vanishes here.
    slopes, variations = np.zeros(evaluator.rows + 1), np.zeros(evaluator.rows + 1)
    if evaluator.rows:
        entries = np.abs(point.jacobian) / evaluator.jacobian_scale
        variations[:-1] = np.abs(point.unscaled.rows[evaluator.reduction.kept])
        np.maximum.at(slopes, pattern.rows, entries * evaluator.typical_x[pattern.columns])
        np.maximum.at(variations, pattern.rows, entries * magnitudes[pattern.columns])
    gradient = np.abs(point.gradient) / evaluator.objective_scale
    slopes[-1] = max_or_zero(gradient * evaluator.typical_x)
    variations[-1] = max(max_or_zero(gradient * magnitudes), abs(point.unscaled.objective))
    return _scales_for(slopes, variations)


def relaxed_scales(evaluator: Evaluator, point: Point) -> Floats:
    """The scales in use, brought back towards 1 as far as `point` allows."""
    old = current_scales(evaluator)
    return gradient_scales(evaluator, point).clip(np.minimum(old, 1.0), np.maximum(old, 1.0))


def has_stale_scales(evaluator: Evaluator, point: Point) -> bool:
    """Whether the gradients at the start have left some function far too light or too heavy."""
    old, new = current_scales(evaluator), relaxed_scales(evaluator, point)
    relaxation, limit = np.abs(np.log(old)) - np.abs(np.log(new)), math.log(STALE_ROW_RATIO)
    return max_or_zero(relaxation[:-1]) > limit or relaxation[-1] > STALE_OBJECTIVE_POWER * limit


def equilibrated_scales(evaluator: Evaluator, row_terms: Floats) -> Floats | None:
    """Those that give every row terms of 1. None if the rows are about even already."""
    terms = row_terms[row_terms > 0]
    if not len(terms) or terms.max() <= UNEVEN_RATIO * terms.min():
        return None
    factors = np.append(1 / np.where(row_terms > 0, row_terms, 1.0), 1.0)
    return _rounded(current_scales(evaluator) * factors)


def _scales_for(slopes: Floats, variations: Floats) -> Floats:
    scales = MAX_GRADIENT / np.fmax(slopes, MAX_GRADIENT)
    if any_true(tiny := variations < MIN_GRADIENT):
        scales = np.where(tiny & (variations > 0), 1 / variations, scales)
    return _rounded(scales)


def _rounded(scales: Floats) -> Floats:
    """To powers of two, with which scaling and unscaling are exact."""
    exponents = np.maximum(np.rint(np.log2(scales)), -MAX_SCALE_EXPONENT)
    return np.exp2(np.minimum(exponents, MAX_SCALE_EXPONENT))
