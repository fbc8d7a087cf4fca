"""sympy's single values and conditions, as syntax trees."""

import math
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.matrices.expressions.matexpr import MatrixElement

from apw78.errors import ModelError
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.from_sympy.functions import DEFINITIONS, NAMES, POLYGAMMAS
from apw78.model.language.from_sympy.places import place
from apw78.model.language.from_sympy.symbols import Symbols
from apw78.model.language.source import Token
from apw78.model.operations.record import Expression

Limit = tuple[Expression, Expression, Expression]  # an index, its first value and its last
_EXACT = 2**53  # a float holds every whole number up to this


class Translator:
    """Of one argument of `apw78.solve`. `taken` has the names that are not free for our use."""

    def __init__(self, argument: str, symbols: Symbols, taken: Container[str]) -> None:
        self.symbols, self._argument, self._taken = symbols, argument, taken
        self._limits: list[Limit] = []
        self._dummies: dict[Expression, str] = {}

    def at(self, expression: Expression, word: str = "") -> Token:
        return place(self._argument, expression, word)

    def node(self, given: Expression) -> s.Node:
        at = self.at(given)
        if given in self._dummies:
            return s.Reference(at, self._dummies[given], [])
        if given.is_Matrix:
            raise at.error("a single value is needed here, not a matrix")
        match given:
            case sympy.Symbol() | sympy.Idx():
                return self.symbols.reference(given, at)
            case sympy.Number() | sympy.NumberSymbol():
                return self._number(given, at)
            case sympy.Add():
                terms = sorted(given.args, key=lambda t: (t.is_Number, _has_minus(t)))
                total = nodes.total([self.node(term) for term in terms])
                total.at = at if isinstance(total, s.Sum) else total.at
                return total
            case sympy.Mul():
                return self._product(given.args, at)
            case sympy.Pow():
                return self._product([given], at) if _is_divisor(given) else self._power(given, at)
            case sympy.Indexed():
                return self._member(given.base, given.indices, at)
            case MatrixElement() if isinstance(given.parent, sympy.MatrixSymbol):
                return self._member(given.parent, given.indices, at)
            case sympy.Sum() | sympy.Product() if all(map(_is_finite, given.limits)):
                return self._iterated(given, at)
            case sympy.Piecewise():
                return self._piecewise(given, at)
            case Relational():
                return self.relation(given, self.node(given.lhs), self.node(given.rhs))
            case sympy.And() | sympy.Or():
                word = "and" if isinstance(given, sympy.And) else "or"
                return nodes.chain(s.Logic, word, [self.node(part) for part in given.args], at)
            case sympy.Not():
                return s.Not(at, self.node(given.args[0]))
            case sympy.log(args=[x, base]):
                return self.node(sympy.log(x) / sympy.log(base))
            case sympy.erfc(args=[x]):  # 1 - erf(x) would lose the tail
                tail = self._call("normcdf", [-sympy.sqrt(2) * x], at)
                return nodes.chain(s.Product, "*", [nodes.literal(2), tail], at)
            case sympy.polygamma(args=[order, x]) if order in POLYGAMMAS:
                return self._call(POLYGAMMAS[order], [x], at)
        if name := NAMES.get(type(given)):
            return self._call(name, given.args, at)
        return self.node(_worked_out(given, at))

    def relation(self, given: Expression, left: s.Node, right: s.Node) -> s.Comparison:
        sign = "=" if given.rel_op == "==" else given.rel_op
        return nodes.relation(left, sign, right, self.at(given))

    @contextmanager
    def running_over(self, limits: Sequence[Limit], at: Token) -> Iterator[s.Braces]:
        """The outermost comes first. Inside, each index is a dummy that hides no other name."""
        outer, items = (self._limits, self._dummies), list[s.Node]()
        for index, first, last in limits:
            members, name = nodes.number_range(self.node(first), self.node(last)), str(index)
            while name in self._taken or name in self._dummies.values():
                name += "_"
            items.append(s.Membership(at, s.Reference(at, name, []), members))
            self._limits = [*self._limits, (index, first, last)]
            self._dummies = {**self._dummies, index: name}
        yield s.Braces(at, items, None)
        self._limits, self._dummies = outer

    def _number(self, given: Expression, at: Token) -> s.Node:
        if given is sympy.E:
            return self._call("exp", [sympy.S.One], at)
        if given is sympy.pi:
            for name in ("pi", "π"):
                if name not in self._taken and name not in self._dummies.values():
                    return s.Reference(nodes.token(name, at), name, [])
        if given is sympy.nan:
            raise at.error("this is not a number", "sympy gives nan for such as 0/0.")
        if given.is_negative:
            return s.Negation(at, self._number(-given, at))
        if _is_fraction(given):
            return nodes.chain(s.Product, "/", [nodes.literal(given.p), nodes.literal(given.q)], at)
        if math.isinf(value := float(given)) and given.is_finite:
            raise at.error("this number is too large")
        return s.Literal(at, value)

    def _product(self, factors: Sequence[Expression], at: Token) -> s.Node:
        """`-2*x/(3*y)`, as one would write it. The later stages know a quotient by its sign."""
        above, below, is_negated = list[s.Node](), list[s.Node](), False
        for factor in factors:
            if factor.is_Number and factor.is_negative:
                factor, is_negated = -factor, not is_negated
            if _is_fraction(factor):
                above += [nodes.literal(factor.p)] * (factor.p != 1)
                below.append(nodes.literal(factor.q))
            elif _is_divisor(factor):
                below.append(self._power(factor, self.at(factor), inverted=True))
            elif factor is not sympy.S.One:
                above.append(self.node(factor))
        product = nodes.chain(s.Product, "*", above or [nodes.literal(1)], at)
        if below:
            divisor = nodes.chain(s.Product, "*", below, at)
            product = nodes.chain(s.Product, "/", [product, divisor], at)
        return s.Negation(at, product) if is_negated else product

    def _power(self, given: Expression, at: Token, inverted: bool = False) -> s.Node:
        base, exponent = given.base, -given.exp if inverted else given.exp
        if exponent is sympy.S.One:
            return self.node(base)
        if exponent is sympy.S.Half:
            return self._call("sqrt", [base], at)
        if base is sympy.E:
            return self._call("exp", [exponent], at)
        return s.Power(at, self.node(base), self.node(exponent))

    def _call(self, name: str, arguments: Sequence[Expression], at: Token) -> s.Call:
        return s.Call(nodes.token(name, at), name, [self.node(one) for one in arguments])

    def _member(self, family: Expression, indices: Sequence[Expression], at: Token) -> s.Node:
        member = self.symbols.reference(family, at, [self.node(index) for index in indices])
        for axis, index in enumerate(indices):
            self.symbols.reach(member.name, axis, partial(self._ends, index))
        return member

    def _ends(self, subscript: Expression) -> list[Expression]:
        found = {subscript}
        for index, *ends in reversed(self._limits):
            found = {one.xreplace({index: end}) for one in found for end in ends}
        return list(found)

    def _iterated(self, given: Expression, at: Token) -> s.Node:
        if given.has_reversed_limits:  # by Karr's convention, which sympy has, that is not empty
            crossed = [index for index, first, last in given.limits if (last - first).is_negative]
            if crossed:
                return self.node(given.reverse_order(*crossed))
        with self.running_over(given.limits[::-1], at) as indexing:
            operator = "sum" if isinstance(given, sympy.Sum) else "prod"
            return s.Iterated(at, operator, indexing, self.node(given.function))

    def _piecewise(self, given: Expression, at: Token) -> s.Node:
        """Where no condition holds there is no value, as outside the domain of a function."""
        node: s.Node = s.Literal(at, math.nan)
        for value, condition in reversed(given.args):
            then = self.node(value)
            is_last = condition is sympy.true
            node = then if is_last else s.Conditional(at, self.node(condition), then, node)
        return node


