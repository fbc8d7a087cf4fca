"""`apw78 solve`"""

import argparse
import sys
from dataclasses import replace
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
from apw78.cli.following import add_following_arguments, follow, is_followed
from apw78.cli.pictures import add_picture_arguments, history_for, view_of, write_pictures
from apw78.cli.what_if import WhatIf, add_what_if_arguments
from apw78.errors import ModelError

if TYPE_CHECKING:
    from apw78.core.instance import Instance
    from apw78.core.search.goal import Goal
    from apw78.core.solution import Solution
    from apw78.core.warm_start import WarmStart

SUMMARY = "find an optimum of a model"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--start",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="start a variable here; or FILE.json, to resume from a saved result",
    )
    add_solver_arguments(parser)
    add_search_arguments(parser)
    add_following_arguments(parser)
    add_what_if_arguments(parser)
    output = parser.add_argument_group("output")
    add = output.add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--all", action="store_true", help="print long tables in full")
    add("--output", metavar="FILE", help="also write the result to a .csv or .json file")
    add_picture_arguments(output)


def run(arguments: argparse.Namespace) -> int:
    from apw78.cli.progress import live_progress, live_standing
    from apw78.core.search.goal import Goal
    from apw78.core.settings import iteration_listener
    from apw78.core.solving import solve_instance
    from apw78.report.files import check_destination

    options, goal = solver_options(arguments), Goal(arguments.scope, arguments.gap)
    if arguments.output is not None:
        check_destination(arguments.output, (".csv", ".json"), input_files(arguments))
    history = history_for(arguments, input_files(arguments))
    model, start = _apply_start(load_model(arguments), arguments.start)
    what_if = WhatIf(model, arguments)
    view = view_of(model, arguments) if history else None
    _check_goal(goal, model, arguments)
    if is_followed(arguments):
        solution = follow(model, options, start, arguments, history)
        what_if = WhatIf(solution.model or model, arguments)  # a conversation may change the model
    elif arguments.starts is not None:
        solution = what_if.multistart(options, start).best
    elif goal.is_search(model.expansion):
        with live_standing() as watcher:
            solution = solve_instance(model, options, start, history, goal, watcher)
    else:
        with live_progress() as progress:
            listener = iteration_listener(progress, model.index_map.maximize)
            listener = history.besides(listener) if history else listener
            solution = solve_instance(model, options, start, listener)
    try:
        what_if.examine(solution)
        _write_files(solution, what_if, arguments)
        if history and view:
            view = replace(view, optima=what_if.search.points if what_if.search else ())
            write_pictures(solution, history, view, what_if.page(cut=True), arguments)
    finally:  # a file that cannot be written must not cost the answer
        _print(solution, what_if, arguments)
    return status.SOLVED if solution.success and what_if.is_complete else status.NOT_SOLVED


def _check_goal(goal: "Goal", model: "Instance", arguments: argparse.Namespace) -> None:
    goal.check(model.expansion)
    for option in ("ip", "interactive", "starts"):
        if getattr(arguments, option) not in (None, False):
            model.expansion.require_continuous(f"--{option}")
            if goal.scope:
                raise ModelError(f"--{option} is for local solves, so it does not go with --global")


def _apply_start(model: "Instance", given: list[str]) -> tuple["Instance", "WarmStart | None"]:
    if not given:
        return model, None
    from apw78.core.overrides import parse_overrides
    from apw78.core.starts import warm_start

    if not any(text.lower().endswith(".json") for text in given):
        return model.with_start(parse_overrides("--start", given), "--start"), None
    if len(given) > 1:
        raise ModelError("--start takes one saved result, or values by name, but not both")
    return model, warm_start(given[0], model.index_map, model.expansion.start)


def _write_files(solution: "Solution", what_if: WhatIf, arguments: argparse.Namespace) -> None:
    if not arguments.output:
        return
    from apw78.report.export import csv_text, json_text, solution_rows
    from apw78.report.files import write_csv, write_file

    if arguments.output.lower().endswith(".csv"):
        write_csv(arguments.output, csv_text(what_if.with_columns(solution_rows(solution))))
    else:
        write_file(arguments.output, json_text(solution.to_dict() | what_if.to_dict()))


def _print(solution: "Solution", what_if: WhatIf, arguments: argparse.Namespace) -> None:
    if arguments.json:
        from apw78.report.export import json_text

        sys.stdout.write(json_text(solution.to_dict() | what_if.to_dict()))
    else:
        from apw78.report.page import show
        from apw78.report.solution import solution_page

        hint = "see all with --all, --json or --output FILE.csv"
        cut = not arguments.all
        show([*solution_page(solution, hint, cut), *what_if.page(cut)])
