"""An array as a formula for its typical member, and the ways in which arrays combine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count

from apw78.errors import ModelError
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.lowering.axes import Axis, Index, are_matched_by_member, counterpart
from apw78.model.language.source import Token
from apw78.model.language.syntax import plain_name

Member = Callable[[Sequence[Index]], s.Node]
_SINGLE_NEEDED = "a single value is needed here"
_CHAINS: dict[str, tuple[type[s.Chain], str]] = {"sum": (s.Sum, "+"), "prod": (s.Product, "*")}


@dataclass(frozen=True)
class Array:
    """With no axes it is a single value."""

    axes: tuple[Axis, ...]
    member: Member
    origin: s.Node | None = None  # what made it an array, for messages
    is_matrix_times_vector: bool = False  # likewise

    @staticmethod
    def single(node: s.Node) -> "Array":
        return Array((), lambda _: node)

    def as_single(self, at: Token) -> s.Node:
        if self.axes:
            raise self.refusal(at, _SINGLE_NEEDED)
        return self.member(())

    def refusal(self, at: Token, trouble: str) -> ModelError:
        if self.is_matrix_times_vector:
            remedy = "'*' multiplies member by member. A matrix product is written x @ A @ x."
            return at.error(f"this is a matrix, but {trouble}", remedy)
        if name := self.origin and plain_name(self.origin):
            member = f"{name}[{','.join('ijk'[: len(self.axes)])}]"
            return self.origin.at.error(
                f"'{name}' has no subscript, so it stands for all its members, but {trouble}",
                f"Write {member} for one of them, or add them up with sum(...).",
            )
        is_list = isinstance(self.origin, s.List)
        return (self.origin.at if self.origin else at).error(
            f"this is {'a list' if is_list else 'an array'}, but {trouble}",
            "Use round brackets to group terms. " * is_list + "sum(...) adds up its members.",
        )

    def parts_from_one(self, at: Token) -> "Array":
        """In a function, `v[1]` is the first member of the argument `x[3..4]`."""

        def counted(axis: Axis) -> Axis:
            length = s.Call(at, "card", [axis.members])
            return Axis(nodes.number_range(nodes.literal(1), length)) if axis.is_part else axis

        def own(index: Index, axis: Axis) -> Index:
            return [s.Call(at, "member", [*index, axis.members])] if axis.is_part else index

        axes = tuple(map(counted, self.axes))
        return Array(axes, lambda indices: self.member([*map(own, indices, self.axes)]))

    def transposed(self) -> "Array":
        return Array(self.axes[::-1], lambda indices: self.member(indices[::-1]), self.origin)


class DummyNames:
    """Hands out dummies that hide no name, so that a formula may be put anywhere."""

    def __init__(self, is_taken: Callable[[str], bool]) -> None:
        self._is_taken = is_taken
        self._usual: Iterator[str] = chain("ijklpq", (f"i{number}" for number in count(1)))

    def fresh(self) -> str:
        return next(name for name in self._usual if not self._is_taken(name))

    def running_over(self, axes: Sequence[Axis], at: Token) -> tuple[s.ArrayIndexing, list[Index]]:
        """An indexing over the axes, and its dummies."""
        indices: list[Index] = [
            [s.Reference(at, self.fresh(), []) for _ in range(axis.width)] for axis in axes
        ]
        items: list[s.Node] = [
            s.Membership(at, nodes.grouped(index), axis.members)
            for axis, index in zip(axes, indices, strict=True)
        ]
        return s.ArrayIndexing(at, items, None, alignments_of(axes)), indices


def alignments_of(axes: Sequence[Axis]) -> list[s.Alignment]:
    return list(dict.fromkeys(one for axis in axes for one in axis.alignments))


def positions_in(node: s.List) -> Axis:
    first, last = (s.Literal(node.at, float(end)) for end in (1, len(node.items)))
    return Axis(s.Range(node.at, first, last, None), is_listed=True)


def listed(items: Sequence[Array], node: s.List) -> Array:
    """`[a, b, c]`. A member is found by halving, so a long list needs no deep tree."""
    at, (axes, members) = node.at, broadcast(items, node.at)
    if any(len(item.axes) != len(axes) for item in items):
        raise at.error("the items of this list differ in shape", "A list joins no arrays up.")

    def chosen(position: s.Node, inner: Sequence[Index], start: int, stop: int) -> s.Node:
        if stop - start == 1:
            return members[start](inner)
        middle = (start + stop) // 2
        if isinstance(position, s.Literal) and position.value in range(start + 1, stop + 1):
            return members[int(position.value) - 1](inner)
        is_early = nodes.relation(position, "<=", nodes.literal(middle), at)
        halves = chosen(position, inner, start, middle), chosen(position, inner, middle, stop)
        return s.Conditional(at, is_early, *halves)

    return Array(
        (positions_in(node), *axes),
        lambda indices: chosen(indices[0][0], indices[1:], 0, len(items)),
        node,
    )


def elementwise(
    arrays: Sequence[Array], build: Callable[[list[s.Node]], s.Node], at: Token
) -> Array:
    if not any(array.axes for array in arrays):
        return Array.single(build([array.member(()) for array in arrays]))
    axes, members = broadcast(arrays, at)
    origin = next(array.origin for array in arrays if array.axes)
    is_mixed = at.text == "*" and {1, 2} <= {len(array.axes) for array in arrays}
    is_mixed |= any(array.is_matrix_times_vector for array in arrays)
    return Array(axes, lambda indices: build([one(indices) for one in members]), origin, is_mixed)


def broadcast(
    arrays: Sequence[Array], at: Token, keep_first: bool = False
) -> tuple[tuple[Axis, ...], list[Member]]:
    """Common axes, and the members of each array by those. They may have to be the first's."""
    widest = max(arrays, key=lambda array: len(array.axes))
    axes, placings = list(widest.axes), []
    for array in arrays:
        placings.append(_places(array.axes, widest.axes))
        for own, place in enumerate(placings[-1] if array is not widest else ()):
            left, right = (widest, place), (array, own)
            is_later = next(one for one in arrays if one is widest or one is array) is widest
            alignment = _alignment(left, right, at) if is_later else _alignment(right, left, at)
            axes[place] = _joined(axes[place], array.axes[own], alignment, keep_first)

    def on_common_axes(array: Array, places: list[int]) -> Member:
        pairs = list(zip(places, array.axes, strict=True))
        return lambda indices: array.member(
            [counterpart(indices[place], axes[place], own, at) for place, own in pairs]
        )

    return tuple(axes), list(map(on_common_axes, arrays, placings))


