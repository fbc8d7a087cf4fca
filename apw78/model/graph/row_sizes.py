"""Rows whose numbers are so small that an absolute tolerance would swallow them."""

import numpy as np

from apw78.arrays import Floats
from apw78.model.graph.families import Graph

SMALL_ROW = 1e-3
_LEAST_LIMIT = 1e-30  # a smaller constant is taken for 0


def row_units(graph: Graph) -> Floats:
    """For each output, 1 or else its size, if that is below `SMALL_ROW`.

    Nonlinear terms that do not offset each other are as small as their limit: `p^n <= 1e-9`.
    """
    outputs = graph.outputs
    limits, count = np.abs(outputs.constants), outputs.size
    sizes = limits.copy()
    np.maximum.at(sizes, outputs.rows, np.abs(outputs.coefficients))
    signs = np.sign(outputs.coefficients) * (outputs.nodes >= graph.unknowns)
    agreement = np.bincount(outputs.rows, signs * np.sign(outputs.constants)[outputs.rows], count)
    is_limited = (agreement == -outputs.widths) & (limits > _LEAST_LIMIT)
    sizes = np.where(is_limited, limits, sizes)
    return np.where((sizes > 0) & (sizes < SMALL_ROW) & (outputs.widths > 0), sizes, 1.0)
