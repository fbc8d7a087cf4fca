"""Which undeclared unknowns are arrays, and over what.

An unknown is a single number unless something says otherwise: in `sum((a*t + b - y)^2)`, `a` and
`b` are numbers beside the arrays `t` and `y`. The lowering works out the shape of each part.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from apw78.model.expansion.index_sets import Shape
from apw78.model.language import syntax as s
from apw78.model.language.builtins import SET_FUNCTIONS
from apw78.model.language.dimensions import Dimensions
from apw78.model.language.lowering.expressions import ON_EACH, Declared, Lowering
from apw78.model.language.lowering.reductions import ONLY_OF_ARRAYS, REDUCTIONS, split_keywords
from apw78.model.language.syntax import plain_name

_Finding = tuple[str, Shape]


class ShapeInference:
    """It gives the unknowns in `entities` an indexing, where they need one."""

    def __init__(
        self, formulas: Sequence[s.Declaration], entities: dict[str, s.Entity], bare: set[str]
    ) -> None:
        self._formulas, self._entities = formulas, entities
        self._open = set(bare)  # written with no subscript, and with no shape yet
        self._nodes = [node for formula in formulas for node in s.walk(formula)]
        everything = s.List(formulas[0].at, list(formulas))
        declared = Declared(entities, Dimensions(entities), (), {})
        self._shape = Lowering(declared, everything).shape  # with the open unknowns as numbers
        self._arrays: dict[str, int | None] = {}  # known to be arrays, with the rank if known

    def run(self, given: Mapping[str, Shape], last_resort: Mapping[str, Shape]) -> None:
        """`given` is from starts and bounds. A use has the first say, since it may bring labels."""
        self._arrays = {name: len(shape) for name, shape in given.items()}
        for node in self._nodes:
            if isinstance(node, s.Reference) and node.subscripts and node.name in self._open:
                self._arrays.setdefault(node.name, None)
        for formula in self._formulas:
            if isinstance(formula, s.Objective):
                self._open -= self._open_in(formula.body) - self._arrays.keys()
        while self._open and (found := next(self._findings(given, last_resort), None)):
            name, shape = found
            self._open.remove(name)
            self._entities[name].indexing = s.Braces(self._entities[name].at, list(shape), None)
        for _, node, names in self._needing_arrays():
            if needs_array(node):
                name = min(names)
                raise node.at.error(
                    f"'{name}' is used as an array here, but nothing tells its length",
                    f"Give it a start of that length, such as start={{'{name}': [0, 0, 0]}}.",
                )

    def stays_single_beside_array(self) -> bool:
        """Whether an unknown that could have been an array was left a number."""
        return any(self._open_in(node) and self._shape(node) for node in self._nodes)

    def _findings(
        self, given: Mapping[str, Shape], last_resort: Mapping[str, Shape]
    ) -> Iterator[_Finding]:
        """The surest first."""
        needing = sorted(self._needing_arrays(), key=lambda need: len(need[2]))
        alone = {min(names) for _, _, names in needing if len(names) == 1}
        yield from self._of_rank(self._from_products(needing, most=1))
        yield from self._of_rank(self._from_neighbours(alone | self._arrays.keys()))
        yield from ((name, shape) for name, shape in given.items() if name in self._open)
        yield from self._from_idioms()
        yield from self._from_products(needing, most=len(self._open))
        wanted = self._arrays.keys() | {name for _, _, names in needing for name in names}
        yield from self._from_neighbours(wanted)
        yield from (one for one in last_resort.items() if one[0] in wanted & self._open)

    def _of_rank(self, findings: Iterator[_Finding]) -> Iterator[_Finding]:
        return (one for one in findings if self._arrays.get(one[0]) in (None, len(one[1])))

    def _needing_arrays(self) -> Iterator[tuple[int, s.Node, set[str]]]:
        """Operands of `@` and of reductions that are single values so far, by their position."""
        for node in self._nodes:
            operands: dict[int, s.Node] = {}
            if isinstance(node, s.MatrixProduct):
                products = [k for k, sign in enumerate(node.operators) if sign.text == "@"]
                operands = {k + side: node.operands[k + side] for k in products for side in (0, 1)}
            elif (argument := _reduced_argument(node)) is not None:
                operands = {0: argument}
            for position, operand in operands.items():
                if (names := self._open_in(operand)) and self._shape(operand) == []:
                    yield position, node, names

    def _from_products(
        self, needing: list[tuple[int, s.Node, set[str]]], most: int
    ) -> Iterator[_Finding]:
        """In `A @ x`, `x` runs over the last axis of `A`."""
        for position, node, names in needing:
            if isinstance(node, s.MatrixProduct) and len(names) <= most:
                if position and node.operators[position - 1].text == "@":
                    operands, signs = node.operands[:position], node.operators[: position - 1]
                    before = replace(node, operands=operands, operators=signs)
                    axis = (self._shape(before) or [])[-1:]
                else:
                    axis = (self._shape(node.operands[position + 1]) or [])[:1]
                if axis:
                    yield min(names), axis

    def _from_neighbours(self, arrays: set[str]) -> Iterator[_Finding]:
        """In `c*x`, an array `x` has the shape of `c`."""
        for node in reversed(self._nodes):
            if (names := self._open_in(node) & arrays) and (shape := self._shape(node)):
                yield min(names), shape

    def _from_idioms(self) -> Iterator[_Finding]:
        """What nobody would write of a number: `x <= u`, `r = A @ x`, `sum(c*x)`, `norm(x - c)`."""
        for node in self._nodes:
            pairs: list[s.Node] = []
            if isinstance(node, s.Constraint):
                pairs = [node.relation]
            elif isinstance(node, s.MatrixProduct):
                pairs = [operand for operand in node.operands if isinstance(operand, s.Sum)]
            elif (argument := _reduced_argument(node)) is not None:
                kinds = {"sum": s.Product, "norm": s.Sum}.get(getattr(node, "name", ""), ())
                pairs = [argument] if isinstance(argument, kinds) else []
            for pair in pairs:
                assert isinstance(pair, s.Chain)
                names = self._open.intersection(map(plain_name, pair.operands))
                others = [one for one in pair.operands if plain_name(one) not in names]
                is_equation = [sign.text for sign in pair.operators] == ["="]
                is_beside_data = not any(map(self._has_unknown, others))
                is_idiom = len(names) == 1 and (is_equation or is_beside_data)
                if is_idiom and (shape := self._shape(pair)):
                    yield min(names), shape

    def _has_unknown(self, node: s.Node) -> bool:
        return any(isinstance(self._entities.get(name), s.Variable) for name in s.names_in(node))

    def _open_in(self, node: s.Node) -> set[str]:
        """The open unknowns whose shape would be this node's too."""
        if isinstance(node, s.Reference):
            return self._open & {node.name} if not node.subscripts else set()
        if isinstance(node, s.MatrixProduct):
            last = max(k for k, sign in enumerate(node.operators) if sign.text == "@")
            parts = node.operands[last + 2 :]
        elif isinstance(node, s.Call):
            is_on_each = node.name not in SET_FUNCTIONS and _reduced_argument(node) is None
            parts = node.arguments * is_on_each
        elif isinstance(node, s.Iterated):
            parts = [node.body]
        else:
            parts = s.children(node) * isinstance(node, (*ON_EACH, s.Transpose))
        return set().union(*map(self._open_in, parts))


def _reduced_argument(node: s.Node) -> s.Node | None:
    if not (isinstance(node, s.Call) and node.name in REDUCTIONS):
        return None
    arguments = split_keywords(node)[0]
    return arguments[0] if len(arguments) == 1 else None


def needs_array(node: s.Node) -> bool:
    is_reduction = isinstance(node, s.Call) and node.name in ONLY_OF_ARRAYS
    return is_reduction or isinstance(node, s.MatrixProduct | s.List)
