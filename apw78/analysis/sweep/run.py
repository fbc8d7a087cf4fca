"""From a model and a grid to a finished sweep."""

from collections.abc import Callable

import numpy as np

from apw78.analysis.parallel.dispatch import dispatch
from apw78.analysis.parallel.pools import Workers
from apw78.analysis.sweep.answer import GridPoint, SolvedGrid
from apw78.analysis.sweep.grid import Grid
from apw78.analysis.sweep.job import SweepJob, Unsolved
from apw78.core.instance import Instance
from apw78.core.search.goal import LOCAL, Goal
from apw78.core.solution import Solution
from apw78.errors import ModelError
from apw78.model.data.labels import split_label
from apw78.model.language.syntax import Parameter
from apw78.solver.options import Options

_POINTS_TRIED = 12  # before a fault is taken to be the model's, and not that of some values


def valid_point(model: Instance, grid: Grid, option: str = "vary") -> Instance:
    """The model at a point where it can be expanded: it need have no value of its own.

    Its variables name the columns. So where sizes vary, it is at the end that has more of them.
    """
    model.with_params(grid.values(0), option)  # refuses unknown names
    for text in grid.names:
        if not isinstance(model.symbol_table.entities[split_label(text)[0]], Parameter):
            raise ModelError(f"{option} {text}: this is a set, and only a parameter can be varied")
    spread = np.linspace(0, grid.size - 1, _POINTS_TRIED).round().astype(int).tolist()
    valid: dict[int, Instance] = {}  # by the number of variables
    errors = []
    for index in dict.fromkeys([0, grid.size - 1, *spread]):
        if valid and index != grid.size - 1:
            break
        candidate = model.with_params(grid.values(index), option)
        try:
            valid.setdefault(candidate.index_map.variables.size, candidate)
        except ModelError as error:
            errors.append(error)
    if not valid:
        raise errors[0]
    return valid[max(valid)]


def run_sweep(
    model: Instance,
    base: Instance,
    grid: Grid,
    options: Options,
    workers: Workers,
    warm: bool = True,
    listener: Callable[[GridPoint], object] | None = None,
    goal: Goal = LOCAL,
) -> SolvedGrid:
    """`base` is a `valid_point`. `listener` hears of each point as it is finished."""
    points: dict[int, GridPoint] = {}

    def deliver(index: int, row: Solution | Unsolved) -> None:
        solved = row if isinstance(row, Solution) else None
        points[index] = GridPoint(index, grid.values(index), row.status, row.message, solved, model)
        if listener:
            listener(points[index])

    goal.check(base.expansion)
    job = SweepJob(model, base, grid, options, warm, goal)
    stopped = dispatch(job, job.tickets(), grid.size, workers, deliver)
    finished = [points[index] for index in sorted(points)]
    return SolvedGrid(grid, finished, base, stopped if len(finished) < grid.size else None)
