"""One line that follows a long solve, on a terminal only."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from time import monotonic
from typing import Any, TypeVar

from apw78.core.search.goal import Standing, Watcher
from apw78.core.settings import Callback
from apw78.report.page import number
from apw78.solver.events import Iteration

_QUIET_SECONDS, _REFRESH_SECONDS = 0.5, 0.05
_News = TypeVar("_News")


def live_progress() -> AbstractContextManager[Callback | None]:
    """A callback for a local solve."""
    return _live(_describe)


def live_standing() -> AbstractContextManager[Watcher | None]:
    """A watcher for a search."""
    return _live(_describe_standing)


@contextmanager
def _live(describe: Callable[[_News], str]) -> Iterator[Callable[[_News], object] | None]:
    """The line appears only if the solve takes long, and is then erased."""
    if not sys.stderr.isatty():
        yield None
        return
    due = monotonic() + _QUIET_SECONDS
    spinner: Any = None

    def report(news: _News) -> None:
        nonlocal spinner, due
        if monotonic() < due:
            return
        text = f"{describe(news)} (Ctrl-C keeps the best point)"
        if spinner is None:
            from rich.console import Console

            spinner = shown.enter_context(Console(stderr=True).status(text))
        spinner.update(text)
        due = monotonic() + _REFRESH_SECONDS

    with ExitStack() as shown:
        yield report


def _describe_standing(standing: Standing) -> str:
    best, bound = (
        number(v) if math.isfinite(v) else "none" for v in (standing.best, standing.bound)
    )
    gap = f"{number(100 * standing.gap, 3)}%" if math.isfinite(standing.gap) else "open"
    return f"best {best}, bound {bound}, gap {gap}"


def _describe(iteration: Iteration) -> str:
    return (
        f"iteration {iteration.number}, objective {number(iteration.objective)}, "
        f"violation {number(iteration.violation, 2)}"
    )
