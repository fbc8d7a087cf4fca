"""Which undeclared unknowns are arrays, and over what.

An unknown is a single number unless something says otherwise: in `sum((a*t + b - y)^2)`, `a` and
`b` are numbers beside the arrays `t` and `y`. The lowering works out the shape of each part.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace

from apw78.model.expansion.index_sets import Shape
from apw78.model.language import syntax as s
from apw78.model.language.builtins import SET_FUNCTIONS
from apw78.model.language.dimensions import Dimensions
from apw78.model.language.lowering.expressions import ON_EACH, Declared, Lowering
from apw78.model.language.lowering.reductions import ONLY_OF_ARRAYS, REDUCTIONS, split_keywords
from apw78.model.language.printing import as_text
from apw78.model.language.syntax import plain_name

_Finding = tuple[str, Shape]
_PRODUCT_HINT = " A matrix product is written '@'."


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
        self._numbers: Container[str] = ()
        self._guessed: dict[str, Shape] = {}  # with no reason but the data beside them

    def run(
        self, given: Mapping[str, Shape], last_resort: Mapping[str, Shape], numbers: Container[str]
    ) -> None:
        """`given` is from starts and bounds. A use has the first say, since it may bring labels.

        `numbers` have one number as their start, so no idiom makes arrays of them.
        """
        self._numbers = numbers
        self._arrays = {name: len(shape) for name, shape in given.items()}
        for node in self._nodes:
            if isinstance(node, s.Reference) and node.subscripts and node.name in self._open:
                self._arrays.setdefault(node.name, None)
        for formula in self._formulas:
            if isinstance(formula, s.Objective):
                self._open -= self._open_in(formula.body) - self._arrays.keys()
        while self._open and (found := next(self._findings(given, last_resort), None)):
            name, shape = found
            is_needed = any(name in names for _, _, names in self._needing_arrays())
            is_plain = self._is_defined(name) or (is_needed and len(shape) == 1)
            if not (is_plain or name in self._arrays or self._has_axes_in_use(name)):
                self._guessed[name] = shape
            self._open.remove(name)
            self._entities[name].indexing = s.Braces(self._entities[name].at, list(shape), None)
        for _, node, names in self._needing_arrays():
            if needs_array(node):
                name = min(names)
                raise node.at.error(
                    f"'{name}' is used as an array here, but nothing tells its length",
                    f"Give it a start of that length, such as start={{'{name}': [0, 0, 0]}}.",
                )

    def doubts(self, unknowns: int) -> Iterator[tuple[str, str]]:
        """A note for each unknown that may well be meant to have another shape."""
        for name, shape in self._guessed.items():
            kind = "a matrix" if shape[1:] else "a vector"
            remedy = "A start gives it another shape." + _PRODUCT_HINT * (len(shape) > 1)
            yield name, f"'{name}' is taken as {kind}, like the data beside it. {remedy}"
        slacks = {name for node in self._nodes for name in self._slacks(node)}
        for name in sorted(self._open if unknowns == 1 else slacks):
            shapes = {n: self._shape(n) or [] for n in self._nodes if name in self._open_in(n)}
            arrays = [node for node, shape in shapes.items() if shape]
            has_matrix = any(len(shape) == 2 for shape in shapes.values())
            if arrays and (unknowns > 1 or has_matrix or not any(map(self._is_fit, arrays))):
                remedy = "To make it an array, give it one as its start."
                yield name, f"'{name}' is taken as one number. {remedy}{_PRODUCT_HINT * has_matrix}"

    def _slacks(self, node: s.Node) -> set[str]:
        """The unknowns that are left numbers where `s` stands in `A @ x + s = b`."""
        sums = [side for side in _sides_of_equation(node) if isinstance(side, s.Sum)]
        names = self._open.intersection(plain_name(one) for side in sums for one in side.operands)
        return names if names and self._shape(node) else set()

    def _is_fit(self, node: s.Node) -> bool:
        """`a*t - y`, with a regressor beside the observations."""
        return isinstance(node, s.Sum) and sum(bool(self._shape(one)) for one in node.operands) > 1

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
                    other = self._shape(before) or []
                    shape = other[-1:] + self._matrix_beside(node, other)[1:]
                else:
                    other = self._shape(node.operands[position + 1]) or []
                    shape = self._matrix_beside(node, other)[:1] + other[:1]
                if shape:
                    yield min(names), shape

    def _matrix_beside(self, product: s.MatrixProduct, factor: Shape) -> Shape:
        """In `A @ X - B`, a matrix `B` makes one of `X`."""
        for node in self._nodes if len(factor) == len(product.operands) == 2 else ():
            if isinstance(node, s.Sum | s.Comparison) and product in node.operands:
                shapes = (self._shape(one) or [] for one in node.operands)
                return next((shape for shape in shapes if len(shape) == 2), [])
        return []

    def _is_defined(self, name: str) -> bool:
        """As `r` is by `r = A @ x - b`."""
        return any(name in map(plain_name, _sides_of_equation(node)) for node in self._nodes)

    def _has_axes_in_use(self, name: str) -> bool:
        """As in `A @ x` and `sum(x, axis=0)`."""
        uses = (n for n in self._nodes if isinstance(n, s.MatrixProduct) or _axis_of(n))
        return any(name in map(plain_name, s.children(node)) for node in uses)

    def _from_neighbours(self, arrays: set[str]) -> Iterator[_Finding]:
        """In `c*x`, an array `x` has the shape of `c`."""
        for node in reversed(self._nodes):
            if (names := self._open_in(node) & arrays) and (shape := self._shape(node)):
                yield min(names), shape

    def _from_idioms(self) -> Iterator[_Finding]:
        """What few would write of a number: `x <= u`, `r = A @ x`, `sum(c*x)`, `norm(x - c)`."""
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
                is_beside_data = not any(map(self._has_unknown, others))
                is_beside_data &= not any(name in self._numbers for name in names)
                is_idiom = len(names) == 1 and (_sides_of_equation(pair) or is_beside_data)
                if is_idiom and (shape := self._shape(pair)):
                    yield min(names), shape[-1:] if _is_norm_of_rows(node) else shape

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


def _is_norm_of_rows(node: s.Node) -> bool:
    """As in `norm(points - c, axis=1)`, where `c` is one point."""
    return getattr(node, "name", "") == "norm" and _axis_of(node) in ("1", "-1")


def _axis_of(node: s.Node) -> str:
    if not (isinstance(node, s.Call) and node.name in REDUCTIONS):
        return ""
    axis = split_keywords(node)[1].get("axis")
    return as_text(axis) if axis else ""


def _sides_of_equation(node: s.Node) -> list[s.Node]:
    is_equation = isinstance(node, s.Comparison) and [one.text for one in node.operators] == ["="]
    return s.children(node) * is_equation


def needs_array(node: s.Node) -> bool:
    is_reduction = isinstance(node, s.Call) and node.name in ONLY_OF_ARRAYS
    return is_reduction or isinstance(node, s.MatrixProduct | s.List)
