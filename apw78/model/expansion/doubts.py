"""Notes on formulas with no declarations. A slip there makes an unknown, and no error."""

from collections.abc import Iterable, Iterator

from apw78.errors import suggest
from apw78.model.language import syntax as s
from apw78.model.language.symbol_table import SymbolTable


def doubts_about(symbol_table: SymbolTable, params: Iterable[str]) -> list[str]:
    formulas = [one for one in symbol_table.written if isinstance(one, s.Objective | s.Constraint)]
    used = frozenset().union(*map(s.names_in, formulas))
    unknowns = [name for name, one in symbol_table.entities.items() if isinstance(one, s.Variable)]
    notes = [
        f"The parameter '{name}' is in no formula. {suggest(name, unknowns)}".rstrip()
        for name in params
        if name not in used
    ]
    notes += [
        f"'{name}' is a variable here. For the exponential function write exp(x)."
        for name in ("e", "E")
        if name in unknowns and not symbol_table.entities[name].indexing
    ]
    return [*notes, *_missing_products(unknowns, {*unknowns, *params})]


def _missing_products(unknowns: list[str], names: set[str]) -> Iterator[str]:
    for name in unknowns:
        for cut in range(1, len(name)):
            left, right = name[:cut], name[cut:]
            if left in names and right in names:
                yield f"'{name}' is a variable of its own. For a product write {left}*{right}."
                break
