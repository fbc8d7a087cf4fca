"""Arguments that several commands share, and what they stand for."""

import argparse
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from apw78.errors import ModelError
from apw78.report.page import printable

if TYPE_CHECKING:
    from apw78.core.instance import Instance
    from apw78.model.language.source import Source
    from apw78.solver.options import Options


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="an .apw, .mod or .nl file, or - for standard input")
    add("data", metavar="DATA", nargs="*", default=[], help=".dat, .csv or .xlsx files")
    add_parameter_arguments(parser)


def add_parameter_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a parameter or a set a value, such as n=100 or 'cost[a]=2'",
    )
    add("--relax", action="store_true", help="treat integer and binary variables as continuous")
    add("--encoding", metavar="NAME", help="of the files that are not Unicode, such as cp1250")


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add(
        "--method",
        choices=("newton", "classic"),
        help="exact second derivatives (the default), or a variable metric, as in 1980",
    )
    add("--tol", type=float, help="relative error allowed in the first-order conditions")
    add("--max-iter", type=int, metavar="N", help="stop after this many iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    add("--ex", type=float, help="first tolerance on the gradient in Phase I; small models only")
    add("--ey", type=float, help="first tolerance on the violation in Phase I; small models only")
    add(
        "--rho",
        type=float,
        help="first penalty; on a large model, 1/rho is the dual regularisation",
    )


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("global optimum").add_argument
    add(
        "--global",
        dest="scope",
        action="store_const",
        const="global",
        help="search for the best point of the whole model, and prove it",
    )
    add(
        "--gap", type=float, help="relative gap at which that, or a solve with integers, ends; 1e-4"
    )


def add_log_argument(parser: argparse._ActionsContainer, meaning: str) -> None:
    parser.add_argument("--ip", type=int, choices=range(1, 7), metavar="1..6", help=meaning)


def positive_number(text: str) -> float:
    """A `type` for an option."""
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")


def warn(warnings: Iterable[str]) -> list[str]:
    """Prints them on standard error, and returns them."""
    shown = list(warnings)
    for warning in shown:
        print(printable(warning), file=sys.stderr)
    return shown


def load_model(arguments: argparse.Namespace) -> "Instance":
    from apw78.core.loading import instance_from_file, instance_from_source

    _check_file_names(arguments)
    name, encoding = arguments.model, arguments.encoding
    if name == "-":
        model = instance_from_source(standard_input(encoding), arguments.data, arguments.relax)
    else:
        model = instance_from_file(name, arguments.data, arguments.relax, encoding)
    if not (model.has_declarations or arguments.set):
        return model
    symbol_table = model.symbol_table  # a fault in the text comes before any in the options
    if not arguments.set:
        return model
    from apw78.core.overrides import parse_overrides

    return model.with_params(parse_overrides("--set", arguments.set, symbol_table), "--set")


def _check_file_names(arguments: argparse.Namespace) -> None:
    """Words that were meant as something other than files."""
    from apw78.core.examples import example_models

    name = arguments.model.removesuffix(".apw").removeprefix("models/")
    if not os.path.exists(arguments.model) and any(name == p.stem for p in example_models()):
        remedy = f"For the bundled model: apw78 examples {name} > {name}.apw"
        remedy = f"Did you mean '{name}.apw'?" if os.path.exists(f"{name}.apw") else remedy
        raise ModelError("there is no such file", remedy, arguments.model, 1, 1)
    for word in arguments.data:
        if "=" in word and not os.path.exists(word):
            remedy = "A value follows --set or --start. Join several with commas: x=1,y=2."
            raise ModelError("there is no such file", remedy, word, 1, 1)
        if word.lower().endswith(".json"):
            remedy = f"To resume from a saved result, write --start {word}."
            raise ModelError("JSON is not read as data", remedy, word, 1, 1)


def solver_options(arguments: argparse.Namespace) -> "Options":
    from apw78.core.settings import Settings, options_from

    return options_from({name: getattr(arguments, name) for name in Settings.__annotations__})


def input_files(arguments: argparse.Namespace) -> list[str]:
    """What no output may overwrite."""
    return [arguments.model, *arguments.data, *getattr(arguments, "start", ())]


def standard_input(encoding: str | None = None) -> "Source":
    from apw78.model import limits
    from apw78.model.language.decoding import source_from_bytes

    if sys.stdin is None:
        raise ModelError("standard input is closed")
    return source_from_bytes(
        "<stdin>", sys.stdin.buffer.read(limits.FILE_BYTES + 1), encoding=encoding
    )