def _worked_out(given: Expression, at: Token) -> Expression:
    """The same value in other terms, for what the language lacks."""
    if definition := DEFINITIONS.get(type(given)):
        return definition(*given.args)
    if isinstance(given, sympy.Poly):
        return given.as_expr()
    if isinstance(given, sympy.Contains):
        return given.args[1].as_relational(given.args[0])
    if isinstance(given, sympy.Trace):
        return given.rewrite(sympy.Sum)
    if isinstance(given, sympy.Determinant) and sympy.S(given.arg.rows).is_Integer:
        return sympy.Matrix(given.arg).det(method="berkowitz")
    if isinstance(given, sympy.Derivative | sympy.Subs):
        done = given.doit()
        if not done.has(sympy.Derivative, sympy.Subs):
            return done
    with suppress(ValueError):  # a sum that diverges
        if given.is_number and (value := given.evalf(20)).is_Float:
            return value
    raise _refusal(given, at)


def _refusal(given: Expression, at: Token) -> ModelError:
    if undefined := given.atoms(AppliedUndef):
        return at.error(
            f"{min(map(str, undefined))} has no formula",
            "Put a formula or a symbol in its place, with subs.",
        )
    if isinstance(given, sympy.Integral | sympy.Limit | sympy.Sum | sympy.Product):
        return at.error(f"this {type(given).__name__} is not worked out", "Try its doit().")
    if given.is_number and not given.is_extended_real:
        return at.error("this is not a real number", "Write the model in real terms.")
    if isinstance(given, sympy.IndexedBase):
        return at.error(f"'{given}' needs a subscript")
    return at.error(
        f"sympy's {type(given).__name__} is not supported",
        "Rewrite it in terms of other functions.",
    )


def _is_finite(limit: Expression) -> bool:
    return not any(end.is_infinite for end in limit[1:])


def _is_fraction(given: Expression) -> bool:
    return bool(given.is_Rational and given.q != 1 and max(abs(given.p), given.q) <= _EXACT)


def _is_divisor(given: Expression) -> bool:
    return bool(given.is_Pow and given.exp.is_Number and given.exp.is_negative)


def _has_minus(term: Expression) -> bool:
    return bool(term.is_Mul and term.args[0].is_Number and term.args[0].is_negative)
