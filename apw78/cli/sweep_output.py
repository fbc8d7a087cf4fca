"""Sends the rows of a sweep to standard output and to a file while it runs."""

import argparse
import sys
from collections.abc import Iterable

from apw78.analysis.sweep.answer import GridPoint, SolvedGrid
from apw78.analysis.sweep.grid import Grid
from apw78.core.instance import Instance
from apw78.report.export import csv_text, json_text
from apw78.report.page import printable
from apw78.report.rows import GrowingCsv, RewrittenFile
from apw78.report.solution import GLOBAL_OPTION
from apw78.report.sweep import SweepCsv, SweepTable, closing_lines, few_quantities, quantities_named


class SweepOutput:
    """The file gets each row at once. Standard output gets it when all before it are there."""

    def __init__(self, arguments: argparse.Namespace, grid: Grid, base: Instance) -> None:
        self._grid, self._base = grid, base
        self._form = "json" if arguments.json else "csv" if arguments.csv else "table"
        chosen = quantities_named(base, arguments.show)
        self._shown = chosen or few_quantities(base)
        self._table = SweepTable(grid, base.index_map, self._shown)
        self._csv = SweepCsv(grid, base, chosen or None)
        path = arguments.output or ""
        self._csv_file = GrowingCsv(path) if path.lower().endswith(".csv") else None
        self._json_file = RewrittenFile(path) if path.lower().endswith(".json") else None
        self._points: dict[int, GridPoint] = {}
        self._printed = 0

    def add(self, point: GridPoint) -> None:
        self._points[point.index] = point
        if self._csv_file:
            self._csv_file.add(self._csv.headings, self._csv.row(point))
        if self._json_file:
            self._json_file.refresh(self._json_so_far)
        while self._printed in self._points:
            self._print([self._points[self._printed]])

    def finish(self, sweep: SolvedGrid) -> None:
        try:
            if self._csv_file and sweep.points:
                self._csv_file.finish(self._csv.headings, map(self._csv.row, sweep))
            if self._json_file and sweep.points:
                self._json_file.finish(json_text(sweep.to_dict()))
        finally:  # a file that cannot be written must not cost the answer
            self._print(sweep.points[self._printed :])
            self._close(sweep)

    def _json_so_far(self) -> str:
        points = [self._points[index] for index in sorted(self._points)]
        return json_text(SolvedGrid(self._grid, points, self._base, "it had not ended").to_dict())

    def _print(self, points: Iterable[GridPoint]) -> None:
        for point in points:
            is_first, self._printed = not self._printed, self._printed + 1
            if self._form == "csv":
                sys.stdout.write(csv_text([*[self._csv.headings] * is_first, self._csv.row(point)]))
            elif self._form == "table":
                print(*[self._table.heading] * is_first, self._table.row(point), sep="\n")
        sys.stdout.flush()

    def _close(self, sweep: SolvedGrid) -> None:
        if self._form == "table":
            hint = "choose with --show, or see all with --csv"
            lines = closing_lines(sweep, self._shown, hint, GLOBAL_OPTION)
            print("", *map(printable, lines), sep="\n")
            return
        if self._form == "json":
            sys.stdout.write(json_text(sweep.to_dict()))
        if sweep.stopped:
            print(printable(sweep.message), file=sys.stderr)
