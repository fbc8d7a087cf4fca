"""A small model as sympy's own objects, kinks and jumps included, for the user's algebra."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from apw78.core.instance import Instance
from apw78.errors import ModelError
from apw78.model.data.members import Key, label
from apw78.model.expansion.stages import prepare
from apw78.model.expansion.unrolled import Unroller
from apw78.model.interpreter.frame import Frame
from apw78.model.language import syntax as s
from apw78.model.language.from_sympy.functions import NAMES
from apw78.model.language.from_sympy.places import Printed
from apw78.model.limits import deep_recursion
from apw78.model.operations.record import Expression
from apw78.model.operations.symbolic import differentiable
from apw78.model.operations.table import OPERATIONS

_MAX_UNKNOWNS = 10_000
_MAX_COMPARED = 8  # arguments of Max or Min, of which sympy would compare every pair
_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    **{name: function for function, name in NAMES.items()},
    "digamma": lambda x: sympy.polygamma(0, x),
    "trigamma": lambda x: sympy.polygamma(1, x),
}


@dataclass(frozen=True)
class SympyModel:
    """What `Model.to_sympy` returns. The data is put in, and every number is exact.

    Attributes:
        objective, maximize: The expression as it was written, or 0; and its sense.
        constraints: A relation by the name of each constraint. A range is an `And` of two.
        variables: A list with a symbol for each unknown, in the order of `Result.x`.
        bounds: `(lower, upper)` for each symbol that has a bound, with None for no bound.

    >>> import apw78
    >>> apw78.parse("var x >= 0; minimize x^2 - x/3").to_sympy().bounds
    {x: (0, None)}
    """

    objective: Expression
    maximize: bool
    constraints: dict[str, Expression]
    variables: list[Expression]
    bounds: dict[Expression, tuple[Expression | None, Expression | None]]


def sympy_model(model: Instance) -> SympyModel:
    index_map = model.index_map
    with deep_recursion():
        unroller = _Symbolic(model)
        if index_map.variables.size > _MAX_UNKNOWNS:
            raise unroller.too_long()
        variables, bounds = unroller.unknowns(index_map.variables), {}
        for position, symbol in enumerate(variables):
            lower, upper = (
                unroller.bound(index_map.variables, position, kind, side[position])
                for kind, side in ((">=", index_map.lower), ("<=", index_map.upper))
            )
            if lower != -sympy.oo or upper != sympy.oo:
                bounds[symbol] = _or_none(lower), _or_none(upper)
        relations = (unroller.relation(*member) for member in unroller.constraints())
        constraints = dict(zip(index_map.constraints.labels, relations, strict=True))
        return SympyModel(unroller.objective(), index_map.maximize, constraints, variables, bounds)


def _or_none(bound: Expression) -> Expression | None:
    return None if bound.is_infinite else bound


class _Symbolic(Unroller):
    max_nodes, opens_families = 200_000, True

    def __init__(self, model: Instance) -> None:
        super().__init__(prepare(model.symbol_table, model.assignments())[0])
        self._is_relaxed = model.relax

    def unknown(self, name: str, key: Key) -> Expression:
        """The user's own symbol, if the model came from sympy."""
        entity = self.store.symbol_table.entities[name]
        given = entity.at.source.expression if isinstance(entity.at.source, Printed) else None
        subscripts = [sympy.Symbol(part) if isinstance(part, str) else _whole(part) for part in key]
        match given:
            case sympy.Indexed():
                return given.base[tuple(subscripts)]
            case MatrixElement():
                return given.parent[tuple(subscripts)]
            case sympy.MatrixSymbol():
                return given[tuple(subscripts)]
            case sympy.Symbol():
                return sympy.Symbol(label(name, key), **given.assumptions0) if key else given
        is_whole = entity.attribute("integer", "binary") and not self._is_relaxed
        return sympy.Symbol(label(name, key), **{"integer": True} if is_whole else {})

    def function(self, name: str, arguments: list[Expression]) -> Expression:
        has_formula = OPERATIONS[name].closed_form is not None
        return (differentiable(name) if has_formula else _FUNCTIONS[name])(*arguments)

    def huge_power(self, node: s.Power, base: Expression, exponent: Expression) -> Expression:
        return sympy.Pow(base, exponent, evaluate=False)

    def too_long(self) -> ModelError:
        return ModelError(
            "this model is too large for to_sympy",
            f"It takes {_MAX_UNKNOWNS:,} unknowns, and {self.max_nodes:,} terms and operations.",
        )

    def relation(self, node: s.Comparison, frame: Frame) -> Expression:
        """It stays a relation, even where sympy could tell whether it holds."""
        sides = self.each(node.operands, frame)
        pairs = zip(sides, sides[1:], node.operators, strict=False)
        parts = [sympy.Rel(a, b, _relation_sign(sign.text), evaluate=False) for a, b, sign in pairs]
        finite = [part for part in parts if not any(side.is_infinite for side in part.args)]
        return sympy.And(*finite) if len(finite) > 1 else (finite or parts)[0]

    def other(self, node: s.Node, frame: Frame) -> Expression:
        match node:
            case s.Call(name="min" | "max"):
                return _extreme(node.name, self.each(node.arguments, frame))
            case s.Iterated(operator="min" | "max"):
                parts = [self.expression(node.body, row) for row in self.rows(node.indexing, frame)]
                return _extreme(node.operator, parts)
            case s.Call(name="round" | "trunc"):
                return _cut(node.name, *self.each(node.arguments, frame))
            case s.Call(name="interp" | "spline", arguments=[x, *rest]):
                xs, ys, *order = (self.each([part], frame) for part in rest)
                curve = _curve(node.name, xs, ys, t := sympy.Dummy(real=True))
                curve = curve.diff(t, int(order[0][0])) if order else curve
                return curve.subs(t, self.expression(x, frame))
            case s.Call() if node.name in _FUNCTIONS:
                return _FUNCTIONS[node.name](*self.each(node.arguments, frame))
            case s.Call():
                raise node.at.error(f"sympy has no function for '{node.name}'")
            case s.Sum() | s.Product():
                return self._chain(node, self.each(node.operands, frame))
            case s.Piecewise():
                return self._piecewise_linear(node, frame)
            case s.Conditional():
                then = self.expression(node.then, frame), self._condition(node.condition, frame)
                otherwise = self.expression(node.otherwise, frame) if node.otherwise else 0
                return sympy.Piecewise(then, (otherwise, True))
            case s.Comparison() | s.Logic() | s.Not() | s.Iterated(operator="exists" | "forall"):
                return sympy.Piecewise((1, self._condition(node, frame)), (0, True))
        raise node.at.error("this has no form in sympy")

    def _condition(self, node: s.Node, frame: Frame) -> Expression:
        match node:
            case _ if self.is_data(node):
                return sympy.S(bool(self.store.truth(node, frame)))
            case s.Comparison():
                return self.relation(node, frame).doit()
            case s.Not():
                return ~self._condition(node.operand, frame)
            case s.Logic():
                parts = (self._condition(operand, frame) for operand in node.operands)
                is_and = node.operators[0].text == "and"
            case s.Iterated(operator="exists" | "forall"):
                parts = (self._condition(node.body, row) for row in self.rows(node.indexing, frame))
                is_and = node.operator == "forall"
            case _:
                return sympy.Ne(self.expression(node, frame), 0)
        kept = []
        for part in parts:  # a later one may have no value once the data has decided
            if part is sympy.S(not is_and):
                return part
            kept.append(part)
        return sympy.And(*kept) if is_and else sympy.Or(*kept)

    def _chain(self, node: s.Chain, operands: list[Expression]) -> Expression:
        left = operands[0]
        for sign, right in zip(node.operators, operands[1:], strict=True):
            if sign.text == "less":
                left = sympy.Max(left - right, 0)
            elif sign.text in ("div", "mod"):
                whole = _cut("trunc", left / right)
                left = whole if sign.text == "div" else left - right * whole
            else:
                left = self.arithmetic(type(node)(node.at, [], [sign]), [left, right])
        return left

    def _piecewise_linear(self, node: s.Piecewise, frame: Frame) -> Expression:
        argument, slopes = node.argument, self.each(node.slopes, frame)
        x, *origin = self.each(
            argument.items if isinstance(argument, s.Tuple) else [argument], frame
        )
        zero = origin[0] if origin else sympy.S.Zero
        bends = zip(self.each(node.breakpoints, frame), slopes, slopes[1:], strict=False)
        hinges = ((b - a) * (sympy.Max(x, at) - sympy.Max(zero, at)) for at, a, b in bends)
        return sympy.Add(slopes[0] * (x - zero), *hinges)


