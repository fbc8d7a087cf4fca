"""A sweep as rows, for a table or for CSV. Each row can be made before the next is known."""

from collections.abc import Iterator, Sequence

import numpy as np

from apw78.analysis.noise import expressions_without_noise, may_be_noise, without_noise
from apw78.analysis.sweep.answer import GridPoint, SolvedGrid, with_its_model
from apw78.analysis.sweep.grid import Grid
from apw78.arrays import Floats
from apw78.core.index_map import IndexMap
from apw78.core.instance import Instance
from apw78.core.solution import Solution
from apw78.core.wording import listed
from apw78.errors import ModelError, suggest
from apw78.model.data.labels import split_label
from apw78.model.data.members import label
from apw78.model.expansion.names import Names
from apw78.report.page import Line, Page, Table, number, printable
from apw78.report.solution import GLOBAL_KEYWORD, local_doubt, value_cell

_DEFAULT_VARIABLES, _DEFAULT_EXPRESSIONS = 5, 3  # in a table or a plot
_UNCUT_POINTS = 60  # in a notebook
_WIDTH = 12  # of a number with six digits, a sign and an exponent


def quantities_named(model: Instance, wanted: Sequence[str], option: str = "--show") -> list[str]:
    """The labels that these variables, named expressions and families stand for."""
    kinds, found = _kinds(model), list[str]()
    for text in wanted:
        name = label(*split_label(str(text)))
        names = next((one for one in kinds if name in one.blocks or name in one.positions), None)
        if names is None:
            known = [family for one in kinds for family in one.blocks]
            cause = f"{option} {text}: the model has no such variable"
            raise ModelError(cause, suggest(name, known))
        found += map(names.labels.__getitem__, names.select(name))
    return list(dict.fromkeys(found))


def few_quantities(model: Instance) -> list[str]:
    """A few variables, and the first named expressions that are no families."""
    variables, expressions = _kinds(model)
    scalars = [name for name, block in expressions.blocks.items() if not block.members.dimension]
    return [*_few_variables(variables), *scalars[:_DEFAULT_EXPRESSIONS]]


def _kinds(model: Instance) -> tuple[Names, Names]:
    return model.index_map.variables, model.expansion.expressions.names


def _few_variables(names: Names) -> list[str]:
    """All if they are few; else the scalars first, which tend to be what a model is about."""
    if names.size <= _DEFAULT_VARIABLES + 1:
        return list(names.labels)
    blocks = sorted(names.blocks.values(), key=lambda block: block.members.size)
    positions = [at for b in blocks for at in range(names.size)[b.positions][:_DEFAULT_VARIABLES]]
    return [names.label(at) for at in sorted(positions[:_DEFAULT_VARIABLES])]


def values_at(point: GridPoint, labels: Sequence[str]) -> list[float]:
    """NaN without an optimum, so that no chart draws a point that is no answer."""
    solved = point.solution_for(labels) if point.success else None
    if solved is None:
        return [np.nan] * len(labels)
    return _of_either_kind(solved, solved.x, solved.expression_values, labels)


def _printed_values(point: GridPoint, labels: Sequence[str]) -> list[float]:
    """The objective and these quantities. Only a small one is worth expanding the model again."""
    values = [point.objective, *values_at(point, labels)]
    if point.solved is None or not may_be_noise(np.array(values)).any():
        return values
    printed = without_noise(solved := with_its_model(point))
    expressions = expressions_without_noise(solved, printed)
    return [printed.objective, *_of_either_kind(solved, printed.x, expressions, labels)]


def _of_either_kind(
    solved: Solution, x: Floats, expressions: Floats, labels: Sequence[str]
) -> list[float]:
    variables = _by_label(solved.index_map.variables, x, labels)
    return np.fmax(variables, _by_label(solved.expression_names, expressions, labels)).tolist()


def _by_label(names: Names, values: Floats, labels: Sequence[str]) -> list[float]:
    return np.append(values, np.nan)[[names.positions.get(text, -1) for text in labels]].tolist()


class SweepTable:
    """Its columns have fixed widths, since the later rows are not known yet."""

    def __init__(self, grid: Grid, index_map: IndexMap, variables: Sequence[str]) -> None:
        self._line, self._variables = len(grid.axes[-1]), variables
        self._objective = [] if index_map.objective_name is None else [index_map.objective_name]
        names = [*grid.names, *(name or "objective" for name in self._objective), *variables]
        self.names = names
        whole = {index_map.variables.label(position) for position in index_map.integers}
        self._are_integers = [name in whole for name in variables]
        self._widths = [max(_WIDTH, len(printable(name))) for name in names]
        self._widths[: len(grid.axes)] = [
            max(len(printable(name)), *(len(number(value)) for value in axis))
            for name, axis in zip(grid.names, grid.axes, strict=True)
        ]
        self.heading = self._text(names, "status")
        self._optimum: GridPoint | None = None

    def row(self, point: GridPoint) -> str:
        return self._text(self.cells(point), f"{point.status}  {self.remark(point)}")

    def remark(self, point: GridPoint) -> str:
        """Give the points in order: this says how the active set differs from the last one's."""
        if self._optimum and self._optimum.index // self._line != point.index // self._line:
            self._optimum = None
        if not point.success:
            remark = listed(point.solved.conflict) if point.solved else point.message
        elif self._optimum:
            remark = _shortened(point.changes_since(self._optimum))
        else:
            remark = _shortened([f"+{name}" for name in point.active])
        self._optimum = point if point.success else self._optimum
        return remark

    def cells(self, point: GridPoint) -> list[str]:
        objective, *values = _printed_values(point, self._variables)
        shown = [(objective, False)] * len(self._objective)
        shown += zip(values, self._are_integers, strict=True)
        cells = [*map(number, point.parameters.values())]
        return cells + [value_cell(x, whole, 6) if x == x else "" for x, whole in shown]

    def _text(self, cells: Sequence[str], words: str) -> str:
        aligned = (printable(c).rjust(w) for c, w in zip(cells, self._widths, strict=True))
        return f"{'  '.join(aligned)}   {printable(words)}".rstrip()


