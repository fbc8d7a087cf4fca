"""Puts data assignments, and lists such as `[1, 2, 3]`, into a table."""

import numpy as np

from apw78.arrays import Column, Indices
from apw78.model.data.assignment import DataAssignment, Rank
from apw78.model.data.members import Members, column_of, label, natural_order, spell
from apw78.model.interpreter.expressions import Interpreter
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.tables import Table, outside
from apw78.model.interpreter.values import at_row, first_row
from apw78.model.language import syntax as s


def fill_values(table: Table, entity: s.Entity, assignments: list[DataAssignment]) -> None:
    """Lower ranks first, so that higher ones replace them."""
    given_as_data = np.zeros(table.members.size, bool)
    for assignment in sorted(assignments, key=lambda assignment: assignment.rank):
        if assignment.values is None:
            raise assignment.error(None, f"'{entity.name}' needs values, not members", "")
        positions = _positions(assignment, assignment.values, table.members)
        values = _numbers(assignment, assignment.values.ravel(), entity)
        repeated = np.full(len(positions), assignment.keys is not None)
        if assignment.keys is not None:
            repeated[np.unique(positions, return_index=True)[1]] = False
        if assignment.rank == Rank.DATA:
            repeated |= given_as_data[positions]
            given_as_data[positions] = True
        if repeated.any():
            name = label(entity.name, table.members.key(positions[first_row(repeated)]))
            raise assignment.error(first_row(repeated), f"{name} is given twice", "Keep one value.")
        table.put(positions, values)


def _positions(assignment: DataAssignment, values: Column, members: Members) -> Indices:
    name = assignment.name
    if assignment.keys is None:
        fits = values.shape == members.grid or values.squeeze().shape in ((members.size,), ())
        if values.ndim and not (fits and values.size == members.size):
            shape = " × ".join(map(str, members.grid or [members.size]))
            given = " × ".join(map(str, values.shape))
            raise assignment.error(None, f"'{name}' needs {shape} values, not {given}", "")
        return np.arange(members.size)
    if len(assignment.keys) != members.dimension:
        cause = f"'{name}' takes {members.dimension} subscripts, not {len(assignment.keys)}"
        raise assignment.error(None, cause, "")
    if not assignment.keys:
        return np.zeros(values.size * members.size, np.intp)
    positions = members.locate(assignment.keys)
    if np.any(positions < 0):
        row = first_row(positions < 0)
        raise assignment.error(row, *outside(name, Members(assignment.keys).key(row), members))
    return positions


def _numbers(assignment: DataAssignment, values: Column, entity: s.Entity) -> Column:
    if entity.attribute("symbolic"):
        return column_of(values)
    if (values := column_of(values)).dtype == object:
        row = next(row for row, value in enumerate(values) if isinstance(value, str))
        raise assignment.error(
            row,
            f"'{entity.name}' needs a number, not '{values[row]}'",
            "A parameter that holds names is declared 'symbolic'.",
        )
    if np.isnan(values).any():
        raise assignment.error(
            first_row(np.isnan(values)), f"a value of '{entity.name}' is NaN", ""
        )
    return values


def fill_sets(table: Table, name: str, arity: int, assignments: list[DataAssignment]) -> None:
    ranks: dict[int, Rank] = {}
    for assignment in sorted(assignments, key=lambda assignment: assignment.rank):
        if (
            assignment.keys is None
            or assignment.values is not None
            or len(assignment.keys) != arity
        ):
            raise assignment.error(
                None, f"the set '{name}' needs members with {arity} parts each", ""
            )
        whole = label(name, assignment.subscript)
        if len(assignment.subscript) != table.members.dimension:
            raise assignment.error(None, f"'{name}' takes {table.members.dimension} subscripts", "")
        if (position := table.members.position(assignment.subscript)) < 0:
            raise assignment.error(None, *outside(name, assignment.subscript, table.members))
        members = Members(assignment.keys)
        if assignment.rank == Rank.IMPLIED:
            earlier = table.values[position].columns if position in ranks else [np.zeros(0)] * arity
            members = Members(
                [np.concatenate(p) for p in zip(earlier, assignment.keys, strict=True)]
            ).distinct()
        elif len(repeats := members.repeats()):
            duplicate = ",".join(map(spell, members.key(repeats[0])))
            raise assignment.error(
                int(repeats[0]), f"'{duplicate}' is in the set {whole} twice", "Keep one."
            )
        elif ranks.get(position) == assignment.rank == Rank.DATA:
            raise assignment.error(
                None, f"the members of {whole} are given twice", "Keep one list."
            )
        ranks[position] = assignment.rank
        table.put(position, members)


def fill_from_list(
    table: Table, positions: Indices, node: s.List, interpreter: Interpreter
) -> None:
    """`[1, 2, 3]`, or one inner list for each row of a matrix."""
    items: list[s.Node] = [node]
    shape = []
    while items and all(isinstance(item, s.List) for item in items):
        lists = [item.items for item in items if isinstance(item, s.List)]
        for item, inner in zip(items, lists, strict=True):
            if len(inner) != len(lists[0]):
                raise item.at.error(
                    f"this row has {len(inner)} values, the first has {len(lists[0])}"
                )
        shape.append(len(lists[0]))
        items = [item for inner in lists for item in inner]
    column = column_of([at_row(interpreter.constant(item, Frame()), 0) for item in items])
    members = table.members
    if len(column) != members.size or (len(shape) > 1 and tuple(shape) != members.grid):
        needed, given = (" × ".join(map(str, n)) for n in (members.grid or [members.size], shape))
        raise node.at.error(f"this list has {given} values, where {needed} are needed")
    table.put(positions, column[positions])


def put_in_order(
    table: Table, positions: Indices, order: s.Attribute, frame: Frame, interpreter: Interpreter
) -> None:
    """The sets at these positions, as `ordered by` says. With no set, numbers precede names."""
    for row, position in enumerate(positions.tolist()):
        members = table.values[position]
        if order.value is None or not members.size:
            ranks = np.argsort(natural_order(members))
        else:
            ranks = interpreter.sets.evaluate(order.value, frame.row(row)).members.locate(
                members.columns
            )
        if np.any(ranks < 0):
            missing = ",".join(map(spell, members.key(first_row(ranks < 0))))
            raise order.at.error(f"'{missing}' is not in the set that gives the order")
        ranks = -ranks if order.kind == "by reversed" else ranks
        table.values[position] = members.select(np.argsort(ranks))
