"""The current values of all sets, parameters and variables, each worked out when first needed."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np

from apw78.arrays import Column, Indices
from apw78.errors import ModelError, suggest
from apw78.model.data.assignment import DataAssignment, Rank
from apw78.model.data.members import SCALAR, Members
from apw78.model.graph.recorder import Recorder
from apw78.model.interpreter import filling
from apw78.model.interpreter.arithmetic import Arithmetic
from apw78.model.interpreter.expressions import Interpreter
from apw78.model.interpreter.frame import ROOT, Frame, Scope
from apw78.model.interpreter.random_numbers import Draws
from apw78.model.interpreter.row_sets import require_size
from apw78.model.interpreter.tables import (
    Definition,
    MembersPending,
    Table,
    circular,
    define_in_turn,
)
from apw78.model.interpreter.validation import check_parameter, check_set
from apw78.model.interpreter.values import Constant, as_column
from apw78.model.language import syntax as s
from apw78.model.language.checks import ORDERS
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import is_named_expression
from apw78.model.operations.record import Numbers

Assigned = tuple[Members, int | Indices, Constant]  # positions among those members, and values
_SCALAR_SCOPE = Scope(ROOT, np.zeros(1, np.intp), SCALAR)
_ONLY_VALUES = frozenset([":=", "=", "default", "symbolic", "dimen", "ordered", "circular"])


class Store(Interpreter):
    """Here a variable stands for its current value, as it does in `let`."""

    def __init__(self, symbol_table: SymbolTable, assignments: Iterable[DataAssignment]) -> None:
        super().__init__(symbol_table, Arithmetic(Recorder(0)))
        self._assignments: dict[str, list[DataAssignment]] = defaultdict(list)
        for assignment in assignments:
            self._assignments[self._target(assignment).name].append(assignment)
        self.draws = Draws()
        # A failure is kept until the value is used, since a branch not taken may never use it.
        # None stands for a table whose index set is still being worked out.
        self._tables: dict[str, Table | ModelError | None] = {}
        self._scopes: dict[str, Scope] = {}
        self._lasting_scopes: dict[str, Scope] = {}  # that need not be worked out again
        # What `let` has assigned, to put back when a table is made anew.
        self._assigned: dict[str, list[Assigned]] = defaultdict(list)
        self._dependents = cache(symbol_table.dependencies.dependents)

    def assignments(self, name: str, rank: Rank | None = None) -> list[DataAssignment]:
        return [
            assignment
            for assignment in self._assignments.get(name, ())
            if rank in (None, assignment.rank)
        ]

    def is_overridden(self, entity: s.Entity) -> bool:
        """Whether a value from outside wins over whatever commands give it."""
        is_start = isinstance(entity, s.Variable)
        return not is_start and bool(self.assignments(entity.name, Rank.OVERRIDE))

    def table(self, node: s.Reference | s.Entity) -> Table:
        if node.name not in self._tables:
            for name in self.symbol_table.dependencies.topological_order(node.name, self._tables):
                if name not in self._tables:
                    with self.draws.for_entity(name):
                        self._make(name)
        table = self._tables[node.name]
        if table is None:
            raise circular(self.symbol_table.entities[node.name])
        if isinstance(table, ModelError):
            raise table
        return table

    def scope_of(self, entity: s.Entity) -> Scope:
        self.table(entity)
        return self._scopes[entity.name]

    def made_tables(self) -> dict[str, Table]:
        return {name: table for name, table in self._tables.items() if isinstance(table, Table)}

    def replace_data(self, data: dict[str, list[DataAssignment]]) -> None:
        """All data of some parameters or starts, on which no set and no indexing may depend."""
        self._lasting_scopes = self._scopes
        self._assignments.update(data)
        for name in data:
            self.invalidate(name)
        entities = [self.symbol_table.entities[name] for name in data if name in self._scopes]
        complete = []
        for entity in entities:
            table = _empty_table(entity, self._scopes[entity.name].members)
            self._put_assignments(entity, table)
            if table.known.all():  # so no formula has a say
                self._tables[entity.name] = table
                complete.append((entity, table))
        for entity, table in complete:
            self._check(entity, table, None)

    def members_of(self, entity: s.Entity) -> Members:
        """Those that `assign` counts. A formula that refers to itself may need the values first."""
        if not self._follows_itself(entity):
            return self.table(entity).members
        return self.sets.scope(entity.indexing, ROOT).members if entity.indexing else SCALAR

    def assign(self, entity: s.Entity, positions: int | Indices, values: Constant) -> None:
        if self._follows_itself(entity):  # as `default d[j,i]`, whose other members change too
            self._assigned[entity.name].append((self.members_of(entity), positions, values))
            self.invalidate(entity.name)
            return
        table = self.table(entity)
        table.put(positions, values)
        self._assigned[entity.name].append((table.members, positions, values))
        self._changed(entity.name)
        self._check(entity, table, positions)

    def assign_all(self, entity: s.Entity, values: Column) -> None:
        """Only what was assigned to members that have gone need be remembered beside these."""
        members, earlier = self.table(entity).members, self._assigned[entity.name]
        earlier[:] = [one for one in earlier if one[0] is not members]
        self.assign(entity, np.arange(len(values)), values)

    def give(self, assignment: DataAssignment, replaces: bool) -> None:
        """More data. It wins over what commands have assigned, and may replace earlier data."""
        entity, name = self._target(assignment), assignment.name
        is_update = self._assigned.get(name) or (replaces and self._assignments.get(name))
        if not is_update or assignment.rank == Rank.IMPLIED:
            self._assignments[name].append(assignment)
            self.invalidate(name)
        elif not self.is_overridden(entity):
            table = _empty_table(entity, self.members_of(entity))
            self._fill(entity, table, [assignment])
            self.assign(entity, np.flatnonzero(table.known), table.values[table.known])

    def forget(self, name: str) -> None:
        """Its data, and what commands have assigned. A value from outside stays."""
        self._assignments[name] = self.assignments(name, Rank.OVERRIDE)
        self._assigned.pop(name, None)
        self.draws.renew(name)
        self.invalidate(name)

    def invalidate(self, name: str) -> None:
        self._tables.pop(name, None)
        self._changed(name)

    def outdated(self, names: set[str]) -> None:
        """Tells a subclass that these have other values now."""

    def draw(self, node: s.Call, frame: Frame) -> Numbers:
        arguments = [self.number(argument, frame) for argument in node.arguments]
        values = self.draws.draw(node, arguments, frame.size)
        return values.item() if frame.size == 1 else values

    def _follows_itself(self, entity: s.Entity) -> bool:
        is_data = not isinstance(entity, s.Variable)
        return is_data and self.symbol_table.dependencies.is_recursive(entity.name)

    def _changed(self, name: str) -> None:
        dependents = self._dependents(name)
        for dependent in dependents:
            self._tables.pop(dependent, None)
        self.outdated(dependents | {name})

    def _target(self, assignment: DataAssignment) -> s.Entity:
        entities = self.symbol_table.entities
        entity = entities.get(assignment.name)
        if entity is None or is_named_expression(entity):
            cause = f"the model has no set, parameter or unknown '{assignment.name}'"
            raise assignment.error(
                None, cause, "" if entity else suggest(assignment.name, entities)
            )
        return entity

    def _sets_for(self, entity: s.Entity, formula: s.Node, frame: Frame) -> Column:
        """An array with the set of each row."""
        sets = self.sets.evaluate(formula, frame)
        arity = self.symbol_table.dimensions.arity(entity.name)
        members = sets.members if sets.members.size else Members([np.zeros(0)] * arity)
        if members.dimension != arity:
            raise formula.at.error(
                f"the members of '{entity.name}' have {arity} parts, these have {members.dimension}"
            )
        values = np.full(frame.size, members, object)
        if sets.owners is not None:
            for row, (start, count) in enumerate(zip(*sets.runs(frame.size), strict=True)):
                values[row] = Members([column[start : start + count] for column in members.columns])
        return values

    def _make(self, name: str) -> None:
        """The tables of a recurrence all get their data before any formula is run."""
        recurrence = self.symbol_table.dependencies.recurrence(name)
        names = [one for one in recurrence or [name] if one not in self._tables]
        self._tables.update(dict.fromkeys(names))
        for stage in (self._open, self._define, self._close):
            for entity in map(self.symbol_table.entities.__getitem__, names):
                try:
                    if not isinstance(self._tables[entity.name], ModelError):
                        stage(entity)
                except MembersPending:
                    self._tables[entity.name] = circular(entity)
                except ModelError as error:
                    self._tables[entity.name] = error

    def _open(self, entity: s.Entity) -> None:
        scope = self._lasting_scopes.get(entity.name, _SCALAR_SCOPE)
        if entity.indexing and scope is _SCALAR_SCOPE:
            scope = self.sets.scope(entity.indexing, ROOT)
        table = _empty_table(entity, scope.members)
        self._tables[entity.name], self._scopes[entity.name] = table, scope
        self._put_assignments(entity, table)
        if assigned := self._assigned.get(entity.name):
            self._assigned[entity.name] = _put_back(table, assigned)
        if formula := entity.value_of(":=", "=", "default"):

            def define(position: int) -> None:
                table.put([position], self.value_for(entity, formula, scope.frame.row(position)))

            table.definition = Definition(entity, define)
        elif isinstance(entity, s.Variable):
            table.known[:] = True

    def _close(self, entity: s.Entity) -> None:
        table = self.table(entity)
        table.definition = None
        self._check(entity, table, None)

    def _put_assignments(self, entity: s.Entity, table: Table) -> None:
        assignments = self._assignments.get(entity.name, [])
        if isinstance(entity, s.Variable):  # a start from the caller comes after all commands
            assignments = [
                assignment for assignment in assignments if assignment.rank != Rank.OVERRIDE
            ]
        elif entity.attribute(":=", "="):
            assignments = [
                assignment for assignment in assignments if assignment.rank != Rank.IMPLIED
            ]
        self._fill(entity, table, assignments)

    def _fill(self, entity: s.Entity, table: Table, assignments: list[DataAssignment]) -> None:
        if assignments and isinstance(entity, s.SetDeclaration):
            filling.fill_sets(
                table, entity.name, self.symbol_table.dimensions.arity(entity.name), assignments
            )
        elif assignments:
            filling.fill_values(table, entity, assignments)

    def _define(self, entity: s.Entity) -> None:
        table, frame = self.table(entity), self._scopes[entity.name].frame
        formula, missing = entity.value_of(":=", "=", "default"), np.flatnonzero(~table.known)
        if formula is None or not len(missing):
            return
        if isinstance(formula, s.List) and not isinstance(entity, s.SetDeclaration):
            filling.fill_from_list(table, missing, formula, self)
        elif self.symbol_table.dependencies.is_recursive(entity.name):
            define_in_turn(table)
        else:
            rows = frame if len(missing) == frame.size else frame.take(missing)
            table.put(missing, self.value_for(entity, formula, rows))

    def value_for(self, entity: s.Entity, formula: s.Node, frame: Frame) -> Constant:
        if isinstance(entity, s.SetDeclaration):
            values = self._sets_for(entity, formula, frame)
            require_size(sum(members.size for members in set(values)), formula.at)
            return values
        return (self.constant if entity.attribute("symbolic") else self.number)(formula, frame)

    def _check(self, entity: s.Entity, table: Table, positions: int | Indices | None) -> None:
        if isinstance(entity, s.Variable) or all(a.kind in _ONLY_VALUES for a in entity.attributes):
            return
        chosen = np.flatnonzero(table.known) if positions is None else np.atleast_1d(positions)
        check = check_set if isinstance(entity, s.SetDeclaration) else check_parameter
        if len(chosen):
            frame = self._scopes[entity.name].frame.take(chosen)
            check(table, chosen, entity, frame, self)
            if order := entity.attribute(*ORDERS):
                filling.put_in_order(table, chosen, order, frame, self)


def _empty_table(entity: s.Entity, members: Members) -> Table:
    kind = object if isinstance(entity, s.SetDeclaration) else float
    return Table(members, np.zeros(members.size, kind), np.zeros(members.size, bool))


def _put_back(table: Table, assigned: list[Assigned]) -> list[Assigned]:
    """Gives the same as one entry if no member has gone, so that a growing set stays cheap."""
    touched, is_whole = np.zeros(table.members.size, bool), True
    for members, own, values in assigned:
        positions = np.atleast_1d(own)
        column = as_column(values, len(positions))
        if members.columns:
            positions = table.members.locate(members.select(positions).columns)
        kept = (positions >= 0) & (positions < table.members.size)
        table.put(positions[kept], column[kept])
        touched[positions[kept]], is_whole = True, is_whole and bool(kept.all())
    return (
        [(table.members, np.flatnonzero(touched), table.values[touched])] if is_whole else assigned
    )