def _shortened(changes: Sequence[str], most: int = 4) -> str:
    more = f" and {len(changes) - most:,} more" if len(changes) > most else ""
    return " ".join(changes[:most]) + more


class SweepCsv:
    def __init__(self, grid: Grid, model: Instance, chosen: Sequence[str] | None) -> None:
        """With none `chosen`, all variables and named expressions, and what each limit costs."""
        index_map, is_all = model.index_map, chosen is None
        variables, expressions = _kinds(model)
        self._chosen = variables.labels if chosen is None else chosen
        self._expressions = expressions.labels if is_all else []
        self._constraints = index_map.constraints.labels if is_all else []
        is_bounded = (np.isfinite(index_map.lower) | np.isfinite(index_map.upper)) & is_all
        self._bounded = [variables.labels[at] for at in np.flatnonzero(is_bounded)]
        names = {*grid.names, *self._chosen, *self._expressions}

        def own(*words: str) -> list[str]:
            """No name in a model has a point in it, so two columns never have one heading."""
            return [f"sweep.{word}" if word in names else word for word in words]

        self.headings = [*own("point"), *grid.names, *own("status", "objective"), *self._chosen]
        self.headings += [f"{name}.shadow_price" for name in self._constraints]
        self.headings += [*own("active", "iterations", "message", "scope"), *self._expressions]
        self.headings += [f"{name}.bound_multiplier" for name in self._bounded]

    def row(self, point: GridPoint) -> list[object]:
        solved = point.solved
        prices, multipliers = [np.nan] * len(self._constraints), [np.nan] * len(self._bounded)
        if solved and point.success:
            index_map, outcome = solved.index_map, solved.outcome
            all_prices = solved.constraint_columns["shadow_price"]
            prices = _by_label(index_map.constraints, all_prices, self._constraints)
            multipliers = _by_label(index_map.variables, outcome.bound_multipliers, self._bounded)
        return [
            point.index + 1,
            *point.parameters.values(),
            point.status,
            point.objective,
            *values_at(point, self._chosen),
            *prices,
            "; ".join(point.active),
            solved.iterations if solved else None,
            "" if point.success else point.message,
            point.scope,
            *values_at(point, self._expressions),
            *multipliers,
        ]


def sweep_rows(sweep: SolvedGrid) -> list[Sequence[object]]:
    """Headings, then a row for each point."""
    columns = SweepCsv(sweep.grid, sweep.base, None)
    return [columns.headings, *map(columns.row, sweep)]


def closing_lines(
    sweep: SolvedGrid, shown: Sequence[str], hint: str, search: str = GLOBAL_KEYWORD
) -> Iterator[str]:
    yield sweep.message
    yield from _scope_line(sweep, search)
    yield from (f"note: {note}" for note in sweep.base.notes)
    variables = sweep.base.index_map.variables
    if (count := sum(name in variables.positions for name in shown)) < variables.size:
        yield f"({count} of {variables.size:,} variables; {hint})"


def _scope_line(sweep: SolvedGrid, search: str) -> Iterator[str]:
    solved = [(point.index + 1, point.solved) for point in sweep if point.solved]
    local = [(f"{position}", one) for position, one in solved if one.scope == "local"]
    doubt = next(filter(None, (local_doubt(one, search) for _, one in local)), "")
    if 0 < len(local) < len(solved):
        where = f"point{'s' * (len(local) > 1)} {listed([position for position, _ in local])}"
        yield f"scope: local at {where}, and else global. {doubt}".rstrip()
    elif solved:
        yield f"scope: {solved[0][1].scope}. {doubt}".rstrip()


def sweep_text(sweep: SolvedGrid, hint: str) -> str:
    shown = few_quantities(sweep.base)
    table = SweepTable(sweep.grid, sweep.base.index_map, shown)
    closing = closing_lines(sweep, shown, hint)
    return "\n".join([table.heading, *map(table.row, sweep), "", *map(printable, closing)])


def sweep_page(sweep: SolvedGrid, hint: str) -> Page:
    """Of a long sweep, evenly spread rows. Each says what changed since the one above it."""
    shown, count = few_quantities(sweep.base), min(len(sweep), _UNCUT_POINTS)
    table = SweepTable(sweep.grid, sweep.base.index_map, shown)
    points = [sweep.points[at] for at in np.linspace(0, len(sweep) - 1, count).round().astype(int)]
    rows = [
        [*table.cells(point), point.status, point.scope, table.remark(point)] for point in points
    ]
    headings = [*table.names, "status", "scope", ""]
    page: list[Line | Table] = [Table(headings, rows, tuple(range(len(headings)))[-3:])]
    if count < len(sweep):
        page.append(Line(f"({count} of {len(sweep):,} points; {hint})", "dim"))
    return [*page, *map(Line, closing_lines(sweep, shown, hint))]
