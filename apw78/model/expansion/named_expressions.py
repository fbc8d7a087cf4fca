"""The named expressions of a model, for their values at a solution."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from apw78.arrays import Floats
from apw78.errors import ModelError
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.expansion.names import Block, Names
from apw78.model.expansion.tracer import Tracer
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph
from apw78.model.graph.recorder import Recorder
from apw78.model.language.syntax import is_named_expression


@dataclass(frozen=True)
class NamedExpressions:
    """Their graph is apart from the solver's, which has only what F and GH need."""

    names: Names = field(default_factory=lambda: Names([]))
    _source: Graph | Recorder | None = None  # their graph, or what makes it of `_rows`
    _rows: tuple[Affine, ...] = ()

    @property
    def outputs(self) -> Affine:
        """As they were recorded, after a row in the place of an objective."""
        return Affine.stack([Affine.constant(np.zeros(1)), *self._rows])

    @cached_property
    def evaluator(self) -> GraphEvaluator:
        assert self._source
        source = self._source
        return GraphEvaluator(source if isinstance(source, Graph) else source.graph(self.outputs))

    def values(self, x: Floats) -> Floats:
        """In the order of `names`, with NaN where there is none."""
        return self.evaluator.values(x)[1] + 0.0 if self.names.size else np.zeros(0)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.names, self._source, self._rows)


def trace_named_expressions(tracer: Tracer, recorder: Recorder) -> NamedExpressions:
    """One that the model does not use, and that cannot be worked out, is left out."""
    blocks, rows, first = [], [], 0
    for entity in filter(is_named_expression, tracer.symbol_table.entities.values()):
        with suppress(ModelError):
            members, own = tracer.traced(entity.name)
            blocks.append(Block(entity.name, entity.at, first, members))
            rows.append(own)
            first += members.size
    return NamedExpressions(Names(blocks), recorder if blocks else None, tuple(rows))
