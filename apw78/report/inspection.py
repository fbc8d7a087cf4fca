"""What `apw78 check` found, as a page."""

from apw78.analysis.inspection import Inspection
from apw78.core.wording import counted
from apw78.report.page import Line, Page, number


def inspection_page(found: Inspection) -> Page:
    variables = counted(found.variables, "variable")
    variables += f" ({found.integers:,} integer)" if found.integers else ""
    sizes = f"{variables}, {counted(found.constraints, 'constraint')}"
    where = f", in {found.worst}" if found.worst else ""
    return [
        Line(f"{found.name}: {sizes}", "bold"),
        Line(f"objective at the start: {number(found.objective, 10)}"),
        Line(f"largest violation at the start: {number(found.violation)}{where}"),
        Line(found.convexity),
        *(Line(f"note: {note}", "yellow") for note in found.notes),
    ]