def _relation_sign(sign: str) -> str:
    return "==" if sign == "=" else sign


def _whole(number: float) -> float:
    return int(number) if number % 1 == 0 else number


def _extreme(name: str, parts: list[Expression]) -> Expression:
    return _FUNCTIONS[name](*parts, evaluate=len(parts) <= _MAX_COMPARED)


def _cut(name: str, x: Expression, decimals: Expression = sympy.S.Zero) -> Expression:
    """Towards 0, or to the nearest with a half going away from 0."""
    unit, shift = 10**-decimals, sympy.S.Half if name == "round" else 0
    return sympy.sign(x) * sympy.floor(sympy.Abs(x) / unit + shift) * unit


def _curve(name: str, xs: list[Expression], ys: list[Expression], t: Expression) -> Expression:
    """sympy's own spline has the same pieces, but no value beyond the ends."""
    degree = 1 if name == "interp" else min(3, len(xs) - 1)
    pieces = sympy.interpolating_spline(degree, t, xs, ys).args
    ends = [condition.as_set().sup for _, condition in pieces]
    formulas = [(formula, t < end) for (formula, _), end in zip(pieces, ends, strict=True)]
    if name == "interp":
        return sympy.Piecewise((ys[0], t < xs[0]), *formulas, (ys[-1], True))
    return sympy.Piecewise(*formulas[:-1], (formulas[-1][0], True))
