"""Lowers a set, parameter or variable. One with no indexing takes that of the arrays in it."""

from dataclasses import replace

from apw78.errors import ModelError
from apw78.model.language import syntax as s
from apw78.model.language.lowering.arrays import Array, alignments_of, by_axis, onto, positions_in
from apw78.model.language.lowering.axes import Axis
from apw78.model.language.lowering.expressions import Declared, Lowering, Scope
from apw78.model.language.syntax import is_named_expression, split_item

_FOR_EACH_MEMBER = frozenset([":=", "default", *s.RELATION_SIGNS])


def takes_table(entity: s.Entity, attribute: s.Attribute) -> bool:
    """Whether a list here is read straight into the members, in their order."""
    if isinstance(entity, s.Parameter):
        return attribute.kind in (":=", "=", "default")
    return isinstance(entity, s.Variable) and not is_named_expression(entity)


def lowered_entity(entity: s.Entity, declared: Declared) -> s.Entity:
    lowering, scope, indexing = Lowering(declared, entity), Scope(), entity.indexing
    if indexing is not None:
        indexing, scope = lowering.indexing(indexing, scope)
    given = [attribute for attribute in entity.attributes if attribute.value]
    values = {one: _value(entity, one, lowering, scope) for one in given}
    if indexing is None and (axes := _shape_of(list(values.values()))):
        indexing = lowering.names.running_over(axes, entity.at)[0]
    if indexing is not None and any(value.axes for value in values.values()):
        own = Array(lowering.axes(indexing), lambda _: entity)
        indexing, subscripts = _spelled_out(indexing, lowering, declared)
        for attribute, value in values.items():
            try:
                axes, (_, member) = onto(own, value, attribute.at)
                values[attribute] = Array.single(member(by_axis(subscripts, axes)))
                indexing.alignments += alignments_of(axes)
            except ModelError as error:
                values[attribute] = Array.single(s.Faulty(attribute.at, error))
    attributes = [
        replace(one, value=values[one].member(())) if one in values else one
        for one in entity.attributes
    ]
    return replace(entity, indexing=indexing, attributes=attributes)


def _value(entity: s.Entity, attribute: s.Attribute, lowering: Lowering, scope: Scope) -> Array:
    node = attribute.value
    assert node is not None
    if isinstance(entity, s.SetDeclaration) or attribute.kind not in _FOR_EACH_MEMBER:
        return Array.single(lowering.single(node, scope))

    def table(part: s.Node) -> s.Node:
        is_row = isinstance(part, s.List)
        return s.map_children(part, table) if is_row else lowering.single(part, scope)

    if isinstance(node, s.List) and takes_table(entity, attribute):
        numbers = table(node)
        if not any(isinstance(part, s.Faulty) for part in s.walk(numbers)):
            return Array.single(numbers)
    try:
        return lowering.array(node, scope)
    except ModelError as error:
        return Array.single(s.Faulty(node.at, error))


def _shape_of(values: list[Array]) -> tuple[Axis, ...]:
    shapes = [value.axes for value in values if value.axes]
    for value in values if not shapes else ():
        rows, row = [], value.member(())
        while isinstance(row, s.List):
            rows.append(row)
            row = row.items[0]
        if rows and (len(rows) > 1 or len(rows[0].items) > 1):  # `:= [5]` is one number
            shapes.append(tuple(map(positions_in, rows)))
    return max(shapes, key=len, default=())


def _spelled_out(
    indexing: s.Braces, lowering: Lowering, declared: Declared
) -> tuple[s.ArrayIndexing, list[s.Node]]:
    """With a dummy for every subscript, and those dummies."""
    dimensions, items = declared.dimensions, []
    bound: dict[str, s.Node] = {}
    for item in indexing.items if dimensions.is_indexing(indexing) else [indexing]:
        if not isinstance(item, s.Membership):
            axis = Axis(item, dimensions.width(item, frozenset(bound)))
            (item,) = lowering.names.running_over([axis], item.at)[0].items
        pattern = split_item(item)[0] or []
        for part in pattern:
            if name := dimensions.new_dummy(part, pattern, bound):
                bound[name] = part
        items.append(item)
    checks = list(getattr(indexing, "alignments", ()))
    return s.ArrayIndexing(indexing.at, items, indexing.condition, checks), list(bound.values())
