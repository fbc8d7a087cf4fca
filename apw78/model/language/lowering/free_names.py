"""The names in a formula that need a declaration."""

from collections.abc import Container, Iterable, Iterator

from apw78.model.language import syntax as s
from apw78.model.language.builtins import CONSTANTS
from apw78.model.language.lowering.reductions import keywords_in
from apw78.model.language.syntax import dummies_in, plain_name


def free_references(formulas: Iterable[s.Node], named: Container[str]) -> Iterator[s.Reference]:
    """Those that are no dummy, constant or keyword."""
    for formula in formulas:
        taken: set[s.Node] = set()
        for node in s.walk(formula):
            indexing = getattr(node, "indexing", node)
            if isinstance(indexing, s.Braces):
                names = dummies_in(indexing)
                taken.update(inner for inner in s.walk(node) if plain_name(inner) in names)
            elif isinstance(node, s.Call):
                taken.update(keywords_in(node))
            elif isinstance(node, s.Reference) and node not in taken:
                is_constant = node.name in CONSTANTS and not (node.name in named or node.subscripts)
                if not is_constant:
                    yield node
