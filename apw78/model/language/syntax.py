"""The syntax tree that `.apw`, `.mod`, `.dat` and expression strings share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from types import NoneType
from typing import Any, TypeVar, dataclass_transform, get_args

from apw78.errors import ModelError
from apw78.model.language.source import Token

RELATION_SIGNS = frozenset(["<", "<=", "=", "!=", ">=", ">"])


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def _node(cls: type) -> type:
    # One shared repr, since generating one for each of the many classes slows every start.
    return dataclass(slots=True, eq=False, repr=False)(cls)


@_node
class Node:
    at: Token  # where it was written, for messages

    def __repr__(self) -> str:
        parts = (f"{one.name}={getattr(self, one.name)!r}" for one in fields(self)[1:])
        return f"{type(self).__name__}({', '.join(parts)})"


AnyNode = TypeVar("AnyNode", bound=Node)


@_node
class Literal(Node):
    value: float | str


@_node
class Reference(Node):
    name: str
    subscripts: list[Node]


@_node
class Call(Node):
    name: str
    arguments: list[Node]


@_node
class Chain(Node):
    """Operands joined left to right. Flat, so that a long sum needs no deep recursion."""

    operands: list[Node]
    operators: list[Token]


@_node
class Sum(Chain):
    """`+`, `-`, `less`"""


@_node
class Product(Chain):
    """`*`, `/`, `div`, `mod`"""


@_node
class MatrixProduct(Product):
    """One that has `@` too"""


@_node
class Comparison(Chain):
    """`<`, `<=`, `=`, `!=`, `>=`, `>`"""


@_node
class SharedRange(Comparison):
    """`a <= x <= b`, from `a <= x, y <= b`. If a or b has a variable, only its own half holds."""

    own_half: int


@_node
class Logic(Chain):
    """All `and` or all `or`"""


@_node
class SetChain(Chain):
    """`union`, `diff`, `symdiff`, `inter`, `cross`"""


@_node
class Negation(Node):
    operand: Node


@_node
class Not(Node):
    operand: Node


@_node
class Transpose(Node):
    operand: Node


@_node
class WholeAxis(Node):
    """`:` as a subscript"""


@_node
class Power(Node):
    base: Node
    exponent: Node


@_node
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node | None


@_node
class Membership(Node):
    item: Node
    container: Node


@_node
class Within(Node):
    part: Node
    whole: Node


@_node
class Range(Node):
    first: Node
    last: Node
    step: Node | None


@_node
class Braces(Node):
    """An indexing or a list of members: the items decide which."""

    items: list[Node]
    condition: Node | None


@_node
class Alignment(Node):
    """Two arrays, by the sets of their axes. The data must make these two axes fit each other."""

    left: list[Node]
    right: list[Node]
    axes: tuple[int, int]
    by_member: bool  # or else by position
    labelled: bool  # neither is a list, whose positions are no members


@_node
class ArrayIndexing(Braces):
    """One that the lowering of arrays has made."""

    alignments: list[Alignment]


@_node
class Faulty(Node):
    """Stands for a formula that could not be lowered, until its value is needed."""

    error: ModelError


@_node
class Tuple(Node):
    items: list[Node]


@_node
class List(Node):
    """Values in the order of an index set: `[1, 2, 3]`."""

    items: list[Node]


@_node
class Iterated(Node):
    # sum, prod, min, max, exists, forall, setof, union or inter. Or "each", in <<...>>, or "list",
    # for an array that is one argument of a function.
    operator: str
    indexing: Braces
    body: Node


@_node
class Piecewise(Node):
    breakpoints: list[Node]
    slopes: list[Node]
    argument: Node


@_node
class Attribute(Node):
    kind: str  # a relation, ":=", or a word such as "default"
    value: Node | None


@_node
class Declaration(Node):
    """`at` is the name."""

    name: str
    indexing: Braces | None


@_node
class Entity(Declaration):
    """AMPL's word for what an expression can refer to: a set, a parameter or a variable."""

    attributes: list[Attribute]

    def attribute(self, *kinds: str) -> Attribute | None:
        for attribute in self.attributes:
            if attribute.kind in kinds:
                return attribute
        return None

    def value_of(self, *kinds: str) -> Node | None:
        attribute = self.attribute(*kinds)
        return attribute.value if attribute else None


@_node
class SetDeclaration(Entity):
    pass


