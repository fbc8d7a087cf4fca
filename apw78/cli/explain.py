"""`apw78 explain`"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from apw78.cli import status
from apw78.cli.arguments import add_model_arguments, load_model, positive_number
from apw78.errors import ModelError

if TYPE_CHECKING:
    from apw78.arrays import Floats
    from apw78.core.instance import Instance

SUMMARY = "print a model's gradients, Lagrangian and KKT conditions as formulas"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add("--latex", action="store_true", help="print a LaTeX document")
    add(
        "--at",
        action="append",
        default=[],
        metavar="x=1,y=2",
        help="test this point against the conditions; or FILE.json, a saved result",
    )
    add(
        "--tol",
        type=positive_number,
        help="relative error allowed in the point (default 1e-6)",
    )
    add("--exact", action="store_true", help="work through the active-set cases of a small model")
    add(
        "--time-limit",
        type=positive_number,
        default=30.0,
        metavar="SECONDS",
        help="for --exact (default 30)",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.exact:
        from apw78.core.isolation.calls import start_worker

        start_worker("apw78.analysis.explain.equations")
    from apw78.model.limits import deep_recursion
    from apw78.report.explain.derivation import explain
    from apw78.report.formulas.document import as_latex, as_page
    from apw78.report.page import show

    model = load_model(arguments)
    model.index_map  # noqa: B018 (bad input is refused before anything is explained)
    with deep_recursion():
        point = _point(model, arguments.at) if arguments.at else None
        document = explain(model)
        if arguments.exact:
            from apw78.report.explain.worked import worked_cases

            document += worked_cases(model, arguments.time_limit)
        if point is not None:
            from apw78.analysis.explain.kkt import POINT_TOLERANCE
            from apw78.report.explain.verdict import point_verdict

            document += point_verdict(model, point, arguments.tol or POINT_TOLERANCE)
        if arguments.latex:
            sys.stdout.write(as_latex(Path(model.name).name, document))
        else:
            show(as_page(document))
    return status.SOLVED


def _point(model: "Instance", given: list[str]) -> "Floats":
    import numpy as np

    from apw78.analysis.explain.values import missing_from, point_from, read_pairs
    from apw78.core.starts import warm_start
    from apw78.model.language.decoding import source_from_text

    index_map = model.index_map
    if len(given) == 1 and given[0].lower().endswith(".json"):
        x = warm_start(given[0], index_map, np.full(index_map.variables.size, np.nan)).x
    else:
        x = point_from(read_pairs(source_from_text("--at", ", ".join(given))), index_map)
    if missing := missing_from(x, index_map):
        raise ModelError(f"--at gives no value for {missing}", "A point needs every unknown.")
    return x
