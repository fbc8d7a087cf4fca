"""`apw78 sweep`"""

import argparse
from typing import TYPE_CHECKING

from apw78.cli import status
from apw78.cli.arguments import (
    add_model_arguments,
    add_search_arguments,
    add_solver_arguments,
    input_files,
    load_model,
    solver_options,
)
from apw78.cli.parallel import add_worker_arguments, progress_bar, workers_of
from apw78.errors import ModelError

if TYPE_CHECKING:
    from apw78.analysis.sweep.answer import GridPoint
    from apw78.analysis.sweep.grid import Grid

SUMMARY = "solve over a range of values of a parameter"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    group = parser.add_argument_group("sweep")
    add = group.add_argument
    add(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=FROM:TO:COUNT",
        help="the values of a parameter, also as a list: NAME=1,2,5; give it twice for a grid",
    )
    add("--start", action="append", default=[], metavar="NAME=VALUE", help="for the first point")
    add("--cold", action="store_true", help="start every point afresh, not from its neighbour")
    add_worker_arguments(group)
    add_solver_arguments(parser)
    add_search_arguments(parser)
    group = parser.add_argument_group("output")
    add, form = group.add_argument, group.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one JSON object")
    form.add_argument("--csv", action="store_true", help="print CSV")
    add("--show", action="append", default=[], metavar="NAME", help="a variable to list and plot")
    add("--output", metavar="FILE", help="also write the rows to a .csv or .json file")
    add("--plot", metavar="FILE", help="draw the sweep in a .png, .svg or .pdf file")


def run(arguments: argparse.Namespace) -> int:
    from apw78.analysis.sweep.run import run_sweep, valid_point
    from apw78.cli.sweep_output import SweepOutput
    from apw78.core.overrides import parse_overrides
    from apw78.core.search.goal import Goal

    grid, options, workers = _grid(arguments.vary), solver_options(arguments), workers_of(arguments)
    goal = Goal(arguments.scope, arguments.gap)
    _check_files(arguments, grid)
    model = load_model(arguments).with_start(parse_overrides("--start", arguments.start), "--start")
    base = valid_point(model, grid, "--vary")
    output = SweepOutput(arguments, grid, base)
    with progress_bar(grid.size, "points") as advance:

        def finished(point: "GridPoint") -> None:
            output.add(point)
            advance()

        sweep = run_sweep(model, base, grid, options, workers, not arguments.cold, finished, goal)
    output.finish(sweep)
    if arguments.plot and sweep.points:
        from apw78.report.plots.canvas import save_figure
        from apw78.report.plots.sweep import sweep_figure

        save_figure(sweep_figure(sweep, arguments.show), arguments.plot)
    return status.SOLVED if sweep.success else status.NOT_SOLVED


def _grid(given: list[str]) -> "Grid":
    from apw78.analysis.sweep.grid import grid_of

    pairs = [text.rpartition("=")[::2] for text in given]
    for text, (name, _) in zip(given, pairs, strict=True):
        if not name.strip():
            raise ModelError(f"--vary {text}: this is not of the form NAME=FROM:TO:COUNT")
    return grid_of(pairs, "--vary")


def _check_files(arguments: argparse.Namespace, grid: "Grid") -> None:
    from apw78.report.files import check_destination

    if arguments.output is not None:
        check_destination(arguments.output, (".csv", ".json"), input_files(arguments))
    if arguments.plot is not None:
        from apw78.report.plots.canvas import FORMATS
        from apw78.report.plots.sweep import check_plottable

        check_destination(arguments.plot, FORMATS, input_files(arguments))
        check_plottable(grid)
