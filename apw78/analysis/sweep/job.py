"""Solves one point of a sweep, and passes its solution on."""

from contextlib import suppress
from dataclasses import dataclass, replace

from apw78.analysis.parallel.dispatch import LOST_MESSAGE, WORKER_LOST
from apw78.analysis.parallel.job import Step
from apw78.analysis.sweep.grid import Grid
from apw78.analysis.sweep.predictor import Predictor
from apw78.core.instance import Instance
from apw78.core.search.goal import LOCAL, Goal
from apw78.core.solution import Solution
from apw78.core.solving import solve_instance
from apw78.core.starts import warm_start
from apw78.errors import ModelError
from apw78.solver.options import Options
from apw78.solver.outcome import Status

INVALID = "invalid"  # the status of values that the model refuses
_FINAL = (Status.OPTIMAL, Status.TIME_LIMIT, Status.INTERRUPTED)
_SPARE_WARM_ITERATIONS = 30  # beyond three times those of the first solve


@dataclass(frozen=True)
class Unsolved:
    status: str
    message: str


@dataclass(frozen=True)
class Ticket:
    index: int
    last: Solution | None = None  # the latest optimum on the way here
    predictor: Predictor | None = None  # only along a line, and while nothing fails
    warm_iterations: int = 0  # the limit of a warm start's first try, set by the first solve


@dataclass
class SweepJob:
    model: Instance
    base: Instance  # at a point where it is valid
    grid: Grid
    options: Options
    warm: bool
    goal: Goal = LOCAL

    def tickets(self) -> list[Ticket]:
        return [Ticket(index) for index in range(1 if self.warm else self.grid.size)]

    def step(self, ticket: Ticket) -> Step:
        values, unsolved = self.grid.values(ticket.index), replace(ticket, predictor=None)
        try:
            solution = self._solve(ticket, values)
        except ModelError as error:
            place = f"{error.file}:{error.line}:{error.column}: " if error.line else ""
            return Unsolved(INVALID, place + error.cause), self._successors(unsolved)
        if solution.outcome.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        solution = replace(solution, model=None)  # the caller has one, and it is large to send
        if not (solution.success and self.warm):
            return solution, self._successors(unsolved)
        predictor = Predictor.after(ticket.predictor, values[self.grid.names[-1]], solution.outcome)
        warm_iterations = ticket.warm_iterations or _SPARE_WARM_ITERATIONS + 3 * solution.iterations
        return solution, self._successors(
            Ticket(ticket.index, solution, predictor, warm_iterations)
        )

    def give_up(self, ticket: Ticket) -> Step:
        return Unsolved(WORKER_LOST, LOST_MESSAGE), self._successors(
            replace(ticket, predictor=None)
        )

    def _successors(self, done: Ticket) -> list[Ticket]:
        return [
            Ticket(
                at,
                done.last,
                None if self.grid.starts_line(at) else done.predictor,
                done.warm_iterations,
            )
            for at in (self.grid.successors(done.index) if self.warm else ())
        ]

    def _solve(self, ticket: Ticket, values: dict[str, float]) -> Solution:
        """Where the warm start fails, the row is what `solve` gives for these values.

        A warm start can also be far slower than the model's own, so its first try is short.
        """
        model, place = self.model.with_params(values, "vary"), values[self.grid.names[-1]]
        if self.goal.is_search(self.base.expansion):
            return self._search(ticket, model)
        is_hurried = ticket.warm_iterations < self.options.max_iter
        hurried = (
            replace(self.options, max_iter=ticket.warm_iterations) if is_hurried else self.options
        )
        warm = self._solve_warm(ticket, model, place, hurried)
        if warm and warm.outcome.status in _FINAL:
            return warm
        cold = solve_instance(model, self.options)
        was_cut = is_hurried and warm and warm.outcome.status is Status.ITERATION_LIMIT
        if was_cut and cold.outcome.status not in _FINAL:
            warm = self._solve_warm(ticket, model, place, self.options)
        return warm if warm and warm.outcome.status in _FINAL else cold

    def _search(self, ticket: Ticket, model: Instance) -> Solution:
        """The last optimum is only the first point that is tried."""
        start = None
        if ticket.last:
            with suppress(ModelError):  # the two points share no variable
                start = warm_start(ticket.last, model.index_map, model.expansion.start)
        return solve_instance(model, self.options, start, goal=self.goal)

    def _solve_warm(
        self, ticket: Ticket, model: Instance, place: float, options: Options
    ) -> Solution | None:
        if (last := ticket.last) is None:
            return None
        if ticket.predictor and _same_shape(last, model):
            start = ticket.predictor.predicted(place, model.index_map)
        else:
            try:
                start = warm_start(last, model.index_map, model.expansion.start)
            except ModelError:  # the two points share no variable
                return None
        return solve_instance(model, options, start)


def _same_shape(last: Solution, model: Instance) -> bool:
    rows = len(model.index_map.row_constraint)
    return (len(last.outcome.x), len(last.outcome.rows)) == (model.index_map.variables.size, rows)
