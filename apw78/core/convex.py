"""What convexity adds to a local solve: that its optimum is global, or that nothing is feasible."""

import math
from dataclasses import replace
from time import perf_counter

import numpy as np

from apw78.arrays import Floats
from apw78.core.messages import describe_global_optimum
from apw78.core.model_solver import ModelSolver
from apw78.core.solution import Proof, Solution
from apw78.model.convexity import Convexity, prove_convexity
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.proof import box_of
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.graph.affine import Affine
from apw78.model.reformulation.problem import reformulate
from apw78.solver.options import Options
from apw78.solver.outcome import Status
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

ENGINE = "convexity"
UNSETTLED = (
    "The model is convex, but this point is not called global: the tests could not rule out a "
    "slope too slight to measure, along which the objective goes on improving."
)
_MAX_ITERATIONS = 300  # of the search for the least violation


def with_scope(optimum: Solution, convexity: Convexity, tol: float) -> Solution:
    """For a solution whose status is `optimal`."""
    if not convexity.holds:
        return optimum
    has_objective = optimum.index_map.objective_name is not None
    if has_objective and not optimum.outcome.settled:
        return replace(optimum, notes=(UNSETTLED, *optimum.notes))
    return replace(
        optimum,
        message=describe_global_optimum(optimum.outcome, optimum.index_map, convexity.is_linear),
        scope="global",
        bound=optimum.objective if has_objective else None,
        proof=Proof(ENGINE, Status.OPTIMAL.value, tol),
    )


class Infeasibility:
    """Whether the constraints are convex and cannot be met. It is worked out at most once.

    The largest violation is then a convex function, so a settled minimum of it is global. Where
    the local solver has merely given up, as on a flat row, that minimum is 0 or is not settled.
    """

    def __init__(self, expansion: Expansion, time_limit: float | None) -> None:
        self._expansion = expansion
        self._deadline = perf_counter() + (math.inf if time_limit is None else time_limit)
        self._is_proved: bool | None = None

    def is_proved(self, near: Floats) -> bool:
        """`near` is a good start, and may have further unknowns after the model's."""
        if self._is_proved is None:
            self._is_proved = self._prove(near[: self._expansion.graph.unknowns])
        return self._is_proved

    def _prove(self, x: Floats) -> bool:
        expansion = self._expansion
        lower, upper = box_of(
            expansion.graph, Range(expansion.lower, expansion.upper), expansion.rows.inequalities
        )
        if (crossed := lower > upper).any():
            return not np.allclose(lower[crossed], upper[crossed], rtol=1e-12, atol=0)
        if not prove_convexity(expansion, with_objective=False).holds:
            return False
        if (left := self._deadline - perf_counter()) <= 0:
            return False
        graph, x = expansion.graph, np.clip(x, lower, upper)
        rows = graph.outputs.between(1, graph.outputs.size)
        equalities = rows.between(expansion.rows.inequalities, rows.size)
        rows = Affine.stack([rows, equalities.scaled(np.full(equalities.size, -1.0))])
        largest = np.array([graph.size])
        outputs = Affine.stack(
            [Affine.of_nodes(largest), rows.minus_nodes(largest.repeat(rows.size))]
        )
        start = np.nan_to_num(np.abs(expansion.values(x)[1]).max(initial=0.0), posinf=0.0)
        elastic = reformulate(
            GraphEvaluator(replace(graph, outputs=outputs).with_unknowns(largest)),
            np.append(x, start),
            np.append(lower, 0.0),
            np.append(upper, np.inf),
            inequalities=rows.size,
        )
        options = Options(max_iter=_MAX_ITERATIONS, time_limit=left if left < math.inf else None)
        least = ModelSolver(elastic, options).finish()
        if least.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        is_violated = least.objective > FEASIBILITY_TOLERANCE
        return least.status is Status.OPTIMAL and least.settled and is_violated
