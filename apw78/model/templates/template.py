"""An expansion whose numbers are formulas in some parameters."""

from dataclasses import replace

import numpy as np

from apw78.arrays import Indices
from apw78.errors import ModelError
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.proof import Convexity, convexity_of
from apw78.model.derivatives.shifted import shifted
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.expansion.named_expressions import NamedExpressions, trace_named_expressions
from apw78.model.expansion.objective import objective_row
from apw78.model.expansion.tracer import Tracer
from apw78.model.expansion.unknowns import start_and_bounds
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph
from apw78.model.graph.recorder import Recorder
from apw78.model.language.symbol_table import SymbolTable, objective_of
from apw78.model.templates.data import Given, VariedData
from apw78.model.templates.graphs import GraphTemplate
from apw78.model.templates.tape import Tape, Unfit
from apw78.model.templates.tracer import TemplateTracer


class Template:
    """Making one raises unless it gives `base`, which is the expansion for the data `given`.

    Only one thread at a time may fill it in.
    """

    def __init__(
        self,
        symbol_table: SymbolTable,
        given: Given,
        varied: set[str],
        base: Expansion,
    ) -> None:
        if base.graph.is_deep:  # its layers are found after the trace
            raise Unfit
        self._data, self._base = VariedData(symbol_table, given, varied), base
        self.varied, store, variables = varied, self._data.store, base.variables
        source, recorder = Tracer(store, variables, Recorder(0)), Recorder(variables.size)
        self._source, self._tape = source, (tape := Tape(source))
        tracer = TemplateTracer(store, variables, recorder, tape, self._data.parameters)
        objective = objective_row(objective_of(store.symbol_table), tracer)
        outputs = Affine.stack([objective, tracer.constraint_rows(base.rows)])
        named = trace_named_expressions(tracer, recorder)
        self._nodes = recorder.size
        roots, factors = tape.roots(self._nodes), tape.factors(source, self._nodes)
        self._graph = GraphTemplate(recorder.as_recorded(outputs), roots, factors, base.graph)
        self._named = None
        if base.expressions.names.size:
            traced, real = recorder.as_recorded(named.outputs), base.expressions.evaluator.graph
            self._named = GraphTemplate(traced, roots, factors, real)
        self._joint_proof: tuple[bytes, Convexity] | None = None

    def filled(self, given: Given) -> Expansion | None:
        """What `expand` would give, or None if only that can tell."""
        try:
            return self._filled(given)
        except (Unfit, ModelError):
            return None

    def _filled(self, given: Given) -> Expansion:
        base, source, store = self._base, self._source, self._data.store_for(given)
        if store is not self._data.store:
            source = Tracer(store, base.variables, Recorder(0))
        factors = self._tape.factors(source, self._nodes)
        graph, named = self._graph.filled(factors), base.expressions
        if self._named:
            named = NamedExpressions(named.names, self._named.filled(factors))
        start, lower, upper = base.start, base.lower, base.upper
        if self._data.moves_unknowns:
            start, lower, upper = start_and_bounds(base.variables, store, source)
        expansion = replace(
            base, graph=graph, expressions=named, start=start, lower=lower, upper=upper
        )
        if self._graph.only_shifts:
            vars(expansion)["evaluator"] = shifted(base.evaluator, graph)
        return expansion

    def shared_proof(self, filled: Expansion) -> Convexity | None:
        """That the model is convex whatever its varied constants and bounds are, if it is."""
        if not self._graph.only_shifts or self._graph.slots.has_varied_data:
            return None
        bounds, base = Range(filled.lower, filled.upper), self._base
        if self._data.moves_unknowns:
            lower = np.where(filled.lower == base.lower, base.lower, -np.inf)
            bounds = Range(lower, np.where(filled.upper == base.upper, base.upper, np.inf))
        key, proof = bounds.lower.tobytes() + bounds.upper.tobytes(), self._joint_proof
        if proof is None or proof[0] != key:
            proof = self._joint_proof = key, self._prove_jointly(bounds)
        return proof[1] if proof[1].holds else None

    def _prove_jointly(self, bounds: Range) -> Convexity:
        slots, outputs = self._graph.slots.constants.varied, self._graph.outputs.constants.varied
        graph = _with_free_shifts(self._base.graph, slots, outputs)
        free = np.full(graph.unknowns - len(bounds.lower), np.inf)
        box = Range(np.append(bounds.lower, -free), np.append(bounds.upper, free))
        return convexity_of(graph, box, self._base.rows.inequalities)


def _with_free_shifts(graph: Graph, slots: Indices, outputs: Indices) -> Graph:
    """Each of these rows gets an unknown of its own added to it."""
    shifted, node = [], graph.size
    for rows, varied in ((graph.slots, slots), (graph.outputs, outputs)):
        own = np.flatnonzero(np.bincount(varied))
        shifts = Affine(own, node + np.arange(len(own)), np.ones(len(own)), np.zeros(rows.size))
        shifted.append(rows.plus(shifts))
        node += len(own)
    if node == graph.size:
        return graph
    extended = replace(graph, slots=shifted[0], outputs=shifted[1])
    return extended.with_unknowns(np.arange(graph.size, node))
