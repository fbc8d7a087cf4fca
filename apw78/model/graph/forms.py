"""Values that depend on unknowns, while a graph is being built.

Each stands for all rows of an indexed family at once. It does not know how many they are, since
whatever is the same in every row is kept as one Python number.
"""

from dataclasses import dataclass
from typing import Final, final

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.graph.affine import NO_INDICES, Affine, concatenated, scatter_add
from apw78.model.graph.shapes import Shape
from apw78.model.language.source import Token
from apw78.model.operations.record import Numbers

Term = tuple[int | Indices, Numbers]  # (node, coefficient): one entry in every row
Triplets = tuple[Indices, Indices, Floats]  # (rows, nodes, coefficients): any entries


@final
@dataclass(slots=True)
class LinearForm:
    """A constant plus a linear combination of nodes."""

    constant: Numbers
    terms: list[Term]
    triplets: list[Triplets]
    layer: int  # the latest layer among its nodes

    @staticmethod
    def of(affine: Affine, layer: int) -> "LinearForm":
        triplets = affine.rows, affine.nodes, affine.coefficients
        return LinearForm(affine.constants, [], [triplets], layer)

    @staticmethod
    def of_row(affine: Affine, layer: int) -> "LinearForm":
        """Its one row, for every row of a frame."""
        terms = zip(affine.nodes.tolist(), affine.coefficients.tolist(), strict=True)
        return LinearForm(affine.constants.item(), list(terms), [], layer)

    def is_uniform(self) -> bool:
        """Whether all rows are the same, as in a formula written out by hand."""
        if self.triplets or type(self.constant) is np.ndarray:
            return False
        for node, coefficient in self.terms:
            if type(node) is np.ndarray or type(coefficient) is np.ndarray:
                return False
        return True

    def scaled(self, factor: Numbers) -> "LinearForm":
        is_zero = type(self.constant) is float and self.constant == 0
        return LinearForm(
            0.0 if is_zero else self.constant * factor,
            [(node, coefficient * factor) for node, coefficient in self.terms],
            [
                (rows, nodes, own * (factor[rows] if isinstance(factor, np.ndarray) else factor))
                for rows, nodes, own in self.triplets
            ],
            self.layer,
        )

    def add(self, other: "LinearForm") -> None:
        """In place."""
        self.constant = self.constant + other.constant
        self.terms += other.terms
        self.triplets += other.triplets
        self.layer = max(self.layer, other.layer)

    def entries(self, size: int) -> list[Triplets]:
        """With the terms written out for `size` rows."""
        if not self.terms or not size:
            return self.triplets
        if len(self.terms) == 1:
            node, coefficient = self.terms[0]
            nodes = node if isinstance(node, np.ndarray) else np.full(size, node)
            return [*self.triplets, (np.arange(size), nodes, per_row(coefficient, size))]
        # Row by row in the order of the nodes, as far as the first row tells: that spares a sort.
        terms = sorted(self.terms, key=_first_node)
        nodes, coefficients = np.empty((size, len(terms)), np.intp), np.empty((size, len(terms)))
        for column, (node, coefficient) in enumerate(terms):
            nodes[:, column], coefficients[:, column] = node, coefficient
        rows = np.repeat(np.arange(size), len(terms))
        return [*self.triplets, (rows, nodes.ravel(), coefficients.ravel())]

    def added_into(self, targets: Indices, size: int) -> "LinearForm":
        """A form of `size` rows, in which row k of this one goes into row `targets[k]`."""
        triplets = [(targets[rows], nodes, own) for rows, nodes, own in self.entries(len(targets))]
        constant = scatter_add(targets, per_row(self.constant, len(targets)), size)
        return LinearForm(constant, [], triplets, self.layer)

    def affine(self, size: int) -> Affine:
        if size == 1 and self.is_uniform():  # without numpy, for a long chain of named expressions
            totals: dict[int, float] = {}
            for node, coefficient in self.terms:
                totals[int(node)] = totals.get(int(node), 0.0) + float(coefficient)
            nodes = sorted(node for node, total in totals.items() if total)
            return Affine(
                np.zeros(len(nodes), np.intp),
                np.array(nodes, np.intp),
                np.array([totals[node] for node in nodes], float),
                np.array([self.constant], float),
            )
        return merged(self.entries(size), per_row(self.constant, size))


@final
@dataclass(slots=True)
class Element:
    """A coefficient times a nonlinear formula, not yet a node since it may still grow."""

    coefficient: Numbers
    shape: Shape
    slots: list[LinearForm]
    operations: int  # in the shape, not counting factors that are data
    at: Token


Symbolic = LinearForm | Element
SYMBOLIC: Final = (LinearForm, Element)  # `isinstance` takes a tuple faster than a union
Numeric = Numbers | Symbolic


def constant_form(value: Numbers) -> LinearForm:
    return LinearForm(value, [], [], 0)


def unknown_form(positions: int | Indices) -> LinearForm:
    """The unknown at this position, or at one for each row."""
    return LinearForm(0.0, [(positions, 1.0)], [], 0)


def per_row(value: Numbers, size: int) -> Floats:
    return value if isinstance(value, np.ndarray) else np.full(size, value, float)


def compact(values: Floats) -> Numbers:
    """The reverse of `per_row`. A value for all rows is known by its being a Python number."""
    return values.item(0) if np.all(values[1:] == values[0]) else values


def merged(entries: list[Triplets], constants: Floats) -> Affine:
    rows, nodes, coefficients = zip((NO_INDICES, NO_INDICES, np.zeros(0)), *entries, strict=True)
    return Affine.merged(
        concatenated(rows), concatenated(nodes), concatenated(coefficients), constants
    )


def _first_node(term: Term) -> int:
    node = term[0]
    return node.item(0) if isinstance(node, np.ndarray) else node
