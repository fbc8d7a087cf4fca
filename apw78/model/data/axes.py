"""What the declarations say about each subscript, before any set has members."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from apw78.model.language import syntax
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Node, plain_name, split_item

T = TypeVar("T")
_DEEPEST_ALIAS = 20  # a set that is defined by itself is refused later, with its place


@dataclass(frozen=True)
class Span:
    """The range `first .. count + offset`, where `count` is a parameter, if it has that form."""

    first: float | None
    count: str | None
    offset: float


@dataclass(frozen=True)
class Axis:
    """One subscript of a parameter, or one position in the tuples of a set."""

    sets: tuple[str, ...] = ()  # the set that it runs over, then those that this is defined as
    dummy: str | None = None
    span: Span | None = None

    @property
    def first(self) -> float:
        """The subscript of the first entry of an array."""
        return 1.0 if self.span is None or self.span.first is None else self.span.first


@dataclass(frozen=True)
class Factor:
    """One set of a cross product, with an axis for each position in its members."""

    open_set: str | None  # a declared set that the model leaves to the data
    axes: tuple[Axis, ...]
    identity: tuple[str, ...]  # equal for sets that are written alike


def _remembered(find: Callable[[SymbolTable, str], T]) -> Callable[[SymbolTable, str], T]:
    """For as long as the table lives. A loop of solves asks the same for each."""
    found: WeakKeyDictionary[SymbolTable, dict[str, T]] = WeakKeyDictionary()

    @wraps(find)
    def find_once(symbol_table: SymbolTable, name: str) -> T:
        if name not in (own := found.setdefault(symbol_table, {})):
            own[name] = find(symbol_table, name)
        return own[name]

    return find_once


@_remembered
def factors_of(symbol_table: SymbolTable, name: str) -> list[Factor]:
    """The sets whose product indexes a parameter or a variable."""
    factors = [
        part
        for node in symbol_table.dimensions.index_sets(name)
        for part in _factors(symbol_table, node)
    ]
    return _checked(factors, symbol_table.dimensions.subscripts(name), name)


def factors_around(symbol_table: SymbolTable, name: str, depth: int = 0) -> list[Factor]:
    """The sets whose product a set is declared to lie within."""
    whole = symbol_table.entities[name].value_of("within", "in")
    factors = [] if whole is None else _factors(symbol_table, whole, depth=depth + 1)
    return _checked(factors, symbol_table.dimensions.arity(name), name)


@_remembered
def axes_of(symbol_table: SymbolTable, name: str) -> list[Axis]:
    axes = [axis for factor in factors_of(symbol_table, name) for axis in factor.axes]
    dummies = _dummies(symbol_table.entities[name].indexing)
    if len(dummies) != len(axes):
        return axes
    return [Axis(axis.sets, dummy, axis.span) for axis, dummy in zip(axes, dummies, strict=True)]


def _checked(factors: list[Factor], width: int, name: str) -> list[Factor]:
    """Sets such as slices do not show their width; then nothing is known of the subscripts."""
    if sum(len(factor.axes) for factor in factors) == width:
        return factors
    return [Factor(None, (Axis(),) * width, (name, "indexing"))]


def _factors(
    symbol_table: SymbolTable, node: Node, aliases: tuple[str, ...] = (), depth: int = 0
) -> list[Factor]:
    if depth < _DEEPEST_ALIAS:
        if parts := _crossed(symbol_table, node):
            inherited = aliases if len(parts) == 1 else ()
            return [f for part in parts for f in _factors(symbol_table, part, inherited, depth + 1)]
        if name := _set_name(symbol_table, node):
            return _named_factors(symbol_table, name, (*aliases, name), depth)
    span = _span(node) if isinstance(node, syntax.Range) else None
    return [Factor(None, (Axis(aliases, None, span),), _spelling(node))]


def _named_factors(
    symbol_table: SymbolTable, name: str, aliases: tuple[str, ...], depth: int
) -> list[Factor]:
    definition = symbol_table.entities[name].value_of(":=", "=")
    if definition is not None:
        parts = _factors(symbol_table, definition, aliases, depth + 1)
        return _checked(parts, symbol_table.dimensions.arity(name), name)
    if symbol_table.dimensions.arity(name) == 1:
        return [Factor(name, (Axis(aliases),), (name,))]
    around = factors_around(symbol_table, name, depth)
    return [Factor(name, tuple(axis for factor in around for axis in factor.axes), (name,))]


def _set_name(symbol_table: SymbolTable, node: Node) -> str | None:
    return plain_name(node) if symbol_table.dimensions.is_set(node) else None


def _crossed(symbol_table: SymbolTable, node: Node) -> list[Node]:
    """The operands of `A cross B` or of `{A, j in B}`."""
    if isinstance(node, syntax.SetChain) and all(o.text == "cross" for o in node.operators):
        return node.operands
    if isinstance(node, syntax.Braces) and symbol_table.dimensions.is_indexing(node):
        return [split_item(item)[1] for item in node.items]
    return []


def _span(node: syntax.Range) -> Span:
    first = _number(node.first)
    if node.step is not None and _number(node.step) != 1:
        return Span(None, None, 0.0)
    count, offset = node.last, 0.0
    if isinstance(count, syntax.Sum) and len(count.operands) == 2:
        sign, shift = count.operators[0].text, _number(count.operands[1])
        if shift is not None and sign in ("+", "-"):
            count, offset = count.operands[0], shift if sign == "+" else -shift
    return Span(first, plain_name(count), offset)


def _number(node: Node) -> float | None:
    sign = 1.0
    if isinstance(node, syntax.Negation):
        node, sign = node.operand, -1.0
    if isinstance(node, syntax.Literal) and not isinstance(node.value, str):
        return sign * node.value
    return None


def _spelling(node: Node) -> tuple[str, ...]:
    return tuple(part.at.text for part in syntax.walk(node))


def _dummies(indexing: syntax.Braces | None) -> list[str | None]:
    patterns = [split_item(item)[0] or [] for item in indexing.items] if indexing else []
    return [name for pattern in patterns for name in [*map(plain_name, pattern)] or [None]]
