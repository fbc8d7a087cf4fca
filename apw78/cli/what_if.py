"""What `solve` does beyond one solve: `--errors`, `--sensitivity` and `--starts`."""

import argparse
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from os.path import realpath
from typing import TYPE_CHECKING, Any

from apw78.cli.arguments import input_files
from apw78.cli.parallel import add_worker_arguments, progress_bar, workers_of
from apw78.errors import ModelError

if TYPE_CHECKING:
    from apw78.analysis.fit.standard_errors import Uncertainty
    from apw78.analysis.multistart.answer import Multistart, Run
    from apw78.analysis.sensitivity.derivatives import OptimumDerivatives
    from apw78.core.instance import Instance
    from apw78.core.solution import Solution
    from apw78.core.warm_start import WarmStart
    from apw78.report.page import Page
    from apw78.solver.options import Options


def add_what_if_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fits").add_argument
    add("--errors", action="store_true", help="add the standard errors and correlations")
    add = parser.add_argument_group("sensitivity").add_argument
    add("--sensitivity", action="store_true", help="add the derivatives by the parameters")
    add("--wrt", action="append", default=[], metavar="NAME", help="by this parameter alone")
    group = parser.add_argument_group("multistart")
    add = group.add_argument
    add("--starts", type=int, metavar="N", help="solve from your start and N-1 Sobol points")
    add("--seed", type=int, metavar="S", help="for those points; 0 by default")
    add("--runs", metavar="FILE", help="write a .csv row for each start, as it finishes")
    add_worker_arguments(group)


class WhatIf:
    """Made before the solve, so that a wrong name or option costs no time."""

    def __init__(self, model: "Instance", arguments: argparse.Namespace) -> None:
        self._model, self._arguments, self._parameters = model, arguments, None
        self.search: Multistart[Solution] | None = None
        self._sensitivity: OptimumDerivatives | None = None
        self._uncertainty: Uncertainty | None = None
        for option in ("seed", "runs", "jobs", "scheduler"):
            if arguments.starts is None and getattr(arguments, option) is not None:
                raise ModelError(f"--{option} belongs to a multistart", "Add --starts N.")
        if arguments.runs is not None:
            from apw78.report.files import check_destination

            check_destination(arguments.runs, (".csv",), input_files(arguments))
            if arguments.output and realpath(arguments.runs) == realpath(arguments.output):
                raise ModelError("--runs and --output name the same file")
        if arguments.errors:
            from apw78.analysis.fit.standard_errors import require_a_fit

            require_a_fit(model)
        if arguments.sensitivity or arguments.wrt:
            from apw78.analysis.sensitivity.parameters import choose_parameters

            self._parameters = choose_parameters(model, arguments.wrt)

    @property
    def is_complete(self) -> bool:
        return self.search is None or self.search.stopped is None

    def multistart(self, options: "Options", start: "WarmStart | None") -> "Multistart[Solution]":
        from apw78.analysis.multistart.run import run_multistart
        from apw78.report.multistart import run_headings, run_row
        from apw78.report.rows import GrowingCsv

        arguments, model = self._arguments, self._model
        file = GrowingCsv(arguments.runs) if arguments.runs else None
        headings, workers = run_headings(model.index_map), workers_of(arguments)
        with progress_bar(arguments.starts, "starts") as advance:

            def finished(run: "Run") -> None:
                if file:
                    file.add(headings, run_row(run))
                advance()

            counts = arguments.starts, arguments.seed or 0
            self.search = run_multistart(model, *counts, options, workers, start, finished)
        return self.search

    def examine(self, solution: "Solution") -> None:
        """The steps after the solve. One may fail, and the result is still worth printing."""
        if self._arguments.errors:
            from apw78.analysis.fit.standard_errors import uncertainty_of

            self._uncertainty = uncertainty_of(solution)
        if self._parameters is not None:
            from apw78.analysis.sensitivity.derivatives import OptimumDerivatives

            self._sensitivity = OptimumDerivatives(solution, self._parameters)
        if self.search and self._arguments.runs:
            from apw78.report.multistart import run_headings, run_row
            from apw78.report.rows import GrowingCsv

            rows = map(run_row, self.search.runs)
            GrowingCsv(self._arguments.runs).finish(run_headings(solution.index_map), rows)

    def to_dict(self) -> dict[str, Any]:
        """The keys that go after those of the result."""
        found = {"multistart": self.search.to_dict()["multistart"]} if self.search else {}
        found |= self._uncertainty.to_dict() if self._uncertainty else {}
        return found | ({"sensitivity": self._sensitivity.to_dict()} if self._sensitivity else {})

    def with_columns(self, rows: Iterable[Sequence[object]]) -> Iterable[Sequence[object]]:
        """The CSV rows of the solution, with a column for each parameter and one of errors."""
        if self._sensitivity:
            from apw78.report.sensitivity import sensitivity_columns

            rows = _beside(rows, sensitivity_columns(self._sensitivity))
        if self._uncertainty:
            errors = ["standard_error", None, *self._uncertainty.standard_errors.tolist()]
            rows = _beside(rows, [[error] for error in errors])
        return rows

    def page(self, cut: bool) -> "Page":
        from apw78.report.page import Line, Table

        page: list[Line | Table] = []
        hint = "see all with --all or --json"
        if self.search:
            from apw78.report.multistart import search_page

            page += [Line(), *search_page(self.search, hint, cut)]
        if self._uncertainty:
            from apw78.report.standard_errors import errors_page

            page += [Line(), *errors_page(self._uncertainty, hint, cut)]
        if self._sensitivity:
            from apw78.report.sensitivity import sensitivity_page

            page += [Line(), *sensitivity_page(self._sensitivity, hint, cut)]
        return page


def _beside(
    rows: Iterable[Sequence[object]], more: Sequence[Sequence[object]]
) -> Iterable[Sequence[object]]:
    """`more` may end sooner."""
    blank = [None] * len(more[0])
    return ([*row, *cells] for row, cells in zip_longest(rows, more, fillvalue=blank))
