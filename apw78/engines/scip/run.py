"""Runs SCIP on a task, and reports its points and its bound as they move."""

import math
from time import perf_counter
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE

from apw78.arrays import Floats
from apw78.engines.scip.terms import Builder, Untranslatable
from apw78.engines.scip.translation import translate
from apw78.engines.task import ABSOLUTE_GAP, Report, Task, Tell, Verdict

_REPORT_SECONDS = 0.05
_STRICT_TOLERANCE = 1e-8
_SLOW_HEURISTICS = "alns mpec multistart nlpdiving randrounding rens".split()
_PARAMETERS = {
    "misc/catchctrlc": False,  # the process that waits for the reports does
    "limits/absgap": ABSOLUTE_GAP,
    # Multiplied out, a square near 0 is lost in cancellation, and SCIP proves a wrong optimum.
    "expr/pow/expandmaxexponent": 1,
    # SCIP's defaults suit large linear models. On nonlinear ones these cost more than they save.
    "separating/aggregation/freq": -1,
    "presolving/maxrestarts": 0,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/inititer": 10,
    **{f"heuristics/{name}/freq": -1 for name in _SLOW_HEURISTICS},
}
_VERDICTS = {
    "optimal": Verdict.OPTIMAL,
    "gaplimit": Verdict.OPTIMAL,
    "infeasible": Verdict.INFEASIBLE,
    "unbounded": Verdict.UNBOUNDED,
    "inforunbd": Verdict.UNBOUNDED,  # the caller confirms either kind before it believes it
    "timelimit": Verdict.TIME_LIMIT,
}


def solve(task: Task, tell: Tell) -> None:
    try:
        builder = translate(task)
    except Untranslatable as lack:
        tell(Report(Verdict.FAILED, reason=f"cannot handle {lack}"))
        return
    try:
        _Run(task, builder, tell).run()
    finally:
        builder.model.free()


class _Run:
    def __init__(self, task: Task, builder: Builder, tell: Tell) -> None:
        self._task, self._variables, self._tell = task, builder.variables, tell
        self._model = model = builder.model
        self._unknowns = [term.expression for term in builder.variables[: task.graph.unknowns]]
        self._reported = 0.0
        model.setParams(_PARAMETERS | {"limits/gap": task.gap})
        if task.is_strict:
            model.setParam("numerics/feastol", _STRICT_TOLERANCE)
        if math.isfinite(task.deadline):
            model.setParam("limits/time", min(task.seconds_left, model.infinity()))
        progress = [SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPSOLVED]
        model.attachEventHandlerCallback(self._moved, progress)
        model.attachEventHandlerCallback(self._improved, [SCIP_EVENTTYPE.BESTSOLFOUND])

    def run(self) -> None:
        model = self._model
        # The first point comes only after this. Had SCIP that point from the start, a presolve that
        # wrongly left nothing would pass for a proof that the point is optimal.
        model.presolve()
        if model.getStage() == SCIP_STAGE.PRESOLVED:
            self._tell(Report(unbounded=self._unbounded()))
            self._offer_first_point()
            model.optimizeNogil()
        status = model.getStatus()
        verdict = _VERDICTS.get(status, Verdict.FAILED)
        bound = self._bound() if verdict in (Verdict.OPTIMAL, Verdict.TIME_LIMIT) else None
        x = self._best() if model.getNSols() else None
        self._tell(Report(verdict, x, bound, reason=f"stopped with the status '{status}'"))

    def _offer_first_point(self) -> None:
        model, values = self._model, [term.value for term in self._variables]
        if self._task.first_point is not None and np.isfinite(values).all():
            point = model.createOrigSol()
            for term in self._variables:
                model.setSolVal(point, term.expression, term.value)
            if model.checkSol(point, printreason=False, original=True):
                model.addSol(point)

    def _unbounded(self) -> tuple[int, ...]:
        """Presolve has found the bounds that the constraints imply."""
        model, found = self._model, []
        nodes = np.unique(self._task.graph.slots.nodes)
        for position in nodes[nodes < len(self._unknowns)].tolist():
            variable = model.getTransformedVar(self._unknowns[position])
            if model.isInfinity(max(-variable.getLbGlobal(), variable.getUbGlobal())):
                found.append(position)
        return tuple(found)

    def _best(self) -> Floats:
        best = self._model.getBestSol()
        return np.array([self._model.getSolVal(best, variable) for variable in self._unknowns])

    def _bound(self) -> float:
        bound = self._model.getDualbound()
        return -math.inf if self._model.isInfinity(abs(bound)) else bound

    def _improved(self, *_: Any) -> None:
        self._tell(Report(x=self._best()))

    def _moved(self, *_: Any) -> None:
        if perf_counter() - self._reported >= _REPORT_SECONDS:
            self._reported = perf_counter()
            self._tell(Report(bound=self._bound()))
