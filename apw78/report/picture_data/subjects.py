"""What a picture of a solve in progress shows, as a figure or as text."""

from collections.abc import Sequence

import numpy as np

from apw78.core.history import History
from apw78.core.solution import Solution
from apw78.errors import ModelError, suggest

KINDS = ("history", "search", "slice")


def checked_unknowns(
    kind: str, solution: Solution, history: History, names: Sequence[str]
) -> list[int]:
    """The positions of the unknowns to show. A slice has by default the first two that are free."""
    if kind not in KINDS:
        remedy = suggest(str(kind), KINDS) or f"Choose among {', '.join(KINDS)}."
        raise ModelError(f"there is no picture '{kind}'", remedy)
    if kind == "history" and not history.steps:
        raise ModelError("there is no history yet", "Take a step first.")
    if kind == "search" and history.last_search is None:
        remedy = "The steps so far reported none." if history.steps else "Take a step first."
        raise ModelError("there has been no line search yet", remedy)
    if kind == "search" and names:
        raise ModelError("a line search is drawn without names")
    index_map = solution.index_map
    positions = list(
        dict.fromkeys(k for name in names for k in index_map.variables.select(str(name)))
    )
    if kind != "slice":
        return positions
    if len(positions) > 2:
        raise ModelError(f"a slice is along one or two unknowns, not {len(positions)}")
    return positions or np.flatnonzero(index_map.lower < index_map.upper)[:2].tolist() or [0]
