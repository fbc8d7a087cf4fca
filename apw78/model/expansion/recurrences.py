"""A long nonlinear recurrence, such as a simulation, traced for all of its steps at once.

Each member gets a node before its formula is known. The formula is then evaluated once for the
whole family, as any other is, and the layers are worked out afterwards.

Other recurrences are left to be traced member by member. That keeps a linear one linear, gives
lifting its long sums where the unknowns are many, and names the member in an error.
"""

from collections.abc import Callable

import numpy as np

from apw78.errors import ModelError
from apw78.model import limits
from apw78.model.data.members import Members
from apw78.model.graph.affine import Affine
from apw78.model.graph.folding import constant_nodes
from apw78.model.graph.layering import Cycle
from apw78.model.graph.recorder import Recorder
from apw78.model.graph.shapes import IDENTITY
from apw78.model.interpreter.expressions import Interpreter
from apw78.model.interpreter.frame import ROOT
from apw78.model.language import syntax as s
from apw78.model.operations.table import OPERATIONS
from apw78.model.reformulation.lifting import SMALL_MODEL_UNKNOWNS

_LONG_MEMBERS = 200


def traced_at_once(
    entities: list[s.Entity],
    tracer: Interpreter,
    recorder: Recorder,
    give: Callable[[s.Entity, Members, Affine], None],
) -> bool:
    """`give` tells the tracer what a family stands for. If this is False, that is void."""
    if recorder.unknowns > SMALL_MODEL_UNKNOWNS:
        return False
    try:
        scopes = [tracer.sets.scope(entity.indexing, ROOT) for entity in entities]
        sizes = [scope.members.size for scope in scopes]
        if sum(sizes) < _LONG_MEMBERS or not min(sizes) or max(sizes) > limits.LOOP_PASSES:
            return False
        reserved, forms = [recorder.reserve(size) for size in sizes], []
        for entity, scope, nodes in zip(entities, scopes, reserved, strict=True):
            give(entity, scope.members, Affine.of_nodes(nodes))
        for entity, scope in zip(entities, scopes, strict=True):
            formula = entity.value_of("=")
            assert formula is not None
            value = tracer.numeric(formula, scope.frame)
            forms.append(tracer.arithmetic.form(value, scope.members.size))
        if not any(
            shape != IDENTITY and OPERATIONS[shape.operation].is_smooth
            for shape in recorder.shapes_after(int(reserved[-1][-1]))
        ):
            return False
        for entity, nodes, form in zip(entities, reserved, forms, strict=True):
            recorder.define(nodes, form, entity.at)
        graph = recorder.pooled_graph(Affine.of_nodes(np.concatenate(reserved)))
        graph.element_layers()
    except (ModelError, Cycle):
        return False
    values = constant_nodes(graph)
    # A member that is a number, as the first often is, may serve as one: in a bound, say.
    for entity, scope, nodes in zip(entities, scopes, reserved, strict=True):
        is_number = np.isfinite(values[nodes])
        rows = np.flatnonzero(~is_number)
        numbers = np.where(is_number, values[nodes], 0.0)
        give(entity, scope.members, Affine(rows, nodes[rows], np.ones(len(rows)), numbers))
    return True
