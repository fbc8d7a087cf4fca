"""How a model and an answer show in a notebook."""

from apw78.core.instance import Instance
from apw78.model.limits import deep_recursion
from apw78.report.formulas.latex import Latex
from apw78.report.formulas.written import written_model
from apw78.report.page import Page
from apw78.report.web.markup import page_html


def model_latex(model: Instance) -> str | None:
    """None, for a model without formulas, lets the notebook fall back on plain text."""
    if not model.has_declarations:
        return None
    latex = Latex()
    with deep_recursion():
        formulas = written_model(model.symbol_table)
        rows = [[latex.upright(formula.label), formula.written(latex)] for formula in formulas]
    return f"$${latex.table(rows)}$$"


def notebook_html(page: Page) -> str:
    return f"<div>{page_html(page)}</div>"
