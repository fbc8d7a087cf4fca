"""
The model as a function of its unknowns and of some parameters.

Promoted parameters are unknowns placed after the model's own. The usual Jacobian and Hessian then
hold the derivatives by them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.errors import ModelError
from apw78.model.commands.workspace import Workspace
from apw78.model.data.assignment import Rank
from apw78.model.expansion.constraints import trace_constraints
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.expansion.objective import objective_row
from apw78.model.graph.affine import NO_INDICES, Affine
from apw78.model.graph.families import Graph
from apw78.model.graph.forms import SYMBOLIC, LinearForm
from apw78.model.graph.recorder import Recorder, RowList
from apw78.model.interpreter.filling import fill_values
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.tables import Table
from apw78.model.language import syntax as s
from apw78.model.language.symbol_table import objective_of
from apw78.model.limits import deep_recursion
from apw78.model.promotion.influence import Influence
from apw78.model.promotion.tracer import ParametricTracer, Plan


@dataclass(frozen=True)
class Promotion:
    graph: Graph  # its outputs are F and GH as in the expansion, then `bounds`, then `widths`
    # Of the new unknowns. Where a parameter follows another promoted one, its unknown is an
    # addition to its formula, and 0.
    values: Floats
    bounds: Indices  # those that follow the parameters, as positions in (lower, upper)
    widths: int  # of ranges whose sides are equal now, so that GH has one row for both


def promote(expansion: Expansion, store: Workspace, chosen: Mapping[str, Indices]) -> Promotion:
    """`chosen` holds positions among each parameter's members.

    Raises `StructuralParameterError` if one of them decides the model's sets or subscripts.
    """
    with deep_recursion(), np.errstate(all="ignore"):
        influence = influence_of(store, list(chosen))
        for refusal in influence.refusals():
            raise refusal
        plans, values = _plan(store, influence, chosen, expansion.variables.size)
        recorder = Recorder(expansion.variables.size + len(values))
        tracer = ParametricTracer(store, expansion.variables, recorder, influence, plans)
        objective = objective_row(objective_of(store.symbol_table), tracer)
        rows, widths = _constraints(expansion, tracer)
        bounds, positions = _bounds(expansion, store, tracer, influence)
        graph = recorder.graph(Affine.stack([objective, rows, bounds, widths]))
        return Promotion(graph, values, positions, widths.size)


def influence_of(store: Store, chosen: Sequence[str]) -> Influence:
    entities = store.symbol_table.entities.values()
    parameters = [e for e in entities if isinstance(e, s.Parameter) and store.assignments(e.name)]
    return Influence(
        store.symbol_table, chosen, {e.name for e in parameters if _given(store, e).all()}
    )


def _given(store: Store, entity: s.Entity) -> Mask:
    """The members whose values come from data, and not from the declaration's formula."""
    members, assignments = store.table(entity).members, store.assignments(entity.name)
    if entity.attribute(":=", "="):
        assignments = [assignment for assignment in assignments if assignment.rank != Rank.IMPLIED]
    table = Table(members, np.zeros(members.size), np.zeros(members.size, bool))
    fill_values(table, entity, assignments)
    return table.known


def _plan(
    store: Store, influence: Influence, chosen: Mapping[str, Indices], first: int
) -> tuple[dict[str, Plan], Floats]:
    plans, values = {}, [np.zeros(0)]
    for name in influence.sources:
        entity = store.symbol_table.entities[name]
        try:
            table = store.table(entity)
        except ModelError:  # the model was expanded, so it does not use this one
            continue
        follows = ~_given(store, entity) & (name in influence.derived)
        plans[name] = Plan(np.full(table.members.size, -1), follows)
    for name, positions in chosen.items():
        own = store.table(store.symbol_table.entities[name]).values[positions]
        finite = np.isfinite(own)  # an infinite limit stays where it is
        plans[name].nodes[positions] = np.where(finite, first + np.arange(len(own)), -1)
        values.append(np.where(finite & ~plans[name].follows_formula[positions], own, 0.0))
        first += len(own)
    return plans, np.concatenate(values)


def _constraints(expansion: Expansion, tracer: ParametricTracer) -> tuple[Affine, Affine]:
    """GH, row for row as in the expansion, and the widths of the ranges that are closed.

    Here any side of a constraint may hold unknowns, so a row is the difference of two sides.
    """
    arithmetic, (above, below, widths) = tracer.arithmetic, (RowList(), RowList(), RowList())

    def trace(side: s.Node, frame: Frame) -> LinearForm:
        return arithmetic.form(tracer.formula(side, frame), frame.size)

    for constraint in trace_constraints(tracer.symbol_table.statements, tracer, trace):
        if not (size := constraint.size):
            continue
        parts = constraint.sides[:: -1 if constraint.relation == ">=" else 1]
        # With two parts, both sides are the one row.
        pairs = parts[-2:], parts[:2], (parts[0], parts[-1 if len(parts) == 3 else 0])
        for side, (less, more) in zip((above, below, widths), pairs, strict=True):
            row = 0.0 if less is more else arithmetic.difference(less, more, size)
            side.append(arithmetic.form(row, size), size)
    rows = expansion.rows
    sides = Affine.stack([above.affine(), below.affine()])
    closed = widths.affine().take(rows.constraint[rows.inequalities :])
    chosen = rows.constraint + above.size * (rows.per_right_side > 0)
    return sides.take(chosen), closed.take(np.flatnonzero(closed.widths))


def _bounds(
    expansion: Expansion,
    store: Workspace,
    tracer: ParametricTracer,
    influence: Influence,
) -> tuple[Affine, Indices]:
    values, positions, in_force = RowList(), [NO_INDICES], [np.zeros(0, bool)]
    limits = np.concatenate([expansion.lower, expansion.upper])
    for name, block in expansion.variables.blocks.items():
        entity, size = store.symbol_table.entities[name], block.members.size
        for side, kind in enumerate((">=", "<=")):
            node = entity.value_of(kind)
            if not (size and node and influence.sources.keys() & store.symbol_table.mentions(node)):
                continue
            if isinstance(node, s.List):
                raise influence.refusal(node.at, s.names_in(node), "is used in this list of bounds")
            value = tracer.formula(node, store.scope_of(entity).frame)
            if entity.attribute("binary"):
                value = tracer.arithmetic.apply(
                    ("max", "min")[side], [value, float(side)], Frame(size), node.at
                )
            if isinstance(value, SYMBOLIC):
                values.append(tracer.arithmetic.form(value, size), size)
                positions.append(side * expansion.variables.size + block.first + np.arange(size))
                in_force.append(~store.problem.out(name, block.members, store))
    where, rows = np.concatenate(positions), values.affine()
    kept = np.flatnonzero(np.concatenate(in_force) & np.isfinite(limits[where]) & (rows.widths > 0))
    return rows.take(kept), where[kept]
