"""An objective and constraints with no declarations, as strings or trees, into an `Instance`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any

from apw78.core.instance import Instance
from apw78.core.solution import Solution
from apw78.core.starts import is_by_name
from apw78.errors import ModelError
from apw78.model.data.batch import Batch
from apw78.model.data.labels import split_label
from apw78.model.data.members import Members
from apw78.model.data.objects import read_undeclared, undeclared_values
from apw78.model.data.sympy_values import is_sympy, plain_bounds, plain_items
from apw78.model.expansion.inference import StartShapes, infer_declarations
from apw78.model.language.parser.strings import parse_formulas
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Declaration

if TYPE_CHECKING:
    from apw78.model.language.from_sympy.symbols import Data

# Gives the objective and the constraints. An instance pickles this, and not their deep trees.
Formulas = Callable[[], Sequence[Declaration]]


def instance_from_arguments(
    minimize: Any, maximize: Any, subject_to: Any, bounds: Any, params: Any, start: Any = None
) -> Instance:
    """From those of `apw78.solve`. Each formula is a string, or an object of sympy's."""
    # A copy, since the caller may change theirs before it is read again.
    if isinstance(subject_to, Mapping):
        subject_to = dict(subject_to)
    elif isinstance(subject_to, Iterable) and not isinstance(subject_to, str):
        subject_to = list(subject_to)
    else:
        subject_to = [] if subject_to is None else [subject_to]
    constraints = subject_to.values() if isinstance(subject_to, dict) else subject_to
    if not any(map(is_sympy, [minimize, maximize, *constraints])):
        formulas = partial(parse_formulas, minimize, maximize, subject_to)
        return instance_from_formulas("<strings>", formulas, bounds, params, start)
    from apw78.model.language.from_sympy.formulas import translate_formulas

    formulas = partial(translate_formulas, minimize, maximize, subject_to, _outline_of(params))
    return instance_from_formulas("<sympy>", formulas, bounds, params, start)


def _outline_of(params: Any) -> "Data":
    from apw78.model.language.from_sympy.symbols import Data

    given = undeclared_values(params, "params")
    arrays = {
        name: one.values
        for name, one in given.items()
        if one.keys is None and one.values is not None and one.values.dtype != object
    }
    numbers = {name: array.item() for name, array in arrays.items() if not array.ndim}
    shapes = {name: array.shape for name, array in arrays.items() if array.ndim}
    return Data(frozenset(given), numbers, shapes, split_label)


def instance_from_formulas(
    name: str, formulas: Formulas, bounds: Any = None, params: Any = None, start: Any = None
) -> Instance:
    """The arguments are as in `apw78.solve`, but `start` gives only the shapes of unknowns."""
    values, shapes, began = undeclared_values(params, "params"), _shapes_in(start), perf_counter()
    bounds = plain_bounds(bounds)
    inferred = infer_declarations(formulas(), bounds, values, shapes)
    origin = partial(_symbol_table, formulas, bounds, values, shapes)
    model = Instance(name, origin, [Batch(inferred.assignments, notes=inferred.notes)])
    model.symbol_table, model.build_seconds = inferred.symbol_table, perf_counter() - began
    return model


def _shapes_in(start: Any) -> StartShapes:
    if isinstance(start, Solution):
        blocks = start.index_map.variables.blocks.values()
        return StartShapes({one.name: one.members for one in blocks if one.members.columns}, False)
    members: dict[str, Members] = {}
    for name, value in plain_items(start, "start") if is_by_name(start) else [("", start)]:
        if hasattr(value, "__len__"):
            with suppress(ModelError):  # it is reported when the start is read
                for given in read_undeclared({"start": value}, "start").values():
                    members |= {name: Members(given.keys)} if given.keys else {}
    return StartShapes(members)


def _symbol_table(formulas: Formulas, bounds: Any, params: Any, start: StartShapes) -> SymbolTable:
    return infer_declarations(formulas(), bounds, params, start).symbol_table
