"""The standard errors of a fit as a table, and its correlations as another."""

import numpy as np

from apw78.analysis.fit.standard_errors import Uncertainty
from apw78.report.page import Line, Page, Table, number
from apw78.report.solution import cut_table

_UNCUT_CORRELATED, _MAX_CORRELATED = 8, 40


def errors_page(found: Uncertainty, hint: str, cut: bool = True) -> Page:
    """Long tables are `cut`, and `hint` then says how to see the rest."""
    errors, names = found.standard_errors, found.names
    is_whole = not np.isnan(errors).any()
    page: list[Line | Table] = [
        Line(f"standard errors: {found.message}", "bold" if is_whole else "bold yellow"),
        *(Line(f"note: {note}", "yellow") for note in found.notes),
    ]
    if found.assumed is None:
        return page
    remarks = dict.fromkeys(found.held, "held") | dict.fromkeys(found.undetermined, "undetermined")

    def cells(at: int) -> list[str]:
        error = "" if np.isnan(errors[at]) else number(errors[at], 5)
        return [number(found.values[at]), error, remarks.get(names.label(at), "")]

    page += cut_table(("variable", "value", "standard error", ""), names, cells, hint, cut)
    shown = found.correlated(_UNCUT_CORRELATED if cut else _MAX_CORRELATED)
    if len(shown) > 1:
        labels, matrix = list(map(names.label, shown)), found.correlation_matrix(shown).round(4)
        rows = [
            [label, *(f"{value + 0.0:.4f}" if to <= at else "" for to, value in enumerate(row))]
            for at, (label, row) in enumerate(zip(labels, matrix, strict=True))
        ]
        page += [Line(), Table(("correlation", *labels), rows)]
        if len(shown) < (count := int(np.sum(errors > 0))):
            page.append(Line(f"({len(shown)} of {count:,} variables; {hint})", "dim"))
    return page
