"""Derivatives as tables: a column for each parameter."""

from collections.abc import Sequence

import numpy as np

from apw78.analysis.noise import slopes_without_noise, without_noise
from apw78.analysis.sensitivity.derivatives import OptimumDerivatives
from apw78.arrays import Floats
from apw78.model.expansion.names import Names
from apw78.report.page import Line, Page, Table, number
from apw78.report.solution import positions_shown

_COLUMNS = 6  # of one table
_UNCUT_PARAMETERS = 18


def sensitivity_page(sensitivity: OptimumDerivatives, hint: str, cut: bool = True) -> Page:
    """Long tables are `cut`, and `hint` then says how to see the rest."""
    style = "bold" if sensitivity.defined else "bold yellow"
    page: list[Line | Table] = [Line(f"sensitivity: {sensitivity.message}", style)]
    page += [Line(f"note: {note}", "yellow") for note in sensitivity.notes]
    if np.isnan(sensitivity.of_objective()).all():
        return page
    names, variables = sensitivity.names, sensitivity.index_map.variables
    rows = positions_shown(variables) if cut else list(range(variables.size))
    columns = _few_parameters(names) if cut else list(range(names.size))
    labels = [variables.label(row) for row in rows]
    slopes = sensitivity.of_rows(np.array(rows, np.intp))
    printed = without_noise(sensitivity.solution)
    values = printed.x[rows]
    if (objective := sensitivity.index_map.objective_name) is not None:
        labels.insert(0, objective or "objective")
        slopes = np.vstack([sensitivity.of_objective(), slopes])
        values = np.append(printed.objective, values)
    slopes = slopes_without_noise(slopes, values, sensitivity.values)
    for first in range(0, len(columns), _COLUMNS):
        part = columns[first : first + _COLUMNS]
        page += [Line(), _table(labels, [names.label(at) for at in part], slopes[:, part])]
    if len(rows) < variables.size or len(columns) < names.size:
        shown = f"{len(rows)} of {variables.size:,} variables, {len(columns)} of {names.size:,}"
        page.append(Line(f"({shown} parameters; {hint})", "dim"))
    return page


def sensitivity_columns(sensitivity: OptimumDerivatives) -> list[Sequence[object]]:
    """Headings, then rows for the objective, the variables and the shadow prices."""
    count = sensitivity.index_map.variables.size + sensitivity.index_map.constraints.size
    slopes = np.vstack([sensitivity.of_objective(), sensitivity.of_rows(np.arange(count))])
    return [[f"d/d {name}" for name in sensitivity.parameters], *slopes.tolist()]


def sensitivity_rows(sensitivity: OptimumDerivatives) -> list[Sequence[object]]:
    """The same with a name for each row, and the parameters' own names as headings."""
    index_map = sensitivity.index_map
    prices = [f"{name}.shadow_price" for name in index_map.constraints.labels]
    labels = [index_map.objective_name or "objective", *index_map.variables.labels, *prices]
    rows = zip(labels, sensitivity_columns(sensitivity)[1:], strict=True)
    return [["per unit of", *sensitivity.parameters], *([label, *row] for label, row in rows)]


def _few_parameters(names: Names) -> list[int]:
    """Scalars and short families first: they are the ones that people vary."""
    blocks = sorted(names.blocks.values(), key=lambda block: block.members.size)
    positions = [at for block in blocks for at in range(names.size)[block.positions]]
    return sorted(positions[:_UNCUT_PARAMETERS])


def _table(labels: list[str], parameters: list[str], slopes: Floats) -> Table:
    cells = [[label, *map(number, row)] for label, row in zip(labels, slopes, strict=True)]
    return Table(("per unit of", *parameters), cells)
