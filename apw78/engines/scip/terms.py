"""The algebra that SCIP has, on terms that know their range and their value at the first point."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import buildGenExprObj

from apw78.model.operations.record import REALS, Interval

# SCIP takes trees, so a term is copied to each of its uses. Past these, it gets a variable instead,
# though that hides its shape from SCIP.
_MAX_DEPTH, _MAX_SHARED_SIZE = 150, 200
_MAX_SIZE, _FLAT_DEPTH = 5000, 8  # a flat term is large only if the model is
_MAX_DENOMINATOR = 10_000
_HUGE = 1e15  # a range beyond it is of no use as a bound


class Untranslatable(Exception):
    """Its argument says what SCIP lacks, as in "the function erf"."""


@dataclass(frozen=True, slots=True)
class Term:
    expression: Any  # a float, a linear `pyscipopt.Expr`, or a `GenExpr`
    value: float
    lower: float
    upper: float
    is_whole: bool = False
    may_be_undefined: bool = False  # somewhere in the bounds: SCIP rules those points out
    depth: int = 0  # of the nonlinear operations in it
    size: int = 1  # the leaves of its tree
    logarithm: "Term | None" = None  # u, if the term is exp(u)

    @staticmethod
    def of(number: "Term | float") -> "Term":
        if isinstance(number, Term):
            return number
        if not math.isfinite(number := float(number)):
            raise Untranslatable(f"the value {number}")
        return Term(number, number, number, number, number.is_integer())

    @property
    def is_constant(self) -> bool:
        return isinstance(self.expression, float)

    def __add__(self, other: "Term | float") -> "Term":
        return combination([(1.0, self), (1.0, Term.of(other))])

    def __sub__(self, other: "Term | float") -> "Term":
        return combination([(1.0, self), (-1.0, Term.of(other))])

    def __rsub__(self, other: float) -> "Term":
        return combination([(-1.0, self)], other)

    def __neg__(self) -> "Term":
        return combination([(-1.0, self)])

    def __mul__(self, factor: "Term | float") -> "Term":
        other = Term.of(factor)
        for first, second in ((self, other), (other, self)):
            if first.is_constant:
                return combination([(first.value, second)])
        ends = [a * b if a and b else 0.0 for a in self.ends for b in other.ends]
        return Term(
            buildGenExprObj(self.expression) * buildGenExprObj(other.expression),
            self.value * other.value,
            min(ends),
            max(ends),
            self.is_whole and other.is_whole,
            self.may_be_undefined or other.may_be_undefined,
            1 + max(self.depth, other.depth),
            self.size + other.size,
        )

    def __truediv__(self, other: "Term | float") -> "Term":
        return self * Term.of(other) ** -1.0

    def __rtruediv__(self, other: float) -> "Term":
        return self**-1.0 * other

    def __pow__(self, exponent: float) -> "Term":
        """For a fractional exponent the base must not be negative, as in numpy."""
        if exponent in (0, 1):
            return self if exponent else Term.of(1.0)
        is_whole = float(exponent).is_integer()
        power = self.mapped(
            lambda base: buildGenExprObj(base) ** exponent,
            lambda base: np.power(base, float(exponent)),
            REALS if is_whole else Interval(0.0, math.inf),
        )
        if exponent < 0 and self.lower <= 0 <= self.upper:
            is_positive = exponent % 2 != 1 or self.lower == 0
            return replace(
                power,
                lower=0.0 if is_positive else -math.inf,
                upper=math.inf,
                may_be_undefined=True,
            )
        return replace(power, is_whole=self.is_whole and is_whole and exponent > 0)

    __radd__, __rmul__ = __add__, __mul__

    @property
    def ends(self) -> Interval:
        return Interval(self.lower, self.upper)

    @property
    def spacing(self) -> float:
        """1/d if every value is a whole number over d, as for `n/7`, and else 0."""
        if self.is_whole or self.depth or self.is_constant:
            return float(self.is_whole)
        denominator = 1
        for variables, number in self.expression.terms.items():
            fraction = Fraction(number).limit_denominator(_MAX_DENOMINATOR)
            denominator = math.lcm(denominator, fraction.denominator)
            is_exact = (
                math.isclose(fraction, number, rel_tol=1e-14) and denominator <= _MAX_DENOMINATOR
            )
            if not is_exact or any(one.vtype() == "CONTINUOUS" for one in variables.vartuple):
                return 0.0
        return 1 / denominator

    def mapped(
        self, in_scip: Callable[[Any], Any], value: Callable[[Any], Any], domain: Interval = REALS
    ) -> "Term":
        """By a function that is monotone on each side of 0."""
        if self.is_constant:
            return Term.of(value(self.value))
        lower, upper = (min(max(end, domain.lower), domain.upper) for end in self.ends)
        ends = value(np.array([lower, min(max(0.0, lower), upper), upper])).tolist()
        return Term(
            in_scip(self.expression),
            float(value(self.value)),
            min(ends),
            max(ends),
            may_be_undefined=self.may_be_undefined
            or (lower, upper) != self.ends
            or any(map(math.isinf, ends[1:2])),
            depth=self.depth + 1,
            size=self.size,
        )

    def within(self, lower: float, upper: float) -> "Term":
        """With a range that is known by other means."""
        return self if self.is_constant else replace(self, lower=lower, upper=upper)


def combination(parts: Iterable[tuple[float, Term]], constant: float = 0.0) -> Term:
    """The constant plus each term times its coefficient."""
    linear, nonlinear = list[Any](), list[Any]()
    value = lower = upper = constant = Term.of(constant).value
    is_whole, may_be_undefined, depth, size = constant.is_integer(), False, 0, 0
    for coefficient, term in parts:
        if not (coefficient := float(coefficient)):
            continue
        value += coefficient * term.value
        lower += coefficient * (term.lower if coefficient > 0 else term.upper)
        upper += coefficient * (term.upper if coefficient > 0 else term.lower)
        is_whole = is_whole and term.is_whole and coefficient.is_integer()
        may_be_undefined, depth = may_be_undefined or term.may_be_undefined, max(depth, term.depth)
        size += term.size
        scaled = term.expression if coefficient == 1 else coefficient * term.expression
        if term.is_constant:
            constant += scaled
        else:
            (nonlinear if term.depth else linear).append(scaled)
    if not (linear or nonlinear):
        return Term.of(constant)
    summands = nonlinear + ([pyscipopt.quicksum([*linear, constant])] if linear or constant else [])
    while len(summands) > 1:  # in pairs, since each addition copies its summands
        summands = [
            summands[k] + summands[k + 1] if k + 1 < len(summands) else summands[k]
            for k in range(0, len(summands), 2)
        ]
    lower, upper = (
        -math.inf if math.isnan(lower) else lower,
        math.inf if math.isnan(upper) else upper,
    )
    return Term(summands[0], value, lower, upper, is_whole, may_be_undefined, depth, size)


class Builder:
    """A SCIP model that is being written."""

    def __init__(self) -> None:
        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.variables: list[Term] = []

    def variable(self, value: float, lower: float, upper: float, is_whole: bool = False) -> Term:
        kind = "C" if not is_whole else "B" if lower >= 0 and upper <= 1 else "I"
        variable = self.model.addVar(vtype=kind, lb=lower, ub=upper)
        self.variables.append(Term(variable, float(value), lower, upper, is_whole))
        return self.variables[-1]

    def auxiliary(self, like: Term, is_whole: bool = False) -> Term:
        """A variable with the value and the range of this term, which it is not yet tied to."""
        lower = like.lower if abs(like.lower) < _HUGE else -math.inf
        upper = like.upper if abs(like.upper) < _HUGE else math.inf
        variable = self.variable(like.value, lower, upper, is_whole)
        return replace(
            variable, is_whole=like.is_whole or is_whole, may_be_undefined=like.may_be_undefined
        )

    def require(self, term: Term, is_equality: bool = False) -> None:
        """That the term is <= 0, or = 0."""
        body = pyscipopt.Expr() + term.expression if term.is_constant else term.expression
        self.model.addCons(body == 0 if is_equality else body <= 0)

    def named(self, term: Term) -> Term:
        """The term in a form that is cheap to use many times."""
        if not term.depth:
            return term
        variable = self.auxiliary(term)
        self.require(term - variable, is_equality=True)
        return variable

    def manageable(self, term: Term, is_shared: bool) -> Term:
        is_swollen = term.size > _MAX_SIZE and term.depth > _FLAT_DEPTH
        is_costly = is_shared and term.size > _MAX_SHARED_SIZE
        return self.named(term) if is_swollen or is_costly or term.depth > _MAX_DEPTH else term
