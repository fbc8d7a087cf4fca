"""Values and derivatives of a graph in batches, with a dense column for each unknown.

The sweeps are those of `jacobian.py` and `hessian.py`. The gradients of one slot of a whole batch
are a dense *panel*, by [unknown, element], so the chain rule is arithmetic on whole vectors and
the Hessian is a few matrix products.
"""

from functools import cached_property

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.derivatives.batches import Batch, BatchedGraph, Link, Sum
from apw78.model.derivatives.kernels import kernel
from apw78.model.graph.affine import run_starts, scatter_add
from apw78.model.operations.record import Numbers
from apw78.solver.problem import Pattern

_FEW_COLUMNS = 8  # up to here, BLAS multiplies two long panels sooner a row at a time


class _Slot:
    """A sum, with the unknowns behind it and its gradients at the last point."""

    def __init__(self, terms: Sum, elements: "list[_Elements]") -> None:
        self._terms = terms
        self._links = [(link, elements[link.source]) for link in terms.links]
        behind = [slot.columns for _, source in self._links for slot in source.active]
        self.columns: Indices = np.unique(np.concatenate([terms.unknowns, *behind]))
        self.size = terms.size

    def values(self, x: Floats) -> Numbers:
        terms, own = self._terms, x[self._terms.unknowns]
        direct = own * terms.coefficients[0] if len(own) == 1 else own @ terms.coefficients
        parts = [_combined(link, source.values, link.weights) for link, source in self._links]
        total = _added(direct if len(direct) > 1 else direct[0], terms.constants)
        for part in parts:
            total = _added(part, total)
        return total

    @cached_property
    def panel(self) -> Floats:
        """With one element only, if all have the same gradient at every point."""
        terms = self._terms
        if not self._links and np.array_equal(terms.unknowns, self.columns):
            return terms.coefficients
        panel = np.zeros((len(self.columns), self.size))
        panel[np.searchsorted(self.columns, terms.unknowns)] = terms.coefficients
        return panel

    def differentiate(self) -> None:
        """Brings the panel up to date. A row that no earlier element adds to never changes."""
        terms, written = self._terms, set()
        constant = dict(zip(terms.unknowns.tolist(), terms.coefficients, strict=True))
        for link, source in self._links:
            for slot, partial in zip(source.active, source.partials, strict=True):
                weights = _product(link.weights, _picked(partial, link.elements))
                places = np.searchsorted(self.columns, slot.columns).tolist()
                panel = np.broadcast_to(slot.panel, (len(places), slot.size))
                for column, place, slopes in zip(slot.columns.tolist(), places, panel, strict=True):
                    if column in written:
                        self.panel[place] += _combined(link, slopes, weights)
                        continue
                    written.add(column)
                    _combined(link, slopes, weights, self.panel[place])
                    if column in constant:
                        self.panel[place] += constant[column]

    def pull_back(self, adjoints: Numbers, partials: Numbers = 1.0) -> None:
        """Adds to the adjoints of the elements that it takes."""
        if self._links:
            adjoints = _product(adjoints, partials)
        for link, source in self._links:
            own = adjoints
            if isinstance(own, np.ndarray) and link.width > 1:
                own = own.item() if self.size == 1 else np.repeat(own, link.width)
            source.add_adjoints(link.elements, _product(own, link.weights))


class _Elements:
    """A batch at the last point."""

    def __init__(self, batch: Batch, earlier: "list[_Elements]") -> None:
        own = kernel(batch.shape)
        self.slots = [_Slot(terms, earlier) for terms in batch.slots]
        self.active = [self.slots[leaf] for leaf in own.active]
        self.pairs = [(self.slots[one], self.slots[other]) for one, other in own.curved_pairs]
        self._value, self._first, self._second = own.in_stages
        self._size = batch.slots[0].size
        self.adjoints: Numbers = 0.0

    def evaluate(self, x: Floats) -> None:
        self._known = [slot.values(x) for slot in self.slots]
        values, *shared = self._value(*self._known)
        self.values = np.broadcast_to(values, self._size)
        self._known += shared

    def differentiate(self) -> None:
        for slot in self.active:
            slot.differentiate()
        found = self._first(*self._known)
        self.partials, self._shared = found[: len(self.active)], found[len(self.active) :]

    def add_adjoints(self, elements: slice | Indices, more: Numbers) -> None:
        if not isinstance(elements, slice):
            more = scatter_add(elements, np.broadcast_to(more, len(elements)), self._size)
        elif elements != slice(0, self._size):
            more, part = np.zeros(self._size), more
            more[elements] = part
        is_first = isinstance(self.adjoints, float) and self.adjoints == 0
        self.adjoints = more if is_first else self.adjoints + more

    def add_curvature(self, hessian: Floats) -> None:
        """And passes its adjoints on."""
        second = self._second(*self._known, *self._shared)
        for (one, other), partial in zip(self.pairs, second, strict=True):
            block = _block(one, _product(self.adjoints, partial), other)
            hessian[one.columns[:, None], other.columns] += block
            if one is not other:
                hessian[other.columns[:, None], one.columns] += block.T
        for slot, partial in zip(self.active, self.partials, strict=True):
            slot.pull_back(self.adjoints, partial)


