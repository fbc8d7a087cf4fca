"""The logarithm of a formula in exponentials, without forming those, which may overflow.

A logarithm goes down through products, quotients, powers and named expressions, and turns a sum
into `logaddexp`. It ends at `exp`, at a probability or its complement, or at data that is not
negative. If it meets anything else, the formula is evaluated as written.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from apw78.arrays import Indices
from apw78.model.graph.forms import SYMBOLIC, LinearForm, Numeric, per_row
from apw78.model.interpreter.arithmetic import scaled
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.lists import ExpressionInterpreter, Listed, listed
from apw78.model.interpreter.tables import locate
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.printing import as_text
from apw78.model.language.source import Token
from apw78.model.language.syntax import is_named_expression

_EXPONENTIALS = frozenset(["exp", "expit", "normcdf"])
_MAX_DEFINITIONS = 20  # that one logarithm looks into: each may double the work


class _AsWritten(Exception):
    """The formula is not known to be positive."""


def logarithm(interpreter: ExpressionInterpreter, call: s.Call, frame: Frame) -> Numeric | None:
    """Of a call of `log` or `log1p`. None if there is nothing to gain."""
    node, logs = call.arguments[0], _Logarithms(interpreter, call.at)
    if not logs.holds_exponential(node):
        return None
    if call.name == "log1p":
        node = nodes.total([nodes.literal(1), node])
    with suppress(_AsWritten):
        return logs.finite(logs.of(node, frame))
    return None


def logistic(interpreter: ExpressionInterpreter, node: s.Product, frame: Frame) -> Numeric | None:
    """`exp(z)/(1 + exp(z))` as `expit(z)`. None for any other product."""
    if not (shares := _shares(node)) or isinstance(shares[0], s.Literal):
        return None
    logs = _Logarithms(interpreter, node.at)
    with suppress(_AsWritten):
        if logs.holds_exponential(shares[0]):
            return interpreter.arithmetic.apply(
                "expit", [logs.odds(*shares, frame)], frame, node.at
            )
    return None


def log_sum_exp(interpreter: ExpressionInterpreter, call: s.Call, frame: Frame) -> Numeric:
    logs = _Logarithms(interpreter, call.at)
    if frame.size > 1 and interpreter.symbol_table.mentions(call).isdisjoint(frame.dummies):
        return logs.in_rows(log_sum_exp(interpreter, call, ROOT), np.zeros(frame.size, np.intp))
    terms = listed(interpreter, call.arguments, frame, interpreter.numeric)
    return logs.summed(terms, frame.size)


class _Logarithms:
    """`of` gives the logarithm of a node, and `of_rest` that of 1 minus the node."""

    def __init__(self, interpreter: ExpressionInterpreter, at: Token) -> None:
        self._interpreter, self._arithmetic, self._at = interpreter, interpreter.arithmetic, at
        self._symbol_table = interpreter.symbol_table
        self._holds: dict[str, bool] = {}  # for each definition
        self._definitions = 0

    def holds_exponential(self, node: s.Node) -> bool:
        match node:
            case s.Call():
                return node.name in _EXPONENTIALS
            case s.Sum() | s.Product():
                return any(map(self.holds_exponential, node.operands))
            case s.Power():
                return self.holds_exponential(node.base)
            case s.Negation():
                return self.holds_exponential(node.operand)
            case s.Iterated():
                return self.holds_exponential(node.body)
            case s.Conditional():
                return any(map(self.holds_exponential, filter(None, [node.then, node.otherwise])))
            case s.Reference(name=name) if len(self._holds) < _MAX_DEFINITIONS:
                if name not in self._holds and (formula := self._formula(name)):
                    self._holds[name] = False
                    self._holds[name] = self.holds_exponential(formula)
                return self._holds.get(name, False)
        return False

    def of(self, node: s.Node, frame: Frame) -> Numeric:
        interpreter, arithmetic = self._interpreter, self._arithmetic
        if not self.holds_exponential(node):
            return self._of_data(node, frame)
        if (probability := self._of_probability(node, 1.0, frame)) is not None:
            return probability
        match node:
            case s.Call(name="exp", arguments=[argument]):
                return interpreter.numeric(argument, frame)
            case s.Sum() if part := _taken_from_one(node):
                return self.of_rest(part, frame)
            case s.Sum() if all(sign.text == "+" for sign in node.operators):
                return self.summed(listed(interpreter, node.operands, frame, self.of), frame.size)
            case s.Product() if all(sign.text in ("*", "/") for sign in node.operators):
                signs = [1.0, *(1.0 if sign.text == "*" else -1.0 for sign in node.operators)]
                factors = zip(node.operands, signs, strict=True)
                logs = [scaled(self.of(factor, frame), sign) for factor, sign in factors]
                return arithmetic.total(logs, frame.size)
            case s.Power():
                exponent = interpreter.numeric(node.exponent, frame)
                base = self.finite(self.of(node.base, frame))
                return arithmetic.times(base, exponent, frame, node.at)
            case s.Iterated(operator="sum" | "prod"):
                return self._of_iterated(node, frame)
        return self._through(node, frame, self.of)

    def of_rest(self, node: s.Node, frame: Frame) -> Numeric:
        if (probability := self._of_probability(node, -1.0, frame)) is not None:
            return probability
        if isinstance(node, s.Sum) and (part := _taken_from_one(node)):
            return self.of(part, frame)
        return self._through(node, frame, self.of_rest)

    def odds(self, share: s.Node, other: s.Node, frame: Frame) -> Numeric:
        """Their logarithm."""
        logs = self.of(share, frame), self.of(other, frame)
        return self.finite(self._arithmetic.difference(*logs, frame.size))

    def finite(self, value: Numeric) -> Numeric:
        if type(value) is LinearForm:
            constants = value.constant
        else:
            constants = 0.0 if isinstance(value, SYMBOLIC) else value
        if not np.isfinite(constants).all():
            raise _AsWritten
        return value

    def summed(self, terms: Listed, size: int) -> Numeric:
        """The logarithm of each row's sum, from those of its terms. A term may be 0."""
        owners, values = terms.owners, terms.values
        if isinstance(values, SYMBOLIC):
            values = self._arithmetic.form(values, len(owners))
            kept = np.flatnonzero(per_row(values.constant, len(owners)) != -np.inf)
            if len(kept) < len(owners):
                values = LinearForm.of(values.affine(len(owners)).take(kept), values.layer)
                owners = owners[kept]
        return self._arithmetic.reduce("logaddexp", values, owners, size, self._at)

    def in_rows(self, value: Numeric, rows: Indices) -> Numeric:
        """Each row of the value, as often as it is named."""
        size = int(rows.max()) + 1
        if not isinstance(value, SYMBOLIC):
            return value[rows] if isinstance(value, np.ndarray) else value
        form = self._arithmetic.form(value, size)
        return LinearForm.of(form.affine(size).take(rows), form.layer)

    def _of_data(self, node: s.Node, frame: Frame) -> Numeric:
        value = self._interpreter.numeric(node, frame)
        if isinstance(value, SYMBOLIC) or not np.all((value >= 0) & (value < np.inf)):
            raise _AsWritten
        return np.log(value) if isinstance(value, np.ndarray) else float(np.log(value))

    def _of_probability(self, node: s.Node, side: float, frame: Frame) -> Numeric | None:
        """Each is a function p with 1 - p(z) = p(-z), so `side` is -1 for the complement."""
        if isinstance(node, s.Call) and node.name != "exp" and node.name in _EXPONENTIALS:
            if len(node.arguments) != 1:
                raise _AsWritten
            z = self._interpreter.numeric(node.arguments[0], frame)
            if node.name == "normcdf":
                return self._arithmetic.apply("log_normcdf", [scaled(z, side)], frame, self._at)
        elif shares := _shares(node):
            z = self.odds(*shares, frame)
        else:
            return None
        softplus = self._arithmetic.apply("logaddexp", [0.0, scaled(z, -side)], frame, self._at)
        return scaled(softplus, -1.0)

    def _of_iterated(self, node: s.Iterated, frame: Frame) -> Numeric:
        if frame.size > 1 and self._symbol_table.mentions(node).isdisjoint(frame.dummies):
            return self.in_rows(self._of_iterated(node, ROOT), np.zeros(frame.size, np.intp))
        scope = self._interpreter.sets.scope(node.indexing, frame)
        logs = self.of(node.body, scope.frame) if scope.frame.size else 0.0
        if node.operator == "prod":
            return self._arithmetic.added_into(logs, scope.owners, frame.size)
        return self.summed(Listed(scope.owners, logs), frame.size)

    def _through(
        self, node: s.Node, frame: Frame, take: Callable[[s.Node, Frame], Numeric]
    ) -> Numeric:
        """Takes the logarithm of what a name or a condition on data stands for."""
        interpreter = self._interpreter
        if isinstance(node, s.Conditional):
            if isinstance(condition := interpreter.numeric(node.condition, frame), SYMBOLIC):
                raise _AsWritten
            holds, otherwise = per_row(condition, frame.size) != 0, node.otherwise
            branches = [(node.then, holds), (otherwise or nodes.literal(0), ~holds)]
            parts = [
                Listed(rows, take(branch, frame.take(rows)))
                for branch, chosen in branches
                if len(rows := np.flatnonzero(chosen))
            ]
            return Listed.joined(parts, self._arithmetic).values
        self._definitions += 1
        is_name = isinstance(node, s.Reference) and node.name not in frame.dummies
        if not is_name or self._definitions > _MAX_DEFINITIONS:
            raise _AsWritten
        assert isinstance(node, s.Reference)
        entity, formula = self._symbol_table.entities.get(node.name), self._formula(node.name)
        # A parameter that is traced as a named expression is not among the statements.
        if not (entity and formula and entity in self._symbol_table.statements):
            raise _AsWritten
        scope = interpreter.sets.scope(entity.indexing, ROOT)
        key = [interpreter.constant(part, frame) for part in node.subscripts]
        positions = np.broadcast_to(locate(node, scope.members, key, frame), frame.size)
        distinct, rows = np.unique(positions, return_inverse=True)
        return self.in_rows(take(formula, scope.frame.take(distinct)), rows)

    def _formula(self, name: str) -> s.Node | None:
        entity = self._symbol_table.entities.get(name)
        if entity is None or not is_named_expression(entity):
            return None
        return None if self._symbol_table.dependencies.is_recursive(name) else entity.value_of("=")


def _shares(node: s.Node) -> tuple[s.Node, s.Node] | None:
    """a and b, if the node is a/(a + b)."""
    match node:
        case s.Product(operands=[share, s.Sum() as whole], operators=[Token(text="/")]):
            pass
        case s.Power(base=s.Sum() as whole) if as_text(node.exponent) == "-1":
            share = nodes.literal(1)
        case _:
            return None
    if [sign.text for sign in whole.operators] == ["+"]:
        for one, other in (whole.operands, whole.operands[::-1]):
            if type(one) is type(share) and as_text(one) == as_text(share):
                return share, other
    return None


def _taken_from_one(node: s.Sum) -> s.Node | None:
    match node.operands, node.operators:
        case [s.Literal(value=1), part], [Token(text="-")]:
            return part
        case [s.Negation(operand=part), s.Literal(value=1)], [Token(text="+")]:
            return part
    return None
