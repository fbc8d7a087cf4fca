"""Writes a model as a subroutine SUB in fixed layout, with its derivatives and its DATA."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from apw78.errors import ModelError
from apw78.legacy import limits
from apw78.legacy.data import Data
from apw78.legacy.formulas import Formula, Formulas, Gradient, number, unknown
from apw78.legacy.spelling import expression, leading, terms
from apw78.model.expansion.expanded_model import Expansion

_LONGEST_FORMULA_NODES = 40
_CARD_COLUMNS = 66  # 7 to 72
_STATEMENT_LETTERS = (
    10 * _CARD_COLUMNS
)  # of one statement, which leaves room within Fortran 77's 19 continuations
_FULL_B_ENTRIES = 60  # up to this size B is written in full, zeros included


@dataclass(frozen=True)
class _Row:
    name: str
    value: Formula
    gradient: Gradient


def subroutine_text(expansion: Expansion, heading: str) -> tuple[str, Data]:
    """GH holds the inequalities, the bounds, the equalities and then the fixed unknowns."""
    expansion.require_continuous("the program of 1980")
    bounds, fixed = _bound_rows(expansion)
    unknowns, split = len(expansion.start), 1 + expansion.rows.inequalities
    size = unknowns * (expansion.graph.outputs.size + len(bounds) + len(fixed))
    if size > limits.DERIVATIVES:
        cause = f"B would have {size:,} entries, and the limit is {limits.DERIVATIVES:,}"
        raise ModelError(cause, "The subroutine's B is dense, so it suits small models only.")
    formulas = Formulas(expansion.graph, _LONGEST_FORMULA_NODES)
    own = [_Row(name, *formulas.row(k)) for k, name in enumerate(_row_names(expansion))]
    rows = [*own[:split], *bounds, *own[split:], *fixed]
    start = np.minimum(np.maximum(expansion.start, expansion.lower), expansion.upper)
    data = Data(split - 1 + len(bounds), len(own) - split + len(fixed), start.tolist())
    lines = [
        *_comment(heading),
        *_comment(f"N = {unknowns}, LG = {data.inequalities}, LH = {data.equalities}"),
        *_comment(", ".join(f"X({k})={n}" for k, n in enumerate(expansion.variables.labels, 1))),
        *_declarations(unknowns, len(rows) - 1, formulas.temporaries),
        *_values(rows, formulas),
        *_derivatives(rows, unknowns, formulas),
    ]
    return "\n".join([*lines, ""]), data


def _row_names(expansion: Expansion) -> list[str]:
    objective = expansion.objective_name or "the objective"
    labels = expansion.constraints.labels
    first = f"{objective}, negated because it is maximised" if expansion.maximize else objective
    return [first, *(labels[position] for position in expansion.rows.constraint)]


def _bound_rows(expansion: Expansion) -> tuple[list[_Row], list[_Row]]:
    bounds, fixed = [], []
    sides = zip(expansion.lower.tolist(), expansion.upper.tolist(), strict=True)
    for position, (lower, upper) in enumerate(sides):
        name, x = expansion.variables.label(position), unknown(position)
        if lower == upper:
            fixed.append(_Row(f"{name} is fixed", x - number(upper), {position: sympy.S.One}))
            continue
        for side, limit, sign in (("lower", lower, -sympy.S.One), ("upper", upper, sympy.S.One)):
            if np.isfinite(limit):
                value = sign * (x - number(limit))
                bounds.append(_Row(f"the {side} bound of {name}", value, {position: sign}))
    return bounds, fixed


def _declarations(unknowns: int, rows: int, temporaries: int) -> Iterator[str]:
    yield from _cards("SUBROUTINE SUB(X, LB)")
    yield from _cards("IMPLICIT DOUBLE PRECISION (A-H, O-Z)")
    yield from _cards(f"DIMENSION X({unknowns})" + f", W({temporaries})" * bool(temporaries))
    yield from _cards("COMMON /fgh/ F" + f", GH({rows})" * bool(rows))
    yield from _cards(f"COMMON /bfgh/ B({unknowns * (rows + 1)})")
    yield from _cards("COMMON /counter/ N1, N2")


def _values(rows: list[_Row], formulas: Formulas) -> Iterator[str]:
    for name, formula in formulas.for_values.items():  # before the jump: B needs them too
        yield from _assignment(expression(name), formula)
    yield from _cards("IF (LB .EQ. -1) GO TO 1")
    yield from _cards("N1 = N1 + 1")
    for position, row in enumerate(rows):
        yield from _comment(row.name)
        yield from _assignment(f"GH({position})" if position else "F", row.value)
    yield from _cards("IF (LB .EQ. 0) RETURN")


def _derivatives(rows: list[_Row], unknowns: int, formulas: Formulas) -> Iterator[str]:
    size = unknowns * len(rows)
    yield from _cards("N2 = N2 + 1", label="1")
    if size > _FULL_B_ENTRIES:
        yield from _cards(f"DO 2 I = 1, {size}")
        yield from _cards("B(I) = 0")
        yield from _cards("CONTINUE", label="2")
    for name, formula in formulas.for_derivatives.items():
        yield from _assignment(expression(name), formula)
    for position, row in enumerate(rows):
        yield from _comment(f"gradient of GH({position})" if position else "gradient of F")
        for column in sorted(row.gradient) if size > _FULL_B_ENTRIES else range(unknowns):
            entry = row.gradient.get(column, sympy.S.Zero)
            yield from _assignment(f"B({position * unknowns + column + 1})", entry)
    yield from _cards("RETURN")
    yield from _cards("END")


def _assignment(target: str, formula: Formula) -> Iterator[str]:
    """A long sum is added up over several statements."""
    first, *others = terms(formula)
    statement = f"{target} = {leading(first)}"
    for term in others:
        if len(statement) + len(term) > _STATEMENT_LETTERS:
            yield from _cards(statement)
            statement = f"{target} = {target}"
        statement += f" {term}"
    yield from _cards(statement)


def _cards(statement: str, label: str = "") -> Iterator[str]:
    """Blanks mean nothing in this layout, so a long word may be cut anywhere."""
    lines = textwrap.wrap(statement, _CARD_COLUMNS, subsequent_indent="  ", break_on_hyphens=False)
    yield f"{label:>5} {lines[0]}"
    yield from (f"     &{line}" for line in lines[1:])


def _comment(text: str) -> Iterator[str]:
    """In printable ASCII, so that no name from a model can end the comment."""
    safe = text.encode("unicode_escape").decode()
    yield from (
        f"C     {line}" for line in textwrap.wrap(safe, _CARD_COLUMNS, break_on_hyphens=False)
    )
