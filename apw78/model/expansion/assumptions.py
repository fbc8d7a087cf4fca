"""What a source of formulas knows of a name, added to the declaration that was inferred for it."""

from apw78.model.language import nodes
from apw78.model.language import syntax as s


def add_assumptions(entity: s.Entity, known: s.Entity) -> None:
    """Of two bounds on one side, the tighter holds."""
    for attribute in known.attributes:
        given = entity.attribute(attribute.kind)
        if given is None:
            entity.attributes.append(attribute)
        elif given.value and attribute.value:
            tighter = "max" if attribute.kind == ">=" else "min"
            given.value = _combined(tighter, given.value, attribute.value)


def _combined(function: str, bound: s.Node, limit: s.Node) -> s.Node:
    if isinstance(bound, s.List):
        return s.List(bound.at, [_combined(function, item, limit) for item in bound.items])
    return nodes.call(function, bound, limit)
