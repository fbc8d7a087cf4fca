"""
Second derivatives of a weighted sum of the outputs, such as the Lagrangian.

A reverse sweep gives each element e its adjoint, the derivative of the sum by that element. The
forward sweep has given the gradient of each slot u. The second-order chain rule is then

    Hessian = Σ over e, and over pairs (u, v) of its slots, of  adjoint(e) · ∂²e/∂u∂v · ∇u ∇vᵀ

since slots and outputs are linear in the nodes. A "curvature" below is adjoint × second partial.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.errors import ModelError
from apw78.model.derivatives.jacobian import Jacobian
from apw78.model.derivatives.linear_map import LinearMap
from apw78.model.derivatives.values import CompiledFamily, Run, Values, run_of
from apw78.model.graph.affine import NO_INDICES, Affine, distinct_pairs, ragged_ranges, run_starts
from apw78.solver.problem import Pattern
from apw78.solver.vectors import all_finite

_BLAS_FROM_PRODUCTS = 20_000  # in a pair of slots whose rows share their few unknowns
_MAX_PRODUCTS = 200_000_000


@dataclass(eq=False)
class _Panel:
    """The gradients of one slot of a whole family, as a dense column × element matrix."""

    entries: slice
    columns: Indices
    cells: Indices  # where the entries go
    matrix: Floats

    def fill(self, gradients: Floats) -> None:
        self.matrix.ravel()[self.cells] = gradients[self.entries]


class Hessian:
    def __init__(self, values: Values, jacobian: Jacobian) -> None:
        self._values, self._jacobian = values, jacobian
        parts = list(zip(jacobian.layers, values.layers, strict=True))
        entry_slots = np.concatenate(
            [NO_INDICES] + [g.rows + layer.slots.start for g, layer in parts]
        )
        self._widths = np.bincount(entry_slots, minlength=values.graph.slots.size)
        self._starts = run_starts(self._widths)
        self._curved: list[tuple[CompiledFamily, list[Run]]] = []
        self._dense: list[tuple[slice, _Panel, _Panel]] = []
        self._moving_panels: list[_Panel] = []
        self._constant = np.concatenate([np.zeros(0, bool)] + [g.constant for g in jacobian.layers])
        sparse = self._lay_out_pairs()
        self._prepare_products(sparse)
        unknowns = values.graph.unknowns
        self._from_outputs = _transposed(values.graph.outputs, unknowns)
        self._from_slots = [
            (layer.slots, *back)
            for layer in reversed(values.layers)
            if (back := _transposed(layer.rows, unknowns))
        ]

    def on(self, values: Values, jacobian: Jacobian) -> "Hessian":
        """With the same maps and buffers of its own, for `shifted` values."""
        other = copy(self)
        other._values, other._jacobian = values, jacobian
        other._curvatures = self._curvatures.copy()
        own = {panel: replace(panel, matrix=panel.matrix.copy()) for panel in self._moving_panels}
        other._moving_panels = list(own.values())
        other._dense = [(run, own.get(a, a), own.get(b, b)) for run, a, b in self._dense]
        return other

    def _lay_out_pairs(self) -> Indices:
        """Gives the pairs for the sparse route: their (curvature, slot, other slot)."""
        sparse, size = [np.zeros((3, 0), np.intp)], 0
        for layer in self._values.layers:
            for compiled in layer.families:
                slots, runs = compiled.family.slots, []
                panels: dict[int, _Panel | None] = {}
                for leaf, other in compiled.kernel.curved_pairs:
                    numbers = np.arange(size, size + slots.shape[1])
                    size += len(numbers)
                    runs.append(run_of(numbers))
                    products = self._widths[slots[leaf]] @ self._widths[slots[other]]
                    tall = products >= _BLAS_FROM_PRODUCTS and not self._jacobian.has_branches
                    for side in {leaf, other} - panels.keys() if tall else ():
                        panels[side] = self._panel(slots[side])
                    if tall and (left := panels[leaf]) and (right := panels[other]):
                        self._dense.append((slice(numbers[0], size), left, right))
                    else:
                        sparse.append(np.array([numbers, slots[leaf], slots[other]]))
                if runs:
                    self._curved.append((compiled, runs))
        self._curvatures = np.zeros(size)
        return np.concatenate(sparse, axis=1)

    def _panel(self, slots: Indices) -> _Panel | None:
        """None unless at least half of it would be filled."""
        widths, first = self._widths[slots], int(self._starts[slots[0]])
        entries = slice(first, first + int(widths.sum()))
        used = np.zeros(self._values.graph.unknowns, bool)
        used[self._jacobian.columns[entries]] = True
        columns = np.flatnonzero(used)
        if len(slots) * len(columns) > 2 * (entries.stop - first):
            return None
        cells = ((np.cumsum(used) - 1) * len(slots))[self._jacobian.columns[entries]]
        cells += np.repeat(np.arange(len(slots)), widths)
        panel = _Panel(entries, columns, cells, np.zeros((len(columns), len(slots))))
        panel.fill(self._jacobian.gradients)
        if not self._constant[entries].all():
            self._moving_panels.append(panel)
        return panel

    def _prepare_products(self, pairs: Indices) -> None:
        curvature, slot, other = pairs
        widths, starts, columns = self._widths, self._starts, self._jacobian.columns
        block_cells = sum(len(a.columns) * len(b.columns) for _, a, b in self._dense)
        if widths[slot] @ widths[other] + block_cells > _MAX_PRODUCTS:
            raise ModelError(
                f"the Hessian is too dense: it takes over {_MAX_PRODUCTS:,} products",
                "Make the long sums inside nonlinear terms variables, with a constraint each.",
            )
        pair, left = ragged_ranges(starts[slot], widths[slot])
        # A slot with itself needs only the lower triangle; columns ascend within a slot.
        same = (slot == other)[pair]
        counts = np.where(same, left - starts[slot][pair] + 1, widths[other][pair])
        which, right = ragged_ranges(starts[other][pair], counts)
        left, source = left[which], curvature[pair][which]
        # Two different slots can hold the same unknown, and then both orders land on the diagonal.
        factor = 1.0 + ((columns[left] == columns[right]) & ~same[which])
        cells = [(columns[left], columns[right])] + [_block_cells(a, b) for _, a, b in self._dense]
        ends = [np.concatenate(side) for side in zip(*cells, strict=True)]
        rows, pattern_columns, places = distinct_pairs(np.maximum(*ends), np.minimum(*ends))
        self.pattern = Pattern(rows, pattern_columns)
        edges = np.cumsum([len(first) for first, _ in cells])
        target, *self._block_targets = np.split(places, edges[:-1])
        self._block_factors = [
            np.where(a == b, 2.0, 1.0) * (0.5 if left_panel is right_panel else 1.0)
            for (a, b), (_, left_panel, right_panel) in zip(cells[1:], self._dense, strict=True)
        ]
        constant = self._constant[left] & self._constant[right]
        known = self._jacobian.gradients
        folded = (factor * known[left] * known[right])[constant]
        self._from_constant_gradients = LinearMap(
            target[constant], source[constant], folded, np.zeros(len(rows))
        )
        moving = np.flatnonzero(~constant)
        self._moving = source[moving], left[moving], right[moving]
        self._scatter = LinearMap(
            target[moving], np.arange(len(moving)), factor[moving], np.zeros(len(rows))
        )

    def entries(self, x: Floats, output_weights: Floats) -> Floats:
        jacobian, slots, curvatures = self._jacobian, self._values.slots, self._curvatures
        jacobian.move_to(x)
        adjoints = self._adjoints(output_weights)
        for compiled, runs in self._curved:
            second = compiled.kernel.second(*[slots[run] for run in compiled.slots])
            adjoint = adjoints[compiled.nodes]
            for run, partial in zip(runs, second, strict=True):
                curvatures[run] = adjoint * partial
        # A row with no weight adds nothing, even where its curvature is infinite.
        if not all_finite(curvatures):
            for compiled, runs in self._curved:
                for run in runs:
                    curvatures[run] = np.where(adjoints[compiled.nodes] == 0, 0.0, curvatures[run])
        entries, gradients = self._from_constant_gradients(curvatures), jacobian.gradients
        source, left, right = self._moving
        if len(source):
            entries += self._scatter(
                jacobian.weigh(curvatures[source], gradients[left] * gradients[right])
            )
        if not self._dense:
            return entries
        for panel in self._moving_panels:
            panel.fill(gradients)
        for (run, one, other), targets, factors in zip(
            self._dense, self._block_targets, self._block_factors, strict=True
        ):
            block = (one.matrix * curvatures[run]) @ other.matrix.T
            np.add.at(entries, targets, factors * block.ravel())
        return entries

    def _adjoints(self, output_weights: Floats) -> Floats:
        """The reverse sweep. It stops at the elements, as the unknowns have no curvature."""
        jacobian = self._jacobian
        adjoints = np.zeros(self._values.graph.size)
        if self._from_outputs:
            nodes, pullback = self._from_outputs
            adjoints[nodes] = pullback(output_weights)
        for slots, nodes, pullback in self._from_slots:
            own = adjoints[jacobian.node_of_slot[slots]]
            slot_adjoints = own * jacobian.partials[slots]
            if not all_finite(slot_adjoints):
                slot_adjoints[(own == 0) | jacobian.is_passive[slots]] = 0.0
            adjoints[nodes] += pullback(slot_adjoints)
        return adjoints


def _block_cells(left: _Panel, right: _Panel) -> tuple[Indices, Indices]:
    return np.repeat(left.columns, len(right.columns)), np.tile(right.columns, len(left.columns))


def _transposed(rows: Affine, unknowns: int) -> tuple[slice, LinearMap] | None:
    """The transposed map from rows to the run of elements that they use."""
    kept = rows.nodes >= unknowns
    if not kept.any():
        return None
    nodes = rows.nodes[kept]
    first, stop = int(nodes.min()), int(nodes.max()) + 1
    pullback = LinearMap(
        nodes - first, rows.rows[kept], rows.coefficients[kept], np.zeros(stop - first)
    )
    return slice(first, stop), pullback
