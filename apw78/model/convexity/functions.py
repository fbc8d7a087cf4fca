"""Where each function of one argument rises, falls and bends, and the values that it takes."""

import math
from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.convexity.intervals import Range
from apw78.model.operations.curves import Curves
from apw78.model.operations.record import REALS, Curvature, Interval, Monotonicity
from apw78.model.operations.table import OPERATIONS

_NOWHERE = Interval(math.inf, -math.inf)
_LEFT, _RIGHT = Interval(-math.inf, 0.0), Interval(0.0, math.inf)
_LEAST_GAMMA_AT = 1.4616321449683623
_STRAIGHT = 1e-13  # of the terms that a bend is computed from


class Profile(NamedTuple):
    """Of a function over each of some ranges of its argument."""

    values: Range
    rises: Mask
    falls: Mask
    convex: Mask
    concave: Mask


class _Course(NamedTuple):
    """On `branch` it falls as far as `least_at`, and rises from there."""

    convex_on: Interval
    concave_on: Interval
    least_at: float = -math.inf
    branch: Interval = REALS


# Those whose record, which speaks of the whole domain, does not tell all.
_COURSES = {
    **dict.fromkeys(["atan", "tanh", "asinh", "erf", "normcdf", "expit"], _Course(_LEFT, _RIGHT)),
    **dict.fromkeys(["asin", "sinh", "atanh"], _Course(_RIGHT, _LEFT)),
    **dict.fromkeys(["gamma", "lgamma"], _Course(_RIGHT, _NOWHERE, _LEAST_GAMMA_AT, _RIGHT)),
    **dict.fromkeys(["abs", "cosh"], _Course(REALS, _NOWHERE, 0.0)),
    "acos": _Course(_LEFT, _RIGHT, math.inf),
    "tan": _Course(_RIGHT, _LEFT, branch=Interval(-math.pi / 2, math.pi / 2)),
    "digamma": _Course(_NOWHERE, _RIGHT, branch=_RIGHT),
    "trigamma": _Course(_RIGHT, _NOWHERE, math.inf, _RIGHT),
}


def profile(name: str, argument: Range) -> Profile:
    """The argument lies in the function's domain."""
    if name in ("sin", "cos"):
        values, slopes = (argument.sine(order + (name == "cos")) for order in (0, 1))
        rises, falls = slopes.lower >= 0, slopes.upper <= 0
        return Profile(values, rises, falls, values.upper <= 0, values.lower >= 0)
    course, value = _COURSES.get(name) or _course_of_record(name), OPERATIONS[name].value
    lower, upper = argument[0] + 0.0, argument[1] + 0.0

    def within(part: Interval) -> Mask:
        return (lower >= part.lower) & (upper <= part.upper)

    is_known = within(course.branch)
    least = value(np.minimum(np.maximum(course.least_at, lower), upper))
    most = np.maximum(value(lower), value(upper))
    return Profile(
        Range(np.where(is_known, least, -np.inf), np.where(is_known, most, np.inf)),
        is_known & (lower >= course.least_at),
        is_known & (upper <= course.least_at),
        is_known & within(course.convex_on),
        is_known & within(course.concave_on),
    )


def _course_of_record(name: str) -> _Course:
    record = OPERATIONS[name]
    if record.monotonicity not in ((Monotonicity.INCREASING,), (Monotonicity.DECREASING,)):
        return _Course(_NOWHERE, _NOWHERE, branch=_NOWHERE)
    return _Course(
        REALS if record.curvature is Curvature.CONVEX else _NOWHERE,
        REALS if record.curvature is Curvature.CONCAVE else _NOWHERE,
        -math.inf if record.is_increasing else math.inf,
    )


def table_profile(argument: Range, keys: Floats, which: Floats) -> Profile:
    """Of `interp` or `spline`."""
    ends, flags = np.empty((2, len(keys))), np.empty((4, len(keys)), bool)
    for key in np.unique(keys):
        own, curves = keys == key, Curves.with_key(key)
        x = Range(argument.lower[own], argument.upper[own])
        pieces = [curves.pieces_at(end, which[own]) for end in x]
        of_kind = _of_lines if len(curves.coefficients) == 2 else _of_cubics
        found = of_kind(curves, x, *pieces)
        ends[:, own], flags[:, own] = found.values, found[1:]
    return Profile(Range(*ends), *flags)


def _of_lines(curves: Curves, x: Range, first: Indices, last: Indices) -> Profile:
    heights, slopes = curves.coefficients
    # A slope is a difference of rounded heights, over the width of its piece.
    widths = np.abs(np.diff(curves.origins, append=np.inf))
    errors = np.where(slopes == 0, 0.0, np.abs(slopes) + np.abs(heights) / widths)
    bends, noise = np.diff(slopes, prepend=0.0), _STRAIGHT * (errors + np.roll(errors, 1))
    rises, falls = _throughout(slopes >= 0, first, last), _throughout(slopes <= 0, first, last)
    ends = Range.between(curves.on(first, x.lower), curves.on(last, x.upper))
    values = Range(
        np.where(rises | falls, ends.lower, heights.min()),
        np.where(rises | falls, ends.upper, heights.max()),
    )
    convex, concave = (_throughout(sign * bends >= -noise, first + 1, last) for sign in (1, -1))
    return Profile(values, rises, falls, convex, concave)


def _of_cubics(curves: Curves, x: Range, first: Indices, last: Indices) -> Profile:
    """The second derivative is linear between the knots. Its sign then bounds the slope."""
    ends = list(zip((first, last), x, strict=True))
    bends, slopes = (np.array([curves.on(*end, order) for end in ends]) for order in (2, 1))
    convex, concave = (
        _throughout(sign * curves.coefficients[2] >= 0, first + 1, last)
        & (sign * bends >= 0).all(axis=0)
        for sign in (1, -1)
    )
    rises, falls = ((convex | concave) & (sign * slopes >= 0).all(axis=0) for sign in (1, -1))
    values = Range.between(*(curves.on(*end) for end in ends))
    lower = np.where(rises | falls | concave, values.lower, -np.inf)
    upper = np.where(rises | falls | convex, values.upper, np.inf)
    return Profile(Range(lower, upper), rises, falls, convex, concave)


def _throughout(holds: Mask, first: Indices, last: Indices) -> Mask:
    """Whether it holds of all pieces from the first to the last."""
    failures = np.append(0, np.cumsum(~holds))
    return failures[last + 1] == failures[first]
