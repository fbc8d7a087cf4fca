"""A nonlinear programme as a graph: what each reformulation takes, and what it gives."""

from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph
from apw78.solver.vectors import clip


@dataclass(frozen=True)
class Program:
    """Extra unknowns go last. Extra inequalities go after the others, and so do equalities."""

    evaluator: GraphEvaluator  # of F, the inequalities and the equalities
    start: Floats  # it may lie outside the bounds
    lower: Floats
    upper: Floats
    inequalities: int

    @property
    def graph(self) -> Graph:
        return self.evaluator.graph

    @property
    def has_objective(self) -> bool:
        return bool(self.graph.outputs.widths[0])

    @property
    def inside(self) -> Floats:
        return clip(self.start, self.lower, self.upper)

    def with_graph(self, graph: Graph) -> "Program":
        return replace(self, evaluator=GraphEvaluator(graph))

    def extended(self, graph: Graph, values: Floats, inequalities: int = 0) -> "Program":
        """With a graph that has more of both. The free extra unknowns start at these values."""
        free = np.full(len(values), np.inf)
        return Program(
            GraphEvaluator(graph),
            np.concatenate([self.start, np.where(np.isfinite(values), values, 0.0)]),
            np.concatenate([self.lower, -free]),
            np.concatenate([self.upper, free]),
            self.inequalities + inequalities,
        )

    def with_inequalities(self, rows: list[Affine]) -> Affine:
        """The outputs, with these added."""
        outputs, cut = self.graph.outputs, 1 + self.inequalities
        return Affine.stack([outputs.between(0, cut), *rows, outputs.between(cut, outputs.size)])

    def families_without(self, nodes: Indices) -> list[Family]:
        kept = np.ones(self.graph.size, bool)
        kept[nodes] = False
        families = (family.subset(kept[family.nodes]) for family in self.graph.families)
        return [family for family in families if len(family.nodes)]

    def completed(self, x: Floats) -> Floats:
        """A point of a program with more unknowns, or with fewer, as one of this."""
        return np.concatenate([x[: len(self.start)], self.inside[len(x) :]])

    def slots_at(self, x: Floats) -> Floats:
        return self.evaluator.nodes_and_slots(self.completed(x))[1]

    def nearby(self, distance: float, seed: int = 0) -> Floats:
        """A point of no special kind, within this relative distance of the start."""
        moves = np.random.default_rng(seed).uniform(-distance, distance, len(self.start))
        return self.inside + moves * np.maximum(np.abs(self.inside), 1.0)
