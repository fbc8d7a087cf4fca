"""An objective and constraints, of which some are sympy's objects, to syntax trees."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from apw78.errors import ModelError
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.from_sympy.expressions import Translator
from apw78.model.language.from_sympy.matrices import sides, single
from apw78.model.language.from_sympy.symbols import Data, Symbols
from apw78.model.language.parser.strings import parse_formulas, refuse
from apw78.model.limits import SYMPY_NODES, deep_recursion
from apw78.model.operations.record import Expression


def translate_formulas(
    minimize: Any, maximize: Any, subject_to: Any, data: Data
) -> list[s.Declaration]:
    """As `parse_formulas`, and then a declaration with what is known of each symbol."""
    given = subject_to.values() if isinstance(subject_to, Mapping) else subject_to
    with deep_recursion():
        reader = _Reader([minimize, maximize, *given], data)
        return [*parse_formulas(minimize, maximize, subject_to, reader), *reader.declarations()]


class _Reader:
    def __init__(self, everything: Iterable[object], data: Data) -> None:
        self._symbols, self._taken = Symbols(data), set(data.names)
        for given in filter(_is_formula, everything):
            _require_size(expression := sympy.sympify(given, strict=True))
            self._taken.update(symbol.name for symbol in _free(expression, sympy.Symbol))
            self._taken.update(symbol.name for symbol in _free(expression, sympy.MatrixSymbol))

    def __call__(self, argument: str, given: object, rule: str) -> s.Node | list[s.Constraint]:
        if not _is_formula(given):
            return refuse(argument, given, rule)
        expression, translator = sympy.sympify(given, strict=True), self._translator(argument)
        if rule == "constraint":
            return list(_constraints(expression, translator))
        if isinstance(expression, Relational | Boolean) and not expression.is_symbol:
            remedy = "Constraints go in subject_to."
            raise translator.at(expression).error("an objective cannot be a relation", remedy)
        return single(expression, translator)

    def declarations(self) -> Iterator[s.Entity]:
        return self._symbols.declarations(self._translator("shape").node)

    def _translator(self, argument: str) -> Translator:
        return Translator(argument, self._symbols, self._taken)


def _constraints(given: Expression, translator: Translator) -> Iterator[s.Constraint]:
    at = translator.at(given)
    if isinstance(given, sympy.And):
        for part in given.args:
            yield from _constraints(part, translator)
    elif isinstance(given, sympy.Contains) and isinstance(given.args[1], sympy.Interval):
        yield from _constraints(given.args[1].as_relational(given.args[0]), translator)
    elif given is sympy.true:  # as `x >= 0` is for a positive x. It keeps its name
        yield nodes.constraint(nodes.relation(nodes.literal(0), "<=", nodes.literal(1), at))
    elif given is sympy.false:
        raise at.error(
            "sympy has found that this constraint can never hold",
            "Check the assumptions of its symbols, and that both sides have one shape.",
        )
    elif isinstance(given, Relational):
        indices = sorted(_free(given, sympy.Idx), key=str)
        limits = [(index, index.lower, index.upper) for index in indices if index.upper is not None]
        with translator.running_over(limits, at) as indexing:
            left, right = sides(given, translator)
        relation = translator.relation(given, left, right)
        yield nodes.constraint(relation, indexing=indexing if limits else None)
    elif isinstance(given, Boolean) and not given.is_symbol:
        raise at.error(f"a constraint cannot use {type(given).__name__}", "Use <=, >=, Eq and &.")
    else:
        raise at.error(
            "a constraint needs <=, >= or Eq", "For expression = 0 write Eq(expression, 0)."
        )


def _is_formula(given: object) -> bool:
    return isinstance(given, sympy.Basic | sympy.MatrixBase)


def _free(expression: Expression, kind: type) -> list[Expression]:
    return [symbol for symbol in expression.free_symbols if isinstance(symbol, kind)]


def _require_size(root: Expression) -> None:
    """sympy holds a repeated part once, so a loop of 50 steps can stand for 2^50 nodes."""
    sizes: dict[int, tuple[int, Expression]] = {}  # it holds each part, so that no id is reused

    def size(part: Expression) -> int:
        if id(part) not in sizes:
            sizes[id(part)] = 1 + sum(map(size, part.args)), part
        return sizes[id(part)][0]

    try:
        is_small = size(root) <= SYMPY_NODES
    except RecursionError:
        is_small = False
    if not is_small:
        raise ModelError(
            f"written out, a sympy expression has over {SYMPY_NODES:,} parts, or is too deep",
            "Give each step of a simulation a symbol, and an equation that defines it.",
        )