def onto(target: Array, value: Array, at: Token) -> tuple[tuple[Axis, ...], list[Member]]:
    """As `broadcast`, for a value that must fit the axes of its target."""
    if len(value.axes) > len(target.axes):
        needed = "it has more axes than what it is given to" if target.axes else _SINGLE_NEEDED
        raise value.refusal(at, needed)
    return broadcast([target, value], at, keep_first=True)


def _places(own: Sequence[Axis], common: Sequence[Axis]) -> list[int]:
    """The last ones, as in numpy, unless each is a named set that just one of them runs over."""
    last = list(range(len(common) - len(own), len(common)))
    names = [plain_name(axis.members) for axis in common]
    wanted = [plain_name(axis.members) for axis in own]
    if len(own) < len(common) and all(name and names.count(name) == 1 for name in wanted):
        return [names.index(name) for name in wanted] if len(set(wanted)) == len(own) else last
    return last


def _alignment(left: tuple[Array, int], right: tuple[Array, int], at: Token) -> s.Alignment | None:
    one, other = (array.axes[place] for array, place in (left, right))
    if one.is_written_as(other):
        return None
    shapes = ([axis.members for axis in array.axes] for array, _ in (left, right))
    labelled = not (one.is_listed or other.is_listed)
    by_member = are_matched_by_member(one, other)
    return s.Alignment(at, next(shapes), next(shapes), (left[1], right[1]), by_member, labelled)


def _joined(one: Axis, other: Axis, alignment: s.Alignment | None, keep_first: bool) -> Axis:
    """It takes the members that say the most, since they will name a constraint's rows."""
    kept = one if keep_first else min(one, other, key=lambda a: (a.is_range, a.is_listed))
    alignments = (*one.alignments, *other.alignments, *filter(None, [alignment]))
    return replace(kept, alignments=alignments, is_sliced=one.is_sliced or other.is_sliced)


def reduced(
    array: Array, operator: str, at: Token, names: DummyNames, along: int | None = None
) -> Array:
    """`sum`, `max` or the like, along one axis or over all."""
    if not array.axes:
        return array
    start, stop = (0, len(array.axes)) if along is None else (along, along + 1)
    gone, kept = array.axes[start:stop], array.axes[:start] + array.axes[stop:]
    indexing, inner = names.running_over(gone, at)

    def member(indices: Sequence[Index]) -> s.Node:
        body = array.member([*indices[:start], *inner, *indices[start:]])
        return s.Iterated(at, operator, indexing, body)

    if kept:
        return Array(kept, member, s.Call(at, operator, []))
    if len(gone) == 1 and gone[0].is_listed and not gone[0].alignments and operator in _CHAINS:
        kind, sign = _CHAINS[operator]  # `sum([a, b])` is just `a + b`
        return Array.single(nodes.chain(kind, sign, listed_members(array, gone[0]), at))
    return Array.single(member(()))


def listed_members(vector: Array, axis: Axis) -> list[s.Node]:
    assert isinstance(axis.members, s.Range) and isinstance(axis.members.last, s.Literal)
    positions = range(1, int(axis.members.last.value) + 1)
    return [vector.member([[s.Literal(axis.members.at, float(one))]]) for one in positions]


def matrix_product(left: Array, right: Array, at: Token, names: DummyNames) -> Array:
    for side, array in (("left", left), ("right", right)):
        if len(array.axes) not in (1, 2):
            has = f"has {len(array.axes)} axes" if array.axes else "is a single value"
            as_array = "To multiply by it, write '*'. An array is declared as 'var x {1..n}'."
            remedy = "Write it with subscripts." if array.axes else as_array
            raise at.error(f"'@' takes vectors and matrices, but its {side} side {has}", remedy)
    rows, (inner, *columns) = left.axes[:-1], right.axes
    alignment = _alignment((left, len(rows)), (right, 0), at)
    shared = _joined(left.axes[-1], inner, alignment, keep_first=False)

    def term(indices: Sequence[Index]) -> s.Node:
        before, (index, *after) = indices[: len(rows)], indices[len(rows) :]
        first = left.member([*before, counterpart(index, shared, left.axes[-1], at)])
        second = right.member([counterpart(index, shared, inner, at), *after])
        return nodes.chain(s.Product, "*", [first, second], at)

    return reduced(Array((*rows, shared, *columns), term), "sum", at, names, len(rows))


def by_axis(subscripts: Sequence[s.Node], axes: Sequence[Axis]) -> list[Index]:
    unused = iter(subscripts)
    return [[next(unused) for _ in range(axis.width)] for axis in axes]
