"""The facts of an operation, from those of its arguments.

A convex function is convex of an affine argument, of a convex one where it rises, and of a concave
one where it falls (Boyd and Vandenberghe, section 3.2.4). Products and powers go by `facts.py`.
"""

from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.convexity.facts import Facts, line_between
from apw78.model.convexity.functions import Profile, profile, table_profile
from apw78.model.convexity.intervals import Range
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family
from apw78.model.operations.record import REALS, Curvature, Interval
from apw78.model.operations.table import OPERATIONS


class _Argument(NamedTuple):
    facts: Facts
    slots: Indices | None = None  # if it is a leaf


def of_family(family: Family, leaves: list[Facts], rows: Affine) -> Facts:
    """`rows` are the graph's slots."""

    def exponent(number: int) -> _Argument:
        numbers = np.full(len(family.nodes), float(number))
        return _Argument(Facts.of(Range(numbers, numbers)))

    def apply(name: str, arguments: list[_Argument]) -> _Argument:
        found = _applied(name, [argument.facts for argument in arguments])
        (_, ours), (last, theirs) = arguments[0], arguments[-1]
        if name in ("times", "divide") and ours is not None and theirs is not None:
            slopes, shifts = line_between(rows, ours, theirs)
            if (is_related := ~np.isnan(slopes) & last.convex & last.concave).any():
                rule = _parabola if name == "times" else _hyperbola
                found = rule(found, last, slopes, shifts).where(is_related, found)
        return _Argument(found.completed())

    return family.shape.evaluate(map(_Argument, leaves, family.slots), exponent, apply).facts


def _applied(name: str, arguments: list[Facts]) -> Facts:
    first, last, record = arguments[0], arguments[-1], OPERATIONS[name]
    match name:
        case "identity":
            return first
        case "times":
            return _product(first, last)
        case "divide":
            return _product(first, _power(last, np.full(len(last.lower), -1.0)).completed())
        case "sqrt":
            return _power(first, np.full(len(first.lower), 0.5))
        case "power":
            return _any_power(first, last)
        case "abs_power":
            return _any_power(_function("abs", first).completed(), last)
        case "interp" | "spline":
            return _composed(table_profile(first.range, *(a.lower for a in arguments[1:3])), first)
    if len(arguments) == 1:
        return _function(name, first)
    if not record.is_increasing:
        return Facts.of(Range(*np.outer(REALS, np.ones(len(first.lower)))))
    return Facts.of(
        Range._make(record.value(*ends) for ends in zip(first.range, last.range, strict=True)),
        first.convex & last.convex & (record.curvature is Curvature.CONVEX),
        first.concave & last.concave & (record.curvature is Curvature.CONCAVE),
    )


def _function(name: str, argument: Facts) -> Facts:
    if (domain := OPERATIONS[name].domain) != REALS:
        argument = _restricted(argument, domain, np.ones(len(argument.lower), bool))
    found = _composed(profile(name, argument.range), argument)
    match name:
        case "exp":
            logs = (np.where(flags, 0.0, -np.inf) for flags in (argument.concave, argument.convex))
            return Facts(*found[:4], *logs)
        case "log" | "log10":
            return found._replace(
                convex=argument.inverse_concavity >= 0, concave=argument.concavity >= 0
            )
        case "abs":
            return found._replace(inverse_concavity=argument.inverse_concavity)
    return found


def _composed(outer: Profile, inner: Facts) -> Facts:
    is_affine = inner.convex & inner.concave
    return Facts.of(
        outer.values,
        outer.convex & (is_affine | outer.rises & inner.convex | outer.falls & inner.concave),
        outer.concave & (is_affine | outer.rises & inner.concave | outer.falls & inner.convex),
    )


def _restricted(argument: Facts, domain: Interval, applies: Mask) -> Facts:
    """Where it lies in the domain. Only its range is kept unless those points are a convex set."""
    below = applies & (argument.lower < domain.lower)
    above = applies & (argument.upper > domain.upper)
    if not (below | above).any():
        return argument
    ends = Range._make(np.where(applies, np.clip(end, *domain), end) for end in argument.range)
    is_torn = below & ~argument.concave | above & ~argument.convex
    return Facts.of(ends).where(is_torn, argument._replace(**ends._asdict()).completed())


def _product(left: Facts, right: Facts) -> Facts:
    if left.is_constant.all():
        return right.scaled(left.lower)
    if right.is_constant.all():
        return left.scaled(right.lower)
    no = np.zeros(len(left.lower), bool)
    found = Facts(
        *left.range.times(right.range),
        no,
        no,
        _holder(left.concavity, right.concavity),
        _holder(left.inverse_concavity, right.inverse_concavity),
    )
    for factor, other in ((left, right), (right, left)):
        if factor.is_constant.any():
            found = other.scaled(factor.lower).where(factor.is_constant, found)
    return found


def _holder(one: Floats, other: Floats) -> Floats:
    """The power concavity of a product."""
    both = np.where((one == 0) | (other == 0), 0.0, 1 / (1 / one + 1 / other))
    return np.where((one + other > 0) | (one == 0) & (other == 0), both, -np.inf)


def _any_power(base: Facts, exponent: Facts) -> Facts:
    found = _power(base, exponent.lower)
    if exponent.is_constant.all():
        return found
    logs = _function("log", base).completed()
    growth = _function("exp", _product(logs, exponent).completed())
    unknown = Facts.of(
        Range(np.where(base.lower >= 0, 0.0, -np.inf), np.full_like(logs[0], np.inf))
    )
    return found.where(exponent.is_constant, growth.where(base.lower > 0, unknown))


def _power(base: Facts, exponents: Floats) -> Facts:
    base = _restricted(base, OPERATIONS["power"].domain, exponents % 1 != 0)
    is_direct, is_same, sizes = exponents > 0, exponents == 1, np.abs(exponents)
    return Facts(
        *base.range.power(exponents),
        base.convex & is_same | (sizes == 0),
        base.concave & is_same | (sizes == 0),
        np.where(is_direct, base.concavity, base.inverse_concavity) / sizes,
        np.where(is_direct, base.inverse_concavity, base.concavity) / sizes,
    )


def _parabola(known: Facts, v: Facts, slopes: Floats, shifts: Floats) -> Facts:
    """Of (a·v + b)·v, for an affine v."""
    square = _power(v, np.full(len(slopes), 2.0)).scaled(slopes)
    return square.where(shifts == 0, known)._replace(convex=slopes > 0, concave=slopes < 0)


def _hyperbola(known: Facts, v: Facts, slopes: Floats, shifts: Floats) -> Facts:
    """Of (a·v + b)/v, which is a + b/v."""
    rest = _power(v, np.full(len(slopes), -1.0)).completed().scaled(shifts)
    lower, upper = np.fmax(known.lower, slopes + rest.lower), np.fmin(known.upper, slopes + rest[1])
    return Facts(lower, upper, rest.convex, rest.concave, known.concavity, known.inverse_concavity)
