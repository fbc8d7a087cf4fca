"""Derivatives of formulas with sums and subscripts, by one typical member of a family.

The derivative of `x[i+1]` by `x[k]` is 1 if `i+1 = k`. That is a Kronecker delta. So a derivative
is a list of terms, each with such equations, and a sum over `i` is removed by solving one of them
for `i`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from apw78.analysis.explain.algebra import Algebra, NoFormula
from apw78.analysis.explain.conditions import Facts
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.builtins import is_list
from apw78.model.language.dummies import Dummies, typical_member, unchanged
from apw78.model.language.printing import as_text
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import is_named_expression, plain_name, split_item
from apw78.model.operations.record import Expression
from apw78.model.operations.table import OPERATIONS

Scope = frozenset[str]
Match = tuple[s.Node, s.Node]  # a subscript in the formula, and the target's that it must equal
_MAX_SUBSTITUTIONS = 400  # of named expressions, which can double the work at each level


@dataclass(frozen=True)
class Term:
    factor: Expression
    matches: tuple[Match, ...] = ()
    conditions: tuple[s.Node, ...] = ()


class Derivative:
    """By `target`, such as `x[k]`. No sum in a formula may rebind a dummy that is in scope."""

    def __init__(self, symbol_table: SymbolTable, target: s.Reference) -> None:
        self._symbol_table, self._target = symbol_table, target
        self._algebra, self._dummies = Algebra(symbol_table), Dummies(symbol_table)
        self._facts = Facts(symbol_table, self._algebra, target)
        self._carriers = {target.name} | {
            name
            for name in symbol_table.dependencies.dependents(target.name)
            if is_named_expression(symbol_table.entities[name])
        }
        self._substitutions = 0

    def of(self, node: s.Node, scope: Scope) -> s.Node:
        return self._algebra.node(self._joined(self.terms(node, scope)))

    def terms(self, node: s.Node, scope: Scope) -> list[Term]:
        if not self._may_depend(node):
            return []
        if isinstance(node, s.Sum) and all(sign.text in "+-" for sign in node.operators):
            # Term by term: sympy would go through the whole of a long sum for each of its atoms.
            signs = [1, *(1 if sign.text == "+" else -1 for sign in node.operators)]
            parts = zip(node.operands, signs, strict=True)
            return [term for part, sign in parts for term in _scaled(self.terms(part, scope), sign)]
        expression, found = self._algebra.expression(node), []
        for symbol in sorted(expression.free_symbols, key=lambda symbol: symbol.name):
            atom = self._algebra.atoms[symbol]
            if not self._may_depend(atom):
                continue
            if inner := self._of_atom(atom, scope):
                outer = _tidy_powers(expression.diff(symbol))
                found += [replace(term, factor=outer * term.factor) for term in inner]
        return [term for term in found if term.factor != 0]

    def _may_depend(self, node: s.Node) -> bool:
        """A quick test, which spares sympy the terms in `x[2]` when the target is `x[1]`."""
        target = self._target
        for part in s.walk(node):
            if isinstance(part, s.Reference) and part.name in self._carriers:
                pairs = zip(part.subscripts, target.subscripts, strict=False)
                if part.name != target.name or not any(_differ(*pair) for pair in pairs):
                    return True
        return False

    def _of_atom(self, atom: s.Node, scope: Scope) -> list[Term]:
        match atom:
            case s.Reference(name=self._target.name):
                matches = zip(atom.subscripts, self._target.subscripts, strict=True)
                return self._settled(Term(sympy.S.One, tuple(matches)))
            case s.Reference():
                return self.terms(self._definition(atom, scope), scope)
            case s.Iterated(operator="sum"):
                return self._of_sum(atom.indexing, atom.body, scope)
            case s.Iterated(operator="prod" | "min" | "max"):
                return self._of_reduction(atom, scope)
            case s.Conditional():
                otherwise = atom.otherwise or nodes.literal(0)
                return [
                    *self._where(atom.condition, atom.then, scope),
                    *self._where(s.Not(atom.at, atom.condition), otherwise, scope),
                ]
            case s.Call(name="abs"):
                sign = self._algebra.atom(nodes.call("sign", *atom.arguments))
                return _scaled(self.terms(atom.arguments[0], scope), sign)
            case s.Call(name="min" | "max"):
                return list(self._of_extreme(atom, scope))
            case s.Call(name="logsumexp"):
                return [term for one in atom.arguments for term in self._of_share(atom, one, scope)]
            case s.Call(name="interp" | "spline", arguments=[x, xs, ys, *order]):
                higher = self._algebra.node(sympy.Add(1, *map(self._algebra.expression, order)))
                slope = self._algebra.atom(nodes.call(atom.name, x, xs, ys, higher))
                return _scaled(self.terms(x, scope), slope)
            case s.Call(name=name) if name in OPERATIONS and not OPERATIONS[name].is_step:
                raise NoFormula(f"it depends on the side of the kink in {name}")
            case s.Piecewise():
                raise NoFormula("it is the slope of the current piece")
        return []  # floor, a comparison and the like are constant between their jumps

    def _definition(self, use: s.Reference, scope: Scope) -> s.Node:
        self._substitutions += 1
        if self._symbol_table.dependencies.is_recursive(use.name):
            raise NoFormula(f"it goes through the steps of {use.name}")
        if self._substitutions > _MAX_SUBSTITUTIONS:
            raise NoFormula(f"it goes through too many named expressions, such as {use.name}")
        entity = self._symbol_table.entities[use.name]
        member, _ = typical_member(self._symbol_table, entity)
        names = [str(plain_name(part)) for part in member.subscripts]
        value = entity.value_of("=")
        assert value is not None
        return self._dummies.substitute(value, dict(zip(names, use.subscripts, strict=True)), scope)

    def _where(self, condition: s.Node, node: s.Node, scope: Scope) -> list[Term]:
        terms = self.terms(node, scope)
        return [replace(term, conditions=(condition, *term.conditions)) for term in terms]

    def _of_extreme(self, call: s.Call, scope: Scope) -> Iterator[Term]:
        """Away from ties, it is the derivative of the argument that wins."""
        for argument in call.arguments:
            others = [other for other in call.arguments if other is not argument]
            if not others:
                yield from self.terms(argument, scope)
                continue
            rival = nodes.call(call.name, *others) if len(others) > 1 else others[0]
            wins = nodes.relation(argument, ">" if call.name == "max" else "<", rival)
            yield from self._where(wins, argument, scope)

    def _of_share(self, whole: s.Node, part: s.Node, scope: Scope) -> list[Term]:
        """Each term of `logsumexp` counts with its share of the sum."""
        if isinstance(part, s.List):
            return [term for item in part.items for term in self._of_share(whole, item, scope)]
        if isinstance(part, s.Iterated) and is_list(part):
            indexing = self._dummies.spelled_out(part.indexing, scope | s.names_in(whole))
            assert indexing is not None
            twin, names = self._dummies.renamed(
                indexing, {*scope, *s.names_in(whole)}, unchanged(scope)
            )
            own = self._dummies.bound_by(twin, scope)
            terms = self._of_share(
                whole, self._dummies.substitute(part.body, names, own), scope | set(own)
            )
            return self._added_over(twin, own, terms, scope)
        share = sympy.exp(self._algebra.expression(part) - self._algebra.atom(whole))
        return _scaled(self.terms(part, scope), share)

    def _of_reduction(self, node: s.Iterated, scope: Scope) -> list[Term]:
        indexing = self._dummies.spelled_out(node.indexing, scope | s.names_in(node))
        assert indexing is not None
        own = self._dummies.bound_by(indexing, scope)
        twin, names = self._dummies.renamed(indexing, {*scope, *own}, unchanged(scope))
        twin_body = self._dummies.substitute(node.body, names, own)
        if node.operator != "prod":
            whole = s.Iterated(node.at, node.operator, twin, twin_body)
            wins = nodes.relation(node.body, "=", whole)
            return self._of_sum(indexing, s.Conditional(node.at, wins, node.body, None), scope)
        differs = [nodes.relation(names[name], "!=", nodes.reference(name)) for name in own]
        conditions = [*filter(None, [twin.condition]), nodes.chain(s.Logic, "or", differs)]
        others = s.Braces(twin.at, twin.items, nodes.all_of(conditions))
        rest = self._algebra.atom(s.Iterated(node.at, "prod", others, twin_body))
        return self._of_sum(indexing, node.body, scope, rest)

    def _of_sum(
        self, indexing: s.Braces, body: s.Node, scope: Scope, weight: Expression = 1
    ) -> list[Term]:
        own = self._dummies.bound_by(indexing, scope)
        terms = _scaled(self.terms(body, scope | set(own)), weight)
        return self._added_over(indexing, own, terms, scope)

    def _added_over(
        self, indexing: s.Braces, own: list[str], terms: list[Term], scope: Scope
    ) -> list[Term]:
        return [
            settled
            for term in self._merged(terms)
            for settled in self._settled(self._summed(term, indexing, own, scope))
        ]

    def _summed(self, term: Term, indexing: s.Braces, own: list[str], scope: Scope) -> Term:
        """The sum of one term over the indexing, without the dummies that its matches fix."""
        values, matches = self._solved(term.matches, own)
        free = {name for name in own if name not in values}

        def put(node: s.Node) -> s.Node:
            return self._dummies.substitute(node, unchanged(scope | free) | values)

        items, tests = [], [put(c) for c in (indexing.condition, *term.conditions) if c]
        for item in indexing.items:
            pattern = split_item(item)[0]
            stays = pattern is None or any(plain_name(part) in free for part in pattern)
            if stays:
                items.append(put(item))
            else:
                tests.insert(0, put(item))
        matches = [(put(mine), theirs) for mine, theirs in matches]
        factor = self._algebra.expression(put(self._algebra.node(term.factor)))
        if items:
            tests += [nodes.relation(a, "=", b) for a, b in matches if free & s.names_in(a)]
            inner = [test for test in tests if free & s.names_in(test)]
            tests = [test for test in tests if test not in inner]
            over = s.Braces(indexing.at, items, nodes.all_of(inner))
            number, rest = factor.as_coeff_Mul()
            factor = number * self._algebra.atom(nodes.summed(over, self._algebra.node(rest)))
        outer = tuple(match for match in matches if not free & s.names_in(match[0]))
        return Term(factor, outer, tuple(tests))

    def _solved(
        self, matches: tuple[Match, ...], own: list[str]
    ) -> tuple[dict[str, s.Node], list[Match]]:
        """Values for the dummies that a subscript such as `i+1` or `n-i` fixes, and the rest."""
        values: dict[str, s.Node] = {}
        unsolved = []
        for mine, theirs in matches:
            names = s.names_in(mine).intersection(own)
            value = None
            if len(names) == 1 and (name := min(names)) not in values:
                value = self._facts.solve(mine, theirs, name)
            if value is None:
                unsolved.append((mine, theirs))
            else:
                values[name] = value
        return values, unsolved

    def _settled(self, term: Term) -> list[Term]:
        """Without what is known to hold, or nothing at all if something is known to fail."""
        verdicts = [self._facts.are_equal(*match) for match in term.matches]
        if False in verdicts:
            return []
        matches = (match for match, known in zip(term.matches, verdicts, strict=True) if not known)
        conditions = (left for test in term.conditions for left in self._facts.simplified(test))
        return [Term(term.factor, tuple(matches), tuple(conditions))]

    def _merged(self, terms: list[Term]) -> list[Term]:
        merged: dict[tuple[str, ...], Term] = {}
        for term in terms:
            key = tuple(map(as_text, _tests(term)))
            earlier = merged[key].factor if key in merged else 0
            merged[key] = replace(term, factor=earlier + term.factor)
        return [term for term in merged.values() if term.factor != 0]

    def _joined(self, terms: list[Term]) -> Expression:
        parts = []
        for term in self._merged(terms):
            factor, condition = term.factor, nodes.all_of(_tests(term))
            if condition:
                sign = -1 if factor.could_extract_minus_sign() else 1
                then = self._algebra.node(sign * factor)
                factor = sign * self._algebra.atom(s.Conditional(then.at, condition, then, None))
            parts.append(factor)
        return sympy.Add(*parts)


def _differ(one: s.Node, other: s.Node) -> bool:
    return isinstance(one, s.Literal) and isinstance(other, s.Literal) and one.value != other.value


def _tests(term: Term) -> list[s.Node]:
    return [*(nodes.relation(theirs, "=", mine) for mine, theirs in term.matches), *term.conditions]


def _scaled(terms: list[Term], factor: Expression) -> list[Term]:
    return [replace(term, factor=factor * term.factor) for term in terms]


def _tidy_powers(expression: Expression) -> Expression:
    """sympy's derivative of x^p is p*x^p/x, which has no value at 0."""
    if any(not power.exp.is_Rational for power in expression.atoms(sympy.Pow)):
        return sympy.powsimp(expression, combine="exp")
    return expression
