"""Promoted parameters that sit on a singularity, as t = 0 does in `(t/tau)^beta`."""

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.derivatives.kernels import kernel
from apw78.model.graph.families import Graph
from apw78.model.graph.folding import with_data


def hold_singular(graph: Graph, point: Floats, variables: int) -> tuple[Graph, Mask]:
    """Turns them back into data, or their NaN would spoil the derivatives by everything else.

    The parameters are the unknowns after the first `variables`. The mask says which were held.
    """
    held = np.zeros(graph.unknowns - variables, bool)
    while True:
        infinite, undefined = (own[variables:] & ~held for own in _failing(graph, point))
        # NaN spreads to the other factors of a term, so its likely causes are tried first.
        suspects = undefined & (point[variables:] == 0), infinite, undefined
        if (chosen := next((own for own in suspects if own.any()), None)) is None:
            return graph, held
        positions = variables + np.flatnonzero(chosen)
        graph, held = with_data(graph, positions, point[positions]), held | chosen


def _failing(graph: Graph, point: Floats) -> tuple[Mask, Mask]:
    """The unknowns whose slope or curvature is infinite, and those for which it is not finite."""
    evaluator = GraphEvaluator(graph)
    gradient, entries = evaluator.derivatives(point)
    numbers, owners = (
        [gradient, entries],
        [np.arange(len(point)), evaluator.jacobian_pattern.columns],
    )
    if not _has_finite_curvatures(evaluator, point):
        pattern = evaluator.hessian_pattern
        diagonal = pattern.rows == pattern.columns
        curvatures = evaluator.hessian(point, 1.0, np.ones(graph.outputs.size - 1))
        # The NaN of c in (c*x)^1.5, with x resting at 0, is not its own and does no harm.
        own = diagonal & (np.isinf(curvatures) | (point[pattern.rows] == 0))
        numbers.append(curvatures[own])
        owners.append(pattern.rows[own])
    values, columns = np.concatenate(numbers), np.concatenate(owners)
    infinite, undefined = np.zeros((2, len(point)), bool)
    infinite[columns[np.isinf(values)]] = undefined[columns[~np.isfinite(values)]] = True
    return infinite, undefined


@np.errstate(all="ignore")
def _has_finite_curvatures(evaluator: GraphEvaluator, point: Floats) -> bool:
    """Of each element by its slots. That is far cheaper to find than the Hessian."""
    slots = evaluator.nodes_and_slots(point)[1]
    return all(
        np.isfinite(partial).all()
        for family in evaluator.graph.pools
        for partial in kernel(family.shape).second(*slots[family.slots])
    )