@_node
class Parameter(Entity):
    pass


@_node
class Variable(Entity):
    """An unknown or, with the attribute `=`, a named expression."""


@_node
class Function(Declaration):
    arguments: list[Token]
    body: Node


@_node
class Objective(Declaration):
    maximize: bool
    body: Node


@_node
class Constraint(Declaration):
    """The symbol table fills in an empty name."""

    relation: Comparison
    starting_multiplier: Node | None


@_node
class Check(Node):
    indexing: Braces | None
    condition: Node


@_node
class Assignment(Node):
    command: str  # let, fix, unfix
    indexing: Braces | None
    target: Reference
    value: Node | None


@_node
class For(Node):
    indexing: Braces
    body: list[Node]


@_node
class Repeat(Node):
    before: Node | None  # go on while these hold
    body: list[Node]
    after: Node | None


@_node
class Branch(Node):
    condition: Node
    then: list[Node]
    otherwise: list[Node]


@_node
class Jump(Node):
    """`break` or `continue`"""


@_node
class Skipped(Node):
    """A command such as `solve` or `display`, which sets nothing up."""


@_node
class LeftOut(Node):
    """Text that is no part of the model, as what follows `solve` or `end`, or that is in doubt."""

    warning: str


@_node
class Template(Node):
    """In data: `[a,*,*]` or `(a,b)`."""

    entries: list[Token]


@_node
class Header(Node):
    """In data: the column labels of a table."""

    labels: list[Token]


@_node
class Data(Node):
    """A data statement. What its records mean depends on the declarations."""

    kind: str  # set, param, var
    names: list[Token]
    keys_into: Token | None  # the set in `param: SET: a b :=`
    in_columns: bool
    default: Token | None
    records: list[Token | Template | Header]


def _holds_nodes(annotation: object) -> bool:
    """Whether it is a kind of node, a list of them, or one that may be missing."""
    if parts := [part for part in get_args(annotation) if part is not NoneType]:
        return all(map(_holds_nodes, parts))
    return isinstance(annotation, type) and issubclass(annotation, Node)


class _ChildFields(dict[type, tuple[str, ...]]):
    """The one definition of a node's children. It serves kinds that other packages add, too."""

    def __missing__(self, kind: type) -> tuple[str, ...]:
        self[kind] = tuple(field.name for field in fields(kind) if _holds_nodes(field.type))
        return self[kind]


_CHILD_FIELDS = _ChildFields()


def children(node: Node) -> list[Node]:
    """The nodes directly below, in the order of the text."""
    found: list[Node] = []
    for name in _CHILD_FIELDS[type(node)]:
        held = getattr(node, name)
        if type(held) is list:
            found += held
        elif held is not None:
            found.append(held)
    return found


def with_children(node: AnyNode, new: Iterable[Node]) -> AnyNode:
    """A copy with `new` in the places of its `children`. A node that has none is not copied."""
    unused = iter(new)
    changes: dict[str, Any] = {}
    for name in _CHILD_FIELDS[type(node)]:
        if held := getattr(node, name):
            changes[name] = list(islice(unused, len(held))) if type(held) is list else next(unused)
    return replace(node, **changes) if changes else node


def map_children(node: AnyNode, change: Callable[[Node], Node]) -> AnyNode:
    return with_children(node, [change(child) for child in children(node)])


def walk(root: Node) -> Iterator[Node]:
    """The node and all below it, in the order of the text."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        if _CHILD_FIELDS[type(node)]:  # spares a call at each leaf
            pending += children(node)[::-1]


def names_in(root: Node) -> frozenset[str]:
    return frozenset([node.name for node in walk(root) if type(node) is Reference])


def is_named_expression(entity: Entity) -> bool:
    return isinstance(entity, Variable) and entity.attribute("=") is not None


def split_item(item: Node) -> tuple[list[Node] | None, Node]:
    """An item of an indexing as its dummies, if it names any, and its set."""
    if not isinstance(item, Membership):
        return None, item
    return item.item.items if isinstance(item.item, Tuple) else [item.item], item.container


def plain_name(node: Node) -> str | None:
    """The name, if the node is a reference without subscripts."""
    return node.name if isinstance(node, Reference) and not node.subscripts else None


def dummies_in(braces: Braces) -> set[str]:
    parts = (part for item in braces.items for part in split_item(item)[0] or [])
    return set(filter(None, map(plain_name, parts)))
