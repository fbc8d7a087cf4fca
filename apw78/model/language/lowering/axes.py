"""The sets that an array runs over, and which of their members go together."""

from dataclasses import dataclass

from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.dimensions import Dimensions
from apw78.model.language.printing import as_text
from apw78.model.language.source import Token
from apw78.model.language.syntax import plain_name, split_item

Index = list[s.Node]  # a member of one axis: a part for each subscript


@dataclass(frozen=True)
class Axis:
    members: s.Node  # a set
    width: int = 1  # how many parts a member has
    alignments: tuple[s.Alignment, ...] = ()  # with other axes that have been joined to it
    is_listed: bool = False  # the positions in a list such as [1, 2], which name nothing
    is_sliced: bool = False  # chosen in a subscript, as by `:`
    is_part: bool = False  # by a range, as in x[3..4]

    @property
    def is_range(self) -> bool:
        return isinstance(self.members, s.Range)

    def is_written_as(self, other: "Axis") -> bool:
        return self.members is other.members or as_text(self.members) == as_text(other.members)


def axes_of(indexing: s.Braces | None, dimensions: Dimensions) -> list[Axis]:
    """One for each set of a cross product. Anything else, such as a triangle, is a single one."""
    if indexing is None or not indexing.items:
        return []
    sets = _factors(indexing, dimensions) or [indexing]
    return [Axis(members, dimensions.width(members)) for members in sets]


def _factors(node: s.Node, dimensions: Dimensions) -> list[s.Node] | None:
    if isinstance(node, s.SetChain) and node.operators[0].text == "cross":
        sets = node.operands
    elif isinstance(node, s.Braces) and dimensions.is_indexing(node):
        sets = [split_item(item)[1] for item in node.items]
        own = s.dummies_in(node)
        is_whole = dimensions.width(node) == sum(map(dimensions.width, sets))
        if node.condition or not is_whole or any(own & s.names_in(one) for one in sets):
            return None
    else:
        return [node]
    return [factor for one in sets for factor in _factors(one, dimensions) or [one]]


def are_matched_by_member(one: Axis, other: Axis) -> bool:
    """Otherwise the first goes with the first, and so on."""
    return not (one.is_range or other.is_range)


def counterpart(index: Index, axis: Axis, other: Axis, at: Token) -> Index:
    """The member of `other` that goes with this member of `axis`."""
    by_member = are_matched_by_member(axis, other)
    if other.width != (axis.width if by_member else 1):
        raise at.error(
            f"the members of {describe(axis)} and of {describe(other)} do not line up",
            "They have different numbers of parts. Write it with subscripts.",
        )
    if by_member or axis.is_written_as(other):
        return index
    first, other_first = _first_of_unit_range(axis), _first_of_unit_range(other)
    if first is None:
        first, index = nodes.literal(1), [s.Call(at, "ord", [nodes.grouped(index), axis.members])]
    shifted = _shifted(index[0], first, other_first or nodes.literal(1))
    return [shifted if other_first else s.Call(at, "member", [shifted, other.members])]


def _first_of_unit_range(axis: Axis) -> s.Node | None:
    members = axis.members
    return members.first if isinstance(members, s.Range) and members.step is None else None


def _shifted(index: s.Node, origin: s.Node, new_origin: s.Node) -> s.Node:
    if as_text(origin) == as_text(new_origin):
        return index
    match origin, new_origin:
        case s.Literal(value=float(old)), s.Literal(value=float(new)):
            distance = nodes.literal(abs(new - old))
            return nodes.total([index, distance if new > old else nodes.negated(distance)])
    return nodes.total([index, s.Negation(origin.at, origin), new_origin])


def describe(axis: Axis) -> str:
    return plain_name(axis.members) or as_text(axis.members)
