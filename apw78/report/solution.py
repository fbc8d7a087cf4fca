"""A result as a short page: the verdict, the objective, and a table of each kind of name."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from apw78.analysis.noise import Printed, expressions_without_noise, without_noise
from apw78.core.index_map import IndexMap
from apw78.core.solution import Solution
from apw78.core.wording import counted
from apw78.model.expansion.names import Names
from apw78.report.page import Line, Page, Table, number
from apw78.solver.outcome import Status
from apw78.solver.tolerances import FEASIBILITY_TOLERANCE

GLOBAL_OPTION, GLOBAL_KEYWORD = "--global", 'scope="global"'
_UNCUT_ROWS = 30
_ROWS_OF_A_FAMILY = 3  # at each end
_UNCUT_BOUNDS = 10
_WHOLE_DIGITS = 16
_BOUND_STATES = {"=": "fixed", ">=": "at lower bound", "<=": "at upper bound", "": ""}


def solution_page(
    solution: Solution, hint: str, cut: bool = True, search: str = GLOBAL_OPTION
) -> Page:
    """Long tables are `cut`, and `hint` then says how to see the rest.

    `search` is how this reader would ask for a global search.
    """
    style = "bold green" if solution.success else "bold red"
    page: list[Line | Table] = [Line(f"{solution.status}: {solution.message}", style)]
    page += [Line(f"note: {note}", "yellow") for note in solution.notes]
    printed = without_noise(solution)
    page += [Line(), *_headlines(solution, printed)]
    for table in (_variable_table, _expression_table, _constraint_table, _bound_table):
        page += table(solution, printed, hint, cut)
    page += [Line(), Line(_effort(solution), "dim")]
    if solution.model and (doubt := local_doubt(solution, search)):
        page.append(Line(f"scope: local. {doubt}", "dim"))
    return page


def local_doubt(solution: Solution, search: str) -> str:
    """What a global search could still change, if anything."""
    if solution.scope == "global" or solution.searched:
        return ""
    if solution.status == Status.INFEASIBLE:
        return f"A feasible point may lie elsewhere; {search} searches for one."
    if solution.success and solution.index_map.objective_name is not None:
        return f"A better optimum may lie elsewhere; {search} searches for the best."
    return ""


def _headlines(solution: Solution, printed: Printed) -> Iterator[Line]:
    name = solution.index_map.objective_name
    if name is not None:
        yield Line(f"{name or 'objective'} = {number(printed.objective, 10)}", "bold")
    if solution.searched and solution.bound is not None and name is not None:
        yield Line(_bound_and_gap(solution, solution.bound))
    if name is None or not solution.success:
        yield Line(f"largest violation = {number(printed.violation, 3)}")


def _bound_and_gap(solution: Solution, bound: float) -> str:
    """A gap needs a feasible point. It is a share of the objective, unless that is about 0."""
    text, proof = f"bound = {number(bound, 10)}", solution.proof
    text += f", proved by {proof.engine}" if proof else ""
    if not solution.max_violation <= FEASIBILITY_TOLERANCE:
        return text
    distance, size = abs(solution.objective - bound), abs(solution.objective)
    if not size or (proof and solution.scope == "global" and distance > proof.tolerance * size):
        return f"{text}; absolute gap = {number(distance, 2)}"
    return f"{text}; gap = {number(100 * distance / size, 3)}%"


def value_cell(value: float, is_integer: bool, digits: int = 7) -> str:
    """An integer keeps all of its digits."""
    return number(value, _WHOLE_DIGITS if is_integer and value % 1 == 0 else digits)


def _variable_table(solution: Solution, printed: Printed, hint: str, cut: bool) -> Page:
    index_map, is_integer = solution.index_map, solution.index_map.is_integer

    def cells(at: int) -> list[str]:
        state = _BOUND_STATES[_bound_sign(index_map, printed, at)]
        is_binary = is_integer[at] and (index_map.lower[at], index_map.upper[at]) == (0, 1)
        return [value_cell(printed.x[at], is_integer[at]), "" if is_binary else state]

    return cut_table(("variable", "value", ""), index_map.variables, cells, hint, cut)


def _bound_sign(index_map: IndexMap, printed: Printed, at: int) -> str:
    """The relation of the bound that a variable is at, if any."""
    x, held = printed.x[at], printed.bound_multipliers[at]
    lower, upper = index_map.lower[at], index_map.upper[at]
    at_lower = x == lower or (held < 0 and number(x) == number(lower))
    at_upper = x == upper or (held > 0 and number(x) == number(upper))
    return "=" if lower == upper else ">=" if at_lower else "<=" if at_upper else ""


def _expression_table(solution: Solution, printed: Printed, hint: str, cut: bool) -> Page:
    names, values = solution.expression_names, expressions_without_noise(solution, printed)
    return cut_table(("expression", "value"), names, lambda at: [number(values[at])], hint, cut)


def _bound_table(solution: Solution, printed: Printed, hint: str, cut: bool) -> Page:
    """Of many active bounds, those that cost most. That of an integer has no price."""
    index_map = solution.index_map
    multipliers = index_map.without_integers(printed.bound_multipliers)
    is_priced = solution.success & (np.abs(multipliers) > 0)
    held = np.flatnonzero(is_priced).tolist()
    signs = {at: sign for at in held if (sign := _bound_sign(index_map, printed, at))}
    by_size = sorted(signs, key=lambda at: -abs(multipliers[at]))
    prices = index_map.bound_prices(multipliers)
    rows = [
        [
            f"{index_map.variables.label(at)} {signs[at]} {number(printed.x[at])}",
            number(multipliers[at]),
            number(prices[at]),
        ]
        for at in sorted(by_size[: _UNCUT_BOUNDS if cut else None])
    ]
    if not rows:
        return []
    page: list[Line | Table] = [Line(), Table(("bound", "multiplier", "shadow price"), rows)]
    if len(rows) < len(signs):
        page.append(Line(f"(the largest {len(rows)} of {len(signs):,}; {hint})", "dim"))
    return page


def _constraint_table(solution: Solution, printed: Printed, hint: str, cut: bool) -> Page:
    columns, index_map = solution.constraint_columns, solution.index_map
    slacks = index_map.slacks(printed.rows)
    prices = (
        index_map.multipliers(printed.multipliers),
        index_map.shadow_prices(printed.multipliers),
    )

    def price(value: float) -> str:
        return "none" if solution.success and np.isnan(value) else number(value)

    def cells(at: int) -> list[str]:
        violation, slack = columns["violation"][at], slacks[at]
        state = "active" if columns["active"][at] and (slack <= 0 or not solution.success) else ""
        if not violation <= FEASIBILITY_TOLERANCE:
            state = f"violated by {number(violation, 3)}" if np.isfinite(violation) else "violated"
        return [number(slack), *(price(column[at]) for column in prices), state]

    headings = ("constraint", "slack", "multiplier", "shadow price", "")
    return cut_table(headings, index_map.constraints, cells, hint, cut)


def cut_table(
    headings: Sequence[str], names: Names, cells: Callable[[int], list[str]], hint: str, cut: bool
) -> Page:
    """A row for each name, after an empty line. A column without a heading holds remarks."""
    shown = positions_shown(names) if cut else list(range(names.size))
    text_columns = (0, *(at for at, heading in enumerate(headings) if not heading))
    page: list[Line | Table] = []
    if shown:
        page += [Line(), Table(headings, _rows(names, shown, cells), text_columns)]
    if len(shown) < names.size:
        page.append(Line(f"({len(shown)} of {names.size:,} rows; {hint})", "dim"))
    return page


def _rows(names: Names, shown: list[int], cells: Callable[[int], list[str]]) -> list[list[str]]:
    rows: list[list[str]] = []
    for before, position in zip([-1, *shown], shown, strict=False):
        row = [names.label(position), *cells(position)]
        if position > before + 1:
            rows.append(["...", *[""] * (len(row) - 1)])
        rows.append(row)
    return rows


def positions_shown(names: Names) -> list[int]:
    """Both ends of every family, so that a long one does not hide the others."""
    if names.size <= _UNCUT_ROWS:
        return list(range(names.size))
    shown: list[int] = []
    for block in names.blocks.values():
        own = range(names.size)[block.positions]
        is_short = len(own) <= 2 * _ROWS_OF_A_FAMILY + 1
        shown += own if is_short else [*own[:_ROWS_OF_A_FAMILY], *own[-_ROWS_OF_A_FAMILY:]]
        if len(shown) >= _UNCUT_ROWS:
            break
    return shown


def _effort(solution: Solution) -> str:
    iterations = counted(solution.iterations, "iteration")
    evaluations = counted(solution.evaluations["functions"], "evaluation")
    return f"{iterations}, {evaluations}, {sum(solution.seconds.values()):.2f} s"
