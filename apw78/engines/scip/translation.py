"""A task as a SCIP model."""

import math
from collections.abc import Iterator

import numpy as np
import pyscipopt

from apw78.engines.scip.rewrites import Algebra
from apw78.engines.scip.terms import Builder, Term, combination
from apw78.engines.task import Task
from apw78.model.graph.affine import Affine


@np.errstate(all="ignore")
def translate(task: Task) -> Builder:
    """The task's unknowns are the first variables. Raises `Untranslatable`."""
    builder, graph = Builder(), task.graph
    algebra = Algebra(builder)
    point = np.zeros(graph.unknowns) if task.first_point is None else task.first_point
    columns = (column.tolist() for column in (point, task.lower, task.upper, task.is_integer))
    variables = [builder.variable(*column) for column in zip(*columns, strict=True)]
    nodes = {k: Term.of(x.lower) if x.lower == x.upper else x for k, x in enumerate(variables)}
    uses = np.bincount(np.append(graph.slots.nodes, graph.outputs.nodes), minlength=graph.size)
    for family in graph.families:
        slots = [_terms(graph.slots.take(leaf), nodes) for leaf in family.slots]
        for node, *own in zip(family.nodes.tolist(), *slots, strict=True):
            term = family.shape.evaluate(own, Term.of, algebra.apply)
            nodes[node] = builder.manageable(term, uses[node] > 1)
    objective, *rows = _terms(graph.outputs, nodes)
    for row, is_equality in zip(rows, task.is_equality.tolist(), strict=True):
        builder.require(row, is_equality)
    if objective.depth:  # SCIP's objective is linear
        level = builder.variable(objective.value, -math.inf, math.inf)
        builder.require(objective - level)
        objective = level
    builder.model.setObjective(pyscipopt.Expr() + objective.expression)
    return builder


def _terms(rows: Affine, nodes: dict[int, Term]) -> Iterator[Term]:
    used, coefficients = rows.nodes.tolist(), rows.coefficients.tolist()
    columns = rows.starts.tolist(), rows.widths.tolist(), rows.constants.tolist()
    for start, width, constant in zip(*columns, strict=True):
        entries = range(start, start + width)
        yield combination(((coefficients[k], nodes[used[k]]) for k in entries), constant)
