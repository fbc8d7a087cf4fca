"""The keywords that every way of solving takes: the solver's options, and a callback."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, TypedDict

from apw78.errors import ModelError, suggest
from apw78.solver.events import Event, Iteration, Listener
from apw78.solver.options import Options

Callback = Callable[[Iteration], object]
_FROM_SCIPY = {"constraints": "Constraints go in subject_to=.", "x0": "The start goes in start=."}


class Settings(TypedDict, total=False):
    """The keywords that become `Options`. None stands for the default."""

    method: str | None
    tol: float | None
    max_iter: int | None
    time_limit: float | None
    ex: float | None
    ey: float | None
    rho: float | None


def options_from(settings: Mapping[str, Any]) -> Options:
    known = [field.name for field in fields(Options)]
    for name in settings:
        if name in ("scope", "gap"):
            raise ModelError(f"'{name}' is an option only of a model's solve and sweep")
        if name not in known:
            listing = f"The options are {', '.join(known)}. Values of parameters go in params=."
            remedy = _FROM_SCIPY.get(name) or suggest(name, known) or listing
            raise ModelError(f"unknown option '{name}'", remedy)
    given = {name: value for name, value in settings.items() if value is not None}
    if isinstance(limit := given.get("max_iter"), float) and limit.is_integer():  # such as 1e4
        given["max_iter"] = int(limit)
    return Options(**given)


def check_callback(callback: object) -> None:
    if callback is not None and not callable(callback):
        raise ModelError(f"callback must be a function, not {callback!r}")


def iteration_listener(callback: Callback | None, maximize: bool = False) -> Listener | None:
    """Passes on iterations alone, with the objective as the user wrote it."""
    if callback is None:
        return None
    check_callback(callback)

    def listen(event: Event) -> None:
        if isinstance(event, Iteration):
            callback(replace(event, objective=-event.objective) if maximize else event)

    return listen
