"""The values of a model's sets and parameters, when the data of a few parameters changes."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from apw78.arrays import Indices
from apw78.model.commands.control import Commands
from apw78.model.commands.workspace import Workspace
from apw78.model.data.assignment import DataAssignment
from apw78.model.data.members import Members
from apw78.model.expansion.stages import prepare
from apw78.model.expansion.unknowns import integer_unknowns, place_unknowns
from apw78.model.interpreter.tables import Table
from apw78.model.language import syntax as s
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.templates.tape import Unfit

Given = Sequence[DataAssignment]  # all data from outside the model's text
_DECLARATIVE = (s.Declaration, s.Data)


def changed_names(before: Given, after: Given, besides: Collection[str] = ()) -> set[str]:
    sides: dict[str, tuple[list[DataAssignment], list[DataAssignment]]] = {}
    for side, assignments in enumerate((before, after)):
        for assignment in assignments:
            if assignment.name not in besides:
                sides.setdefault(assignment.name, ([], []))[side].append(assignment)
    return {
        name
        for name, (old, new) in sides.items()
        if len(old) != len(new) or not all(map(_is_same_assignment, old, new))
    }


def _is_same_assignment(one: DataAssignment, other: DataAssignment) -> bool:
    return one is other or (
        (one.rank, one.subscript, one.keys is None)
        == (other.rank, other.subscript, other.keys is None)
        and _are_equal([one.values, *(one.keys or ())], [other.values, *(other.keys or ())])
    )


def _are_equal(columns: Sequence[Any], others: Sequence[Any]) -> bool:
    return len(columns) == len(others) and all(map(np.array_equal, columns, others))


class VariedData:
    """Other data for the `varied` parameters and starts leaves all sets as they are."""

    def __init__(self, symbol_table: SymbolTable, given: Given, varied: set[str]) -> None:
        self._symbol_table, self._given, self.varied = symbol_table, given, varied
        entities, mentions = symbol_table.entities, symbol_table.mentions
        names = varied.union(*map(symbol_table.dependencies.dependents, varied))
        outdated = [entity for name, entity in entities.items() if name in names]
        self.parameters = {entity.name for entity in outdated if type(entity) is s.Parameter}
        for entity in outdated:
            is_resized = entity.indexing and names & mentions(entity.indexing)
            if is_resized or isinstance(entity, s.SetDeclaration):
                raise Unfit
        self.store, self._notes = prepare(symbol_table, given)
        self._integers = _integers(self.store)
        others = [one for one in symbol_table.statements if not isinstance(one, _DECLARATIVE)]
        self._has_commands = not all(isinstance(one, s.Check) for one in others)
        self._has_checks = any(names & mentions(one) for one in others)
        self._with_data = [
            e for e in outdated if e.name in varied or self.store.assignments(e.name)
        ]
        outside = set(map(id, given))
        self._written = {
            name: [one for one in self.store.assignments(name) if id(one) not in outside]
            for name in varied
        }
        # Whether a start or a bound may be different.
        self.moves_unknowns = self._has_commands or any(
            type(entity) is s.Variable and not s.is_named_expression(entity) for entity in outdated
        )

    def store_for(self, given: Given) -> Workspace:
        """As `prepare` leaves it, with the same checks. The next call may change it."""
        if changed_names(self._given, given, besides=self.varied):
            raise Unfit
        if self._has_commands:
            return self._after_commands(given)
        store, data = self.store, {name: list(own) for name, own in self._written.items()}
        for assignment in given:
            if assignment.name in data:
                data[assignment.name].append(assignment)
        store.replace_data(data)
        if self._has_checks:
            Commands(store).run()
        for entity in self._with_data:
            if store.assignments(entity.name):
                store.table(entity)
        return store

    def _after_commands(self, given: Given) -> Workspace:
        """A command can carry a value anywhere, so they are all run, and the results compared."""
        store, notes = prepare(self._symbol_table, given)
        statements = store.symbol_table.statements
        if (notes, statements) != (self._notes, self.store.symbol_table.statements):
            raise Unfit
        if not np.array_equal(_integers(store), self._integers):
            raise Unfit
        for name, before in self.store.made_tables().items():
            entity = self._symbol_table.entities[name]
            may_differ = name in self.parameters or type(entity) is s.Variable
            if not _is_same_table(before, store.table(entity), may_differ):
                raise Unfit
        return store


def _integers(store: Workspace) -> Indices:
    return integer_unknowns(place_unknowns(store), store, relax=False)[0]


def _is_same_table(one: Table, other: Table, only_members: bool) -> bool:
    if not _are_equal(one.members.columns, other.members.columns):
        return False
    if only_members or not np.array_equal(one.known, other.known):
        return only_members
    if one.values.dtype != object:
        return np.array_equal(one.values, other.values)
    return all(
        _are_equal(a.columns, b.columns) if isinstance(a, Members) else a == b
        for a, b in zip(one.values, other.values, strict=True)
    )
