"""Notes on what has a meaning, but may well be a slip."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

from apw78.errors import suggest
from apw78.model.language import syntax as s
from apw78.model.language.hints import factors_in
from apw78.model.language.lowering.expressions import Lowering
from apw78.model.language.printing import as_text
from apw78.model.language.source import Token
from apw78.model.language.symbol_table import SymbolTable


def doubts_about(
    symbol_table: SymbolTable, params: Iterable[str], certain: Collection[str]
) -> list[str]:
    """Of formulas with no declarations, where any name makes an unknown.

    The names that are `certain` came as objects, and are no slips.
    """
    formulas = [one for one in symbol_table.written if isinstance(one, s.Objective | s.Constraint)]
    used = frozenset(certain).union(*map(s.names_in, formulas))
    unknowns = [name for name, one in symbol_table.entities.items() if isinstance(one, s.Variable)]
    names = {*unknowns, *params}
    typed = [name for name in unknowns if name not in certain]
    notes = [
        f"The parameter '{name}' is in no formula. {suggest(name, unknowns)}".rstrip()
        for name in params
        if name not in used
    ]
    notes += [
        f"'{name}' is a variable here. For the exponential function write exp(x)."
        for name in ("e", "E")
        if name in typed and not symbol_table.entities[name].indexing
    ]
    return [*notes, *_missing_products(typed, names)]


def _missing_products(unknowns: list[str], names: set[str]) -> Iterator[str]:
    for name in unknowns:
        if factors := factors_in(name, names):
            yield f"'{name}' is a variable of its own. For a product write {'*'.join(factors)}."


def doubtful_products(symbol_table: SymbolTable) -> Iterator[str]:
    """MATLAB's `A*x` and `A^-1`, which fit the shapes here too if `A` is square."""
    for written, lowered in zip(symbol_table.written, symbol_table.statements, strict=True):
        if written is lowered:
            continue
        if power := _inverse_in_product(symbol_table, written):
            yield (
                f"{power.at.place}: warning: '^-1' inverts each member, and not the matrix. "
                "Write A @ y = b as a constraint, with y as an unknown."
            )
        if sign := _matrix_times_vector(symbol_table, written):
            yield (
                f"{sign.place}: warning: '*' multiplies member by member. "
                "For a matrix product write '@'."
            )


def _matrix_times_vector(symbol_table: SymbolTable, statement: s.Node) -> Token | None:
    """Unless the statement works by rows or has a matrix of unknowns, and so is sure to mean it."""
    lowering, names = Lowering(symbol_table.declared, statement), s.names_in(statement)
    unknowns = {name for name in names if type(symbol_table.entities.get(name)) is s.Variable}
    if "axis" in names or any(symbol_table.dimensions.subscripts(name) > 1 for name in unknowns):
        return None
    for node in s.walk(statement):
        if isinstance(node, s.Product):
            for sign, sides in zip(node.operators, pairwise(node.operands), strict=True):
                ranks = (len(lowering.shape(side) or ()) for side in sides)
                if sign.text == "*" and unknowns & s.names_in(sides[1]) and [*ranks] == [2, 1]:
                    return sign
    return None


def _inverse_in_product(symbol_table: SymbolTable, statement: s.Node) -> s.Power | None:
    products = (node for node in s.walk(statement) if isinstance(node, s.MatrixProduct))
    powers = (one for product in products for one in product.operands if isinstance(one, s.Power))
    for power in (power for power in powers if as_text(power.exponent) == "-1"):
        if len(Lowering(symbol_table.declared, statement).shape(power.base) or ()) == 2:
            return power
    return None
