"""The problem that is really solved, and the way back from it to the model as written."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.reformulation.domains import within_domains
from apw78.model.reformulation.epigraph import rewrite_kinks
from apw78.model.reformulation.knots import with_hinges
from apw78.model.reformulation.lifting import lift_wide_slots
from apw78.model.reformulation.log_sums import lift_log_sums
from apw78.model.reformulation.program import Program
from apw78.model.reformulation.ramps import without_decided_kinks
from apw78.solver.events import Event, Iteration, Started
from apw78.solver.outcome import Accuracy, Outcome, Status, Verified
from apw78.solver.problem import Problem, row_violations
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

_SHORT_TABLE_KNOTS = 30
_PER_UNKNOWN = frozenset(["x", "direction", "x1", "x2", "g1", "g2", "bound_multipliers"])
_PER_ROW = frozenset(["multipliers", "rows", "penalty_weights"])


@dataclass(frozen=True)
class Reformulation:
    problem: Problem
    written: Program
    program: Program  # the problem before its long sums were lifted
    _rows: Indices  # where the model's rows are in the problem
    _is_exact: bool  # False if the problem has another objective or other rows

    @staticmethod
    def of(written: Program, program: Program, is_exact: bool = True) -> "Reformulation":
        last = lift_log_sums(program)
        if lifted := lift_wide_slots(last.graph):
            slots = last.slots_at(last.inside)
            last = last.extended(lifted.graph, slots[lifted.replaced])
        problem = last.evaluator.problem(last.start, last.lower, last.upper, last.inequalities)
        rows = np.arange(written.graph.outputs.size - 1)
        rows[written.inequalities :] += last.inequalities - written.inequalities
        return Reformulation(problem, written, program, rows, is_exact)

    @property
    def _is_plain(self) -> bool:
        return self._is_exact and self.problem.unknowns == self.written.graph.unknowns

    def extend_multipliers(self, multipliers: Floats) -> Floats:
        extended = np.zeros(self.problem.rows)
        extended[self._rows] = multipliers
        return extended

    def restore(self, outcome: Outcome) -> Outcome:
        if self._is_plain:
            return outcome
        outcome = replace(outcome, **self._without_extras(outcome))
        runaway = tuple(position for position in outcome.runaway if position < len(outcome.x))
        outcome = replace(outcome, **self._values(outcome), runaway=runaway)
        holds = outcome.violation <= FEASIBILITY_TOLERANCE and np.isfinite(outcome.objective)
        if outcome.status == Status.OPTIMAL and not holds:
            return replace(
                outcome, status=Status.STALLED, verified=Verified.NOTHING, accuracy=Accuracy.REDUCED
            )
        return outcome

    def restore_event(self, event: Event) -> Event:
        if self._is_plain:
            return event
        event = replace(event, **self._without_extras(event))
        if isinstance(event, Started | Iteration) and not self._is_exact:
            return replace(event, **self._values(event))
        return event

    def _without_extras(self, record: Event | Outcome) -> dict[str, Any]:
        names = {field.name for field in fields(record)}
        unknowns = self.written.graph.unknowns
        kept = {name: getattr(record, name)[:unknowns] for name in names & _PER_UNKNOWN}
        return kept | {name: getattr(record, name)[self._rows] for name in names & _PER_ROW}

    def _values(self, record: Started | Iteration | Outcome) -> dict[str, Any]:
        objective, rows = self.written.evaluator.values(record.x)
        violation = float(row_violations(rows, self.written.inequalities).max(initial=0.0))
        values = {"objective": objective, "rows": rows, "violation": violation}
        return {name: value for name, value in values.items() if hasattr(record, name)}


def reformulate(
    written: GraphEvaluator, start: Floats, lower: Floats, upper: Floats, inequalities: int
) -> Reformulation:
    """Each extra unknown starts at the value of what it stands for."""
    program = Program(written, start, lower, upper, inequalities)
    return Reformulation.of(program, rewrite_exactly(program))


def rewrite_exactly(program: Program) -> Program:
    """The changes that keep the optimum, except for lifting."""
    program = _with_domain_bounds(program)
    hinged = with_hinges(program.graph, program.lower, program.upper, _SHORT_TABLE_KNOTS)
    if hinged is not program.graph:
        program = program.with_graph(hinged)
    if np.isinf(program.graph.slots.constants).any():  # the epigraph would get an infinite row
        program = _with_domain_bounds(without_decided_kinks(program))
    rewritten = without_decided_kinks(rewrite_kinks(program))
    return program if rewritten is program else rewrite_exactly(rewritten)


def _with_domain_bounds(program: Program) -> Program:
    start, lower, upper = program.start, program.lower, program.upper
    least, most = within_domains(program.graph, lower, upper)
    if least is lower:
        return program
    # Moved here, since the solver would say that the start broke a bound that nobody wrote.
    start = np.where(least > lower, np.maximum(start, least), start)
    start = np.where(most < upper, np.minimum(start, most), start)
    return replace(program, start=start, lower=least, upper=most)
