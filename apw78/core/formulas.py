"""An objective and constraints with no declarations, as strings or trees, into an `Instance`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any

from apw78.core.instance import Instance
from apw78.core.solution import Solution
from apw78.core.starts import is_by_name
from apw78.errors import ModelError, suggest
from apw78.model.data.batch import Batch
from apw78.model.data.labels import split_label
from apw78.model.data.members import Members
from apw78.model.data.objects import read_undeclared, undeclared_values
from apw78.model.data.sympy_values import as_name, is_sympy, plain_bounds, plain_items, symbols_in
from apw78.model.expansion.index_sets import argument_place
from apw78.model.expansion.inference import StartShapes, infer_declarations
from apw78.model.language.parser.strings import parse_formulas
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Attribute, Declaration, Variable

if TYPE_CHECKING:
    from apw78.model.language.from_sympy.symbols import Data

# Gives the objective and the constraints. An instance pickles this, and not their deep trees.
Formulas = Callable[[], Sequence[Declaration]]


def instance_from_arguments(
    minimize: Any,
    maximize: Any,
    subject_to: Any,
    bounds: Any,
    params: Any,
    start: Any = None,
    **whole: Any,
) -> Instance:
    """From those of `apw78.solve`. Each formula is a string, or an object of sympy's.

    `whole` has the names of the variables that are `integer`, and of those that are `binary`.
    """
    # A copy, since the caller may change theirs before it is read again.
    if isinstance(subject_to, Mapping):
        subject_to = dict(subject_to)
    elif isinstance(subject_to, Iterable) and not isinstance(subject_to, str):
        subject_to = list(subject_to)
    else:
        subject_to = [] if subject_to is None else [subject_to]
    constraints = subject_to.values() if isinstance(subject_to, dict) else subject_to
    if any(map(is_sympy, [minimize, maximize, *constraints])):
        from apw78.model.language.from_sympy.formulas import translate_formulas

        origin, outline = "<sympy>", _outline_of(params)
        formulas: Formulas = partial(translate_formulas, minimize, maximize, subject_to, outline)
    else:
        origin, formulas = "<strings>", partial(parse_formulas, minimize, maximize, subject_to)
    kinds = [(kind, name) for kind, given in whole.items() for name in _names_in(given, kind)]
    model = instance_from_formulas(
        origin, partial(_declaring, formulas, kinds), bounds, params, start
    )
    variables = [n for n, one in model.symbol_table.entities.items() if isinstance(one, Variable)]
    for kind, name in kinds:
        if name not in variables:
            is_member = name.partition("[")[0] in variables
            remedy = "Name the whole family." if is_member else suggest(name, variables)
            raise ModelError(f"{kind}: the model has no variable '{name}'", remedy)
    return model


def _names_in(given: Any, argument: str) -> list[str]:
    if isinstance(given, str) or is_sympy(given):
        given = symbols_in(given) or [given]
    if given is None or isinstance(given, Iterable):
        names = [as_name(one) for one in (() if given is None else given)]
        if all(isinstance(name, str) for name in names):
            return names
    raise ModelError(f"{argument} must be the name of a variable or a list of them, not {given!r}")


def _declaring(formulas: Formulas, kinds: list[tuple[str, str]]) -> Sequence[Declaration]:
    """With what is known of a variable as a declaration among the formulas."""
    found = list(formulas())
    known = {one.name: one for one in found if isinstance(one, Variable)}
    for kind, name in kinds:
        at = argument_place(kind, name)
        if name not in known:
            found.append(known.setdefault(name, Variable(at, name, None, [])))
        known[name].attributes.append(Attribute(at, kind, None))
    return found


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
    numbers: set[str] = set()
    for name, value in plain_items(start, "start") if is_by_name(start) else [("", start)]:
        if not hasattr(value, "__len__"):
            numbers.add(name)
        else:
            with suppress(ModelError):  # it is reported when the start is read
                for given in read_undeclared({"start": value}, "start").values():
                    members |= {name: Members(given.keys)} if given.keys else {}
    return StartShapes(members, numbers=frozenset(numbers))


def _symbol_table(formulas: Formulas, bounds: Any, params: Any, start: StartShapes) -> SymbolTable:
    return infer_declarations(formulas(), bounds, params, start).symbol_table
