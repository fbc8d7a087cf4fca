"""The values of one entity over its members, and looking them up by subscript."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from apw78.arrays import Column, Indices, Mask
from apw78.errors import ModelError, suggest
from apw78.model import limits
from apw78.model.data.members import Key, Members, label, spell
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.values import Constant, as_column, at_row, first_row
from apw78.model.language.syntax import Entity, Reference


class Definition(NamedTuple):
    entity: Entity
    define: Callable[[int], None]  # puts in the member at this position


@dataclass(slots=True, eq=False)
class Table:
    """`known` marks the members that have a value."""

    members: Members
    values: Column  # of numbers, of names, or for a set of `Members`
    known: Mask
    definition: Definition | None = None  # while its formula is being worked out

    def put(self, positions: int | list[int] | Indices, values: object) -> None:
        if isinstance(values, str) or (isinstance(values, np.ndarray) and values.dtype == object):
            self.values = self.values.astype(object, copy=False)
        self.values[positions] = values
        self.known[positions] = True


class MembersPending(Exception):
    """A formula needs these members of a table that is still being defined."""

    def __init__(self, table: Table, positions: list[int]) -> None:
        self.table, self.positions = table, positions


def define_in_turn(table: Table) -> None:
    """Runs a recurrence member by member, each after those that it needs, in whichever table."""
    assert table.definition
    missing, entity = np.flatnonzero(~table.known), table.definition.entity
    if len(missing) > limits.LOOP_PASSES:
        raise entity.at.error(
            f"'{entity.name}' refers to itself over more than {limits.LOOP_PASSES:,} members"
        )
    pending = [(table, position) for position in missing[::-1].tolist()]
    waiting: set[tuple[Table, int]] = set()
    while pending:
        own, position = pending[-1]
        assert own.definition
        try:
            if not own.known[position]:
                own.definition.define(position)
            pending.pop()
        except MembersPending as need:
            waiting.add((own, position))
            needed = [(need.table, earlier) for earlier in need.positions[::-1]]
            if not waiting.isdisjoint(needed):
                raise circular(own.definition.entity, own.members.key(position)) from None
            pending += needed


def circular(entity: Entity, key: Key = ()) -> ModelError:
    return entity.at.error(
        f"{label(entity.name, key)} is defined in terms of itself",
        "A member may use others, such as p[i-1], but none that leads back to it.",
    )


def outside(name: str, key: Key, members: Members) -> tuple[str, str]:
    """The cause and remedy for a key that is not among the members."""
    cause = f"{label(name, key)} is outside the set that '{name}' is declared over"
    if not members.size:
        return cause, "That set is empty."
    for atom, column in zip(key, members.columns, strict=True):
        if isinstance(atom, str) and atom not in column.tolist():
            nearest = suggest(atom, map(spell, set(column[:10_000].tolist())))
            if nearest:
                return cause, nearest
    first, last = (label(name, members.key(position)) for position in (0, members.size - 1))
    return cause, f"It runs from {first} to {last}."


def locate(
    node: Reference, members: Members, subscripts: list[Constant], frame: Frame
) -> int | Indices:
    """The position that a reference stands for: one for all rows, or one for each."""
    if len(subscripts) != members.dimension:
        raise _wrong_count(node, members)
    if np.ndarray in map(type, subscripts):
        columns = [as_column(part, frame.size) for part in subscripts]
        if all(map(np.array_equal, columns, members.columns)):
            return np.arange(members.size)
        positions = members.locate(columns)
        if positions.min(initial=0) >= 0:
            return positions
        row = first_row(positions < 0)
    else:
        position, row = members.position(cast(Key, tuple(subscripts))), 0
        if position >= 0:
            return position
    cause, remedy = outside(node.name, tuple(at_row(part, row) for part in subscripts), members)
    raise node.at.error(cause + frame.describe(row), remedy)


def _wrong_count(node: Reference, members: Members) -> ModelError:
    wanted = members.dimension
    example = label(node.name, members.key(0) if members.size else ("i",) * wanted)
    return node.at.error(
        f"'{node.name}' takes {wanted or 'no'} subscript{'' if wanted == 1 else 's'}, "
        f"not {len(node.subscripts)}",
        f"Write it as in {example}.",
    )


def require_known(node: Reference, table: Table, positions: int | Indices) -> None:
    known = table.known[positions]
    if known if type(positions) is int else known.all():
        return
    missing = np.atleast_1d(positions)[~np.atleast_1d(known)].tolist()
    if table.definition:
        raise MembersPending(table, missing)
    raise node.at.error(
        f"{label(node.name, table.members.key(missing[0]))} has no value",
        "Give it one with ':=' where it is declared, or in a data file.",
    )
