"""Sets, and counts such as the n of 1..n, that follow from the data given for parameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from apw78.arrays import Column
from apw78.errors import ModelError
from apw78.model.data.assignment import DataAssignment, Rank
from apw78.model.data.axes import Factor, factors_around, factors_of
from apw78.model.data.batch import Batch
from apw78.model.data.members import Members, column_of
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Parameter, SetDeclaration

_DEEPEST_SUBSET = 20


class _Weight(IntEnum):
    """Only the best evidence counts, so that a misspelt key elsewhere is an error, not a member."""

    COMPLETE = 0  # the keys of a parameter that needs a value for each member
    PARTIAL = 1
    SUBSET = 2
    POSITIONS = 3  # an array without keys


@dataclass(frozen=True)
class _Evidence:
    name: str
    weight: _Weight
    columns: tuple[Column, ...]  # members of a set, or one column of least values for a count
    error: Callable[[int | None, str, str], ModelError]


def implied_assignments(
    symbol_table: SymbolTable, batches: Sequence[Batch]
) -> list[DataAssignment]:
    """The earliest batch with evidence decides: a later one changes values, not sets."""
    decided: dict[str, DataAssignment] = {}
    for batch in batches:
        found: dict[str, list[_Evidence]] = {}
        for extent in batch.extents:
            for evidence in _evidence_in(symbol_table, extent):
                found.setdefault(evidence.name, []).append(evidence)
        for name in found.keys() - decided.keys():
            decided[name] = _assignment(symbol_table, found[name])
    return [decided[name] for name in symbol_table.entities if name in decided]


def _evidence_in(symbol_table: SymbolTable, extent: DataAssignment) -> Iterator[_Evidence]:
    entity = symbol_table.entities.get(extent.name)
    if isinstance(entity, SetDeclaration) and extent.keys:
        around = factors_around(symbol_table, extent.name)
        yield from _from_keys(symbol_table, extent, around, extent.keys, _Weight.SUBSET)
    if not (isinstance(entity, Parameter) and entity.indexing) or extent.values is None:
        return
    factors = factors_of(symbol_table, extent.name)
    if extent.keys:
        complete = len(factors) == 1 and entity.attribute("default") is None
        weight = _Weight.COMPLETE if complete else _Weight.PARTIAL
        yield from _from_keys(symbol_table, extent, factors, extent.keys, weight)
    elif extent.keys is None and extent.values.ndim == len(factors):
        for factor, length in zip(factors, extent.values.shape, strict=True):
            span = factor.axes[0].span
            if span is None or span.first is not None:
                positions = (factor.axes[0].first + np.arange(length),)
                weight = _Weight.COMPLETE if span else _Weight.POSITIONS
                yield from _from_keys(symbol_table, extent, [factor], positions, weight)


def _from_keys(
    symbol_table: SymbolTable,
    extent: DataAssignment,
    factors: list[Factor],
    keys: tuple[Column, ...],
    weight: _Weight,
    depth: int = 0,
) -> Iterator[_Evidence]:
    if len(keys) != sum(len(factor.axes) for factor in factors) or depth > _DEEPEST_SUBSET:
        return
    for factor in factors:
        columns, keys = keys[: len(factor.axes)], keys[len(factor.axes) :]
        span = factor.axes[0].span
        if factor.open_set:
            yield _Evidence(factor.open_set, weight, columns, extent.error)
            around, lesser = (
                factors_around(symbol_table, factor.open_set),
                max(weight, _Weight.SUBSET),
            )
            yield from _from_keys(symbol_table, extent, around, columns, lesser, depth + 1)
        elif span and span.count and _is_open_count(symbol_table, span.count):
            numbers = columns[0].tolist()
            if columns[0].dtype == object:
                numbers = [key for key in numbers if not isinstance(key, str)]
            least = np.array([max(numbers, default=factor.axes[0].first - 1) - span.offset])
            yield _Evidence(span.count, weight, (least,), extent.error)


def _is_open_count(symbol_table: SymbolTable, name: str) -> bool:
    entity = symbol_table.entities.get(name)
    return isinstance(entity, Parameter) and not (entity.indexing or entity.attribute(":=", "="))


def _assignment(symbol_table: SymbolTable, found: list[_Evidence]) -> DataAssignment:
    weight = min(evidence.weight for evidence in found)
    best = [evidence for evidence in found if evidence.weight == weight]
    name, error = best[0].name, _ForWhole(best[0].error)
    parts = zip(*(evidence.columns for evidence in best), strict=True)
    columns = [column_of(np.concatenate(part)) for part in parts]
    if isinstance(symbol_table.entities[name], Parameter):
        return DataAssignment(name, (), columns[0].max(keepdims=True), Rank.IMPLIED, error)
    members = Members(columns)
    return DataAssignment(name, members.distinct().columns, None, Rank.IMPLIED, error)


@dataclass(frozen=True)
class _ForWhole:
    """The rows of an implied assignment are not those of the data that implied it."""

    error: Callable[[int | None, str, str], ModelError]

    def __call__(self, row: int | None, cause: str, remedy: str) -> ModelError:
        return self.error(None, cause, remedy)
