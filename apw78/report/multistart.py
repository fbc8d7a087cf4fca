"""A multistart as a table of its optima, and its runs as CSV rows."""

import numpy as np

from apw78.analysis.multistart.answer import Multistart, Run
from apw78.analysis.noise import without_noise
from apw78.core.index_map import IndexMap
from apw78.core.solution import Solution
from apw78.report.page import Line, Page, Table, number

_UNCUT_ROWS = 15
_UNCUT_VARIABLES = 5


def search_page(search: Multistart[Solution], hint: str, cut: bool = True, fewest: int = 2) -> Page:
    """With a table from `fewest` optima on. If that is `cut`, `hint` says how to see all."""
    page: list[Line | Table] = [Line(f"multistart: {search.message}", "bold")]
    if len(search.optima) < fewest:
        return page
    index_map, optima = search.best.index_map, search.optima[: _UNCUT_ROWS if cut else None]
    points = [without_noise(optimum.result) for optimum in optima]
    spread = np.ptp([point.x for point in points], axis=0)
    # The variables that tell the optima apart.
    shown = np.sort(np.argsort(-spread, kind="stable")[: _UNCUT_VARIABLES if cut else None])
    objective = (
        [] if index_map.objective_name is None else [index_map.objective_name or "objective"]
    )
    rows = [
        [
            str(rank),
            f"{optimum.count:,}",
            *[number(point.objective, 8)] * len(objective),
            *map(number, point.x[shown]),
        ]
        for rank, (optimum, point) in enumerate(zip(optima, points, strict=True), 1)
    ]
    page += [
        Line(),
        Table(("", "starts", *objective, *map(index_map.variables.label, shown)), rows, ()),
    ]
    if len(optima) < len(search.optima) or len(shown) < index_map.variables.size:
        counts = f"{len(optima)} of {len(search.optima):,} rows, {len(shown)} of {len(spread):,}"
        page.append(Line(f"({counts} variables; {hint})", "dim"))
    return page


def optimum_rows(search: Multistart[Solution]) -> list[list[object]]:
    """Headings, then a row for each distinct optimum."""
    names = [*search.best.index_map.variables.labels, *search.best.expression_names.labels]
    own = (f"optimum.{word}" if word in names else word for word in ("objective", "count"))
    rows: list[list[object]] = [[*own, *names]]
    for optimum in search.optima:
        result = optimum.result
        rows.append([result.objective, optimum.count, *result.x, *result.expression_values])
    return rows


def run_headings(index_map: IndexMap) -> list[str]:
    names = index_map.variables
    own = (f"run.{w}" if w in names.positions else w for w in ("start", "status", "objective"))
    return [*own, *names.labels]


def run_row(run: Run) -> list[object]:
    return [run.index + 1, run.status, run.objective, *run.x.tolist()]
