"""An objective and constraints with no declarations, as strings or trees, into an `Instance`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from time import perf_counter
from typing import Any

from apw78.core.instance import Instance
from apw78.core.solution import Solution
from apw78.core.starts import is_by_name
from apw78.errors import ModelError
from apw78.model.data.batch import Batch
from apw78.model.data.members import Members
from apw78.model.data.objects import read_undeclared
from apw78.model.expansion.inference import StartShapes, infer_declarations
from apw78.model.language.parser.strings import parse_formulas
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Declaration

# Gives the objective and the constraints. An instance pickles this, and not their deep trees.
Formulas = Callable[[], Sequence[Declaration]]


def instance_from_strings(
    minimize: str | None,
    maximize: str | None,
    subject_to: Any,
    bounds: Any,
    params: Any,
    start: Any = None,
) -> Instance:
    if isinstance(subject_to, Iterable) and not isinstance(subject_to, str):
        # A copy, since the caller may change theirs before it is parsed again.
        subject_to = dict(subject_to) if isinstance(subject_to, Mapping) else list(subject_to)
    formulas = partial(parse_formulas, minimize, maximize, subject_to)
    return instance_from_formulas("<strings>", formulas, bounds, params, start)


def instance_from_formulas(
    name: str, formulas: Formulas, bounds: Any = None, params: Any = None, start: Any = None
) -> Instance:
    """The arguments are as in `apw78.solve`, but `start` gives only the shapes of unknowns."""
    values, shapes, began = read_undeclared(params, "params"), _shapes_in(start), perf_counter()
    inferred = infer_declarations(formulas(), bounds, values, shapes)
    origin = partial(_symbol_table, formulas, copy(bounds), values, shapes)
    model = Instance(name, origin, [Batch(inferred.assignments, notes=inferred.notes)])
    model.symbol_table, model.build_seconds = inferred.symbol_table, perf_counter() - began
    return model


def _shapes_in(start: Any) -> StartShapes:
    if isinstance(start, Solution):
        blocks = start.index_map.variables.blocks.values()
        return StartShapes({one.name: one.members for one in blocks if one.members.columns}, False)
    members: dict[str, Members] = {}
    for name, value in start.items() if is_by_name(start) else [("", start)]:
        if hasattr(value, "__len__"):
            with suppress(ModelError):  # it is reported when the start is read
                for given in read_undeclared({"start": value}, "start").values():
                    members |= {str(name): Members(given.keys)} if given.keys else {}
    return StartShapes(members)


def _symbol_table(formulas: Formulas, bounds: Any, params: Any, start: StartShapes) -> SymbolTable:
    return infer_declarations(formulas(), bounds, params, start).symbol_table
