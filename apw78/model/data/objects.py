"""Python values to data assignments. pandas is never imported: its attributes tell."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from apw78.arrays import Column
from apw78.errors import ModelError, suggest
from apw78.model.data.assignment import DataAssignment, Rank
from apw78.model.data.axes import Axis, axes_of
from apw78.model.data.batch import Batch
from apw78.model.data.labels import split_label
from apw78.model.data.members import Atom, Key, column_of, label
from apw78.model.data.sympy_values import plain_items, plain_value
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Entity, SetDeclaration, Variable

_DEEPEST_KEY = 32


@dataclass(frozen=True)
class _Argument:
    """The place of a value that came from no file."""

    option: str
    name: str

    def __call__(self, row: int | None, cause: str, remedy: str = "") -> ModelError:
        return ModelError(f"{self.option} {self.name}: {cause}", remedy)


def read_objects(
    symbol_table: SymbolTable, given: Any, option: str, variables: bool = False
) -> Batch:
    """Values for sets and parameters, or starts for `variables`. Errors begin with `option`."""
    batch = Batch()
    for target, value in _items(given, option):
        place = _Argument(option, target)
        name, key = split_label(target)
        entity = _entity(symbol_table, name, variables, place)
        if isinstance(entity, SetDeclaration):
            assignments = _sets(
                name, key, value, symbol_table.dimensions.arity(name), bool(entity.indexing), place
            )
        else:
            assignments = _values(name, key, value, axes_of(symbol_table, name), place)
        for assignment in assignments:
            batch.assignments.append(assignment)
            if not key:  # one entry says nothing about the whole set
                batch.extents.append(assignment)
    return batch


def read_undeclared(given: Any, option: str) -> dict[str, DataAssignment]:
    """Parameters that no model declares: each gets keys, which for arrays count from 1."""
    return {name: with_keys(one) for name, one in undeclared_values(given, option).items()}


def undeclared_values(given: Any, option: str) -> dict[str, DataAssignment]:
    """The same, with arrays as they are."""
    nested: dict[str, Any] = {}
    for target, value in _items({} if given is None else given, option):
        name, key = split_label(target)
        if key:
            value = {
                **dict(_entries((), nested.get(name, {}), [], _Argument(option, name))),
                key: value,
            }
        nested[name] = value
    return {
        name: assignment
        for name, value in _in_one_order(nested).items()
        for assignment in _undeclared(name, value, _Argument(option, name))
    }


def _in_one_order(values: dict[str, Any]) -> dict[str, Any]:
    """pandas lines a shuffled 0, 1, 2, ... up with its default index, which we read by position."""
    tables = {name: value for name, value in values.items() if hasattr(value, "iloc")}
    lengths = {len(axis) for one in tables.values() for axis in one.axes if is_positional(axis)}
    for name, table in tables.items():
        for number, axis in enumerate(table.axes):
            has_sibling = len(axis) in lengths and not is_positional(axis)
            if has_sibling and set(axis) == set(range(len(axis))):
                tables[name] = tables[name].sort_index(axis=number)
    return values | tables


def _undeclared(name: str, value: Any, place: _Argument) -> Iterator[DataAssignment]:
    """A Python set, or a list of names, is a set."""
    is_names = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    if (is_names or isinstance(value, Set)) and value:
        return _sets(name, (), value, len(_key(next(iter(value)), place)), False, place)
    return _values(name, (), value, None, place)


def with_keys(assignment: DataAssignment) -> DataAssignment:
    if assignment.keys is not None or assignment.values is None:
        return assignment
    keys = tuple(1.0 + steps.ravel() for steps in np.indices(assignment.values.shape))
    return replace(assignment, keys=keys, values=assignment.values.ravel())


def _items(given: Any, option: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(given, "items"):
        raise ModelError(f"{option} must be a dict of names and values, not {_kind(given)}")
    return plain_items(given, option)


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def is_positional(index: Any) -> bool:
    """Whether a pandas index is the default one, which labels nothing."""
    return getattr(index, "start", None) == 0 and index.step == 1


def _entity(symbol_table: SymbolTable, name: str, variables: bool, place: _Argument) -> Entity:
    entity = symbol_table.entities.get(name)
    if entity is None:
        known = (
            n for n, e in symbol_table.entities.items() if isinstance(e, Variable) == variables
        )
        kind = "variable" if variables else "set or parameter"
        raise place(None, f"the model has no {kind} '{name}'", suggest(name, known))
    if isinstance(entity, Variable) != variables:
        if variables:
            raise place(None, f"{name} is not a variable", "Give its value with --set or params=.")
        remedy = "Give its start with --start or start=. To hold it at a value, make it a 'param'."
        raise place(None, f"{name} is a variable", remedy)
    return entity


def _sets(
    name: str, key: Key, value: Any, arity: int, indexed: bool, place: _Argument
) -> Iterator[DataAssignment]:
    if indexed and not key and hasattr(value, "items"):
        for subscript, members in value.items():
            yield from _sets(name, _key(subscript, place), members, arity, False, place)
        return
    if is_frame(value):
        value = value.to_numpy()
    if is_single(value):
        value = [value]
    members = [_key(member, place) for member in value]
    if isinstance(value, Set) and not hasattr(value, "mapping"):  # the same order in every run
        members.sort(key=lambda member: [(isinstance(atom, str), atom) for atom in member])
    if any(len(member) != arity for member in members):
        raise place(None, f"each member of {name} must have {arity} part{'s' * (arity > 1)}")
    columns = tuple(column_of([member[part] for member in members]) for part in range(arity))
    yield DataAssignment(name, columns, None, Rank.OVERRIDE, place, key)


def _values(
    name: str, key: Key, value: Any, axes: list[Axis] | None, place: _Argument
) -> Iterator[DataAssignment]:
    if is_frame(value) and value.shape[1] == 1 and axes and len(axes) == value.index.nlevels:
        value = value.iloc[:, 0]
    if not key and not has_labels(value):
        array = _array(value, place)
        _refuse_missing(name, array, None, place)
        if axes == [] and array.ndim:
            raise place(None, f"{name} takes one value, not {array.size}")
        yield DataAssignment(name, None, array, Rank.OVERRIDE, place)
        return
    if not key and (axes is None or len(axes) == 2) and _is_labelled_matrix(value):
        rows, columns = (column_of([_key(one, place)[0] for one in axis]) for axis in value.axes)
        grid = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
        yield DataAssignment(name, grid, value.to_numpy(float).flatten(), Rank.OVERRIDE, place)
        return
    entries = list(_entries(key, value, axes or [], place))
    if not entries:
        return
    keys, leaves = zip(*entries, strict=True)
    width = len(keys[0]) if axes is None else len(axes)
    if wrong := next((key for key in keys if len(key) != width), None):
        count = f"{width} subscript{'s' * (width != 1)}"
        raise place(None, f"{name} takes {count}, unlike {label(name, wrong)}")
    values = column_of(leaves)
    _refuse_missing(name, values, keys, place)
    yield DataAssignment(
        name, tuple(map(column_of, zip(*keys, strict=True))), values, Rank.OVERRIDE, place
    )


def _is_labelled_matrix(value: Any) -> bool:
    """A frame full of numbers, with a plain label for each row and column. It is read at once."""
    if not (is_frame(value) and value.size) or any(map(is_positional, value.axes)):
        return False
    is_plain = not any(isinstance(one, tuple) for axis in value.axes for one in axis)
    numbers = value.to_numpy()
    return is_plain and numbers.dtype.kind in "fi" and not np.isnan(numbers).any()


def is_single(value: object) -> bool:
    if isinstance(value, str | float | int):
        return True
    return not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def has_labels(value: Any) -> bool:
    if hasattr(value, "iloc"):
        return not all(map(is_positional, value.axes))
    if isinstance(value, list | tuple) and value:
        return isinstance(value[0], Mapping)
    return isinstance(value, Mapping)


def _entries(
    key: Key, value: Any, axes: list[Axis], place: _Argument
) -> Iterator[tuple[Key, Atom]]:
    """Every value inside nested dicts, series and lists, with the subscripts that lead to it."""
    if len(key) > _DEEPEST_KEY:
        raise place(None, "the values are nested too deeply")
    if is_single(value):
        yield key, _atom(value, place)
        return
    labels = value.index if hasattr(value, "iloc") else None
    if is_frame(value):
        value = [row for _, row in value.iterrows()]
    if isinstance(value, Mapping):
        labels, value = value.keys(), value.values()
    if labels is None or is_positional(labels):
        first = axes[len(key)].first if len(key) < len(axes) else 1.0
        value = list(value)
        labels = first + np.arange(len(value))
    for subscript, inner in zip(labels, value, strict=True):
        yield from _entries(key + _key(subscript, place), inner, axes, place)


def _array(value: Any, place: _Argument) -> Column:
    if isinstance(value, float):
        return np.array(value)
    if isinstance(value, Set):
        raise place(None, "a Python set has no order", "Give a list or a dict.")
    if isinstance(value, Iterator):
        value = list(value)
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    if hasattr(value, "filled") and np.ma.isMaskedArray(value):  # numpy imports `ma` on first use
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.array(value)
    except ValueError:
        raise place(None, "the rows differ in length", "Give a dict with keys.") from None
    if array.dtype.kind in "fiub":
        return array.astype(float, copy=False)
    atoms = [_atom(item, place) for item in np.array(value, dtype=object).flat]
    return column_of(atoms).reshape(array.shape)


def _key(subscript: Any, place: _Argument) -> Key:
    parts = subscript if isinstance(subscript, tuple | list | np.ndarray) else [subscript]
    key = tuple(_atom(part, place) for part in parts)
    if not key or any(part != part for part in key):
        raise place(None, "a key is missing")
    return key


def _atom(value: Any, place: _Argument) -> Atom:
    if type(value) in (float, str):
        return value
    value = plain_value(value)
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return np.nan
    if isinstance(value, str):
        return str(value)
    if isinstance(value, date):
        from apw78.model.data.tabular.sheet import cell_from  # rarely needed, and slow to import

        return cell_from(value)
    if not isinstance(value, Real | Decimal):
        raise place(None, f"{_kind(value)} is neither a real number nor a name")
    try:
        return float(value)
    except OverflowError:
        raise place(None, "a number is too large") from None


def _refuse_missing(
    name: str, values: Column, keys: tuple[Key, ...] | None, place: _Argument
) -> None:
    if np.count_nonzero(is_missing := values != values):
        gap = np.argwhere(is_missing)[0]
        where = label(name, keys[gap[0]]) if keys else name
        position = f" at position {', '.join(map(str, gap))}" if len(gap) and not keys else ""
        raise place(None, f"the value of {where}{position} is missing or not a number")


def _kind(value: object) -> str:
    return f"a value of type {type(value).__name__}"
