"""An evaluator that borrows the patterns and maps of another, whose graph has other constants."""

from functools import cached_property
from threading import Lock

from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.derivatives.hessian import Hessian
from apw78.model.derivatives.jacobian import Jacobian
from apw78.model.graph.families import Graph
from apw78.solver.problem import Pattern


def shifted(lender: GraphEvaluator, graph: Graph) -> GraphEvaluator:
    """`graph` must differ from the lender's in its constants alone."""
    return _Shifted(lender, graph) if lender.is_sparse else GraphEvaluator(graph)


class _Shifted(GraphEvaluator):
    def __init__(self, lender: GraphEvaluator, graph: Graph) -> None:
        self.graph, self._lender, self._turn = graph, lender, Lock()
        self._route, self._state = None, lender._state.shifted(graph)

    @cached_property
    def _first(self) -> Jacobian:
        return self._lender._first.on(self._state)

    @cached_property
    def _second(self) -> Hessian:
        return self._lender._second.on(self._state, self._first)

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        return self._lender.jacobian_pattern