class DenseColumns:
    def __init__(self, graph: BatchedGraph) -> None:
        self._unknowns, self._elements = graph.unknowns, list[_Elements]()
        for batch in graph.batches:
            self._elements.append(_Elements(batch, self._elements))
        self._outputs = [(rows, _Slot(terms, self._elements)) for rows, terms in graph.outputs]
        self._rows = sum(slot.size for _, slot in self._outputs)
        self._evaluated = self._differentiated = b""

    def outputs(self, x: Floats) -> Floats:
        self._evaluate(x)
        outputs = np.empty(self._rows)
        for rows, slot in self._outputs:
            outputs[rows] = slot.values(x)
        return outputs

    @cached_property
    def _entries(self) -> tuple[Pattern, list[Indices]]:
        """With the place in it of each cell of each panel."""
        widths = np.zeros(self._rows, np.intp)
        for rows, slot in self._outputs:
            widths[rows] = len(slot.columns)
        starts, columns = run_starts(widths), np.empty(widths.sum(), np.intp)
        places = [starts[rows] + np.c_[: len(slot.columns)] for rows, slot in self._outputs]
        for (_, slot), own in zip(self._outputs, places, strict=True):
            columns[own] = slot.columns[:, None]
        return Pattern(np.repeat(np.arange(self._rows), widths), columns), places

    @property
    def gradient_pattern(self) -> Pattern:
        return self._entries[0]

    def gradients(self, x: Floats) -> Floats:
        self._differentiate(x)
        pattern, places = self._entries
        entries = np.empty(len(pattern.rows))
        for (_, slot), own in zip(self._outputs, places, strict=True):
            slot.differentiate()
            entries[own] = slot.panel
        return entries

    @cached_property
    def hessian_pattern(self) -> Pattern:
        filled = np.zeros((self._unknowns, self._unknowns), bool)
        for elements in self._elements:
            for one, other in elements.pairs:
                filled[np.ix_(one.columns, other.columns)] = True
        return Pattern(*np.nonzero(np.tril(filled | filled.T)))

    def hessian(self, x: Floats, output_weights: Floats) -> Floats:
        self._differentiate(x)
        for elements in self._elements:
            elements.adjoints = 0.0
        for rows, slot in self._outputs:
            slot.pull_back(output_weights[rows])
        hessian = np.zeros((self._unknowns, self._unknowns))
        for elements in reversed(self._elements):
            elements.add_curvature(hessian)
        return hessian[self.hessian_pattern.rows, self.hessian_pattern.columns]

    def _evaluate(self, x: Floats) -> None:
        if (point := x.tobytes()) != self._evaluated:
            self._evaluated = self._differentiated = b""  # in case of an interrupt half way
            for elements in self._elements:
                elements.evaluate(x)
            self._evaluated = point

    def _differentiate(self, x: Floats) -> None:
        self._evaluate(x)
        if self._differentiated != self._evaluated:
            for elements in self._elements:
                elements.differentiate()
            self._differentiated = self._evaluated


def _picked(values: Numbers, elements: slice | Indices) -> Numbers:
    return values[elements] if isinstance(values, np.ndarray) else values


def _product(one: Numbers, other: Numbers) -> Numbers:
    """It may be one of the two, and not a copy."""
    if not isinstance(one, np.ndarray) and one == 1:
        return other
    return one if not isinstance(other, np.ndarray) and other == 1 else one * other


def _added(fresh: Numbers, other: Numbers) -> Numbers:
    """It may overwrite the first, and the result may be the second."""
    if not isinstance(fresh, np.ndarray):
        return other if fresh == 0 and isinstance(other, np.ndarray) else fresh + other
    return (
        fresh if not isinstance(other, np.ndarray) and other == 0 else np.add(fresh, other, fresh)
    )


def _combined(link: Link, values: Floats, weights: Numbers, out: Floats | None = None) -> Floats:
    """For each row, the weighted sum of the values of the elements that it takes."""
    picked = values[link.elements]
    if link.width == 1:
        return np.multiply(picked, weights, out=out)
    picked = picked.reshape(-1, link.width)
    if isinstance(weights, np.ndarray):
        return np.vecdot(picked, weights.reshape(picked.shape), out=out)
    return np.multiply(picked.sum(axis=1), weights, out=out)


def _block(one: _Slot, weights: Numbers, other: _Slot) -> Floats:
    """The sum over the elements of weight · gradient of one · gradient of the otherᵀ."""
    left, right = one.panel, other.panel
    if right.shape[1] < left.shape[1]:
        return _block(other, weights, one).T
    is_uniform = not isinstance(weights, np.ndarray)
    if left.shape[1] == 1:
        if is_uniform:
            return left * right.mean(axis=1) * (weights * one.size)
        return left * (right @ weights if right.shape[1] > 1 else right.T * np.sum(weights))
    factor, weights = (weights, 1.0) if is_uniform else (1.0, weights)
    if len(left) > _FEW_COLUMNS:
        return factor * ((left if is_uniform else left * weights) @ right.T)
    block = np.zeros((len(left), len(right)))
    for row, slopes in enumerate(left):
        end = row + 1 if one is other else None
        block[row, :end] = right[:end] @ _product(slopes, weights)
        if one is other:
            block[:row, row] = block[row, :row]
    return factor * block
