"""Runs through an indexing such as `{i in S, (i, j) in ARCS: cost[i, j] > 0}`."""

from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import numpy as np

from apw78.arrays import Column, Indices
from apw78.model import limits
from apw78.model.data.members import Members
from apw78.model.graph.affine import ragged_ranges, run_starts
from apw78.model.interpreter.alignment import check_alignment
from apw78.model.interpreter.frame import Frame, Scope
from apw78.model.interpreter.row_sets import RowSets, require_size
from apw78.model.interpreter.tables import Table
from apw78.model.interpreter.values import Constant, Truth, as_column
from apw78.model.language import syntax as s
from apw78.model.language.source import Token
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import split_item
from apw78.model.operations.record import Numbers

_BLOCK_CANDIDATES = 500_000  # that a condition is evaluated on at a time

# (a value for each member, a value for each row): a row takes the members where they are equal.
Match = tuple[Column, Column]


class DataInterpreter(Protocol):
    """What sets need of the interpreter of expressions."""

    symbol_table: SymbolTable

    def constant(self, node: s.Node, frame: Frame) -> Constant: ...
    def number(self, node: s.Node, frame: Frame) -> Numbers: ...
    def truth(self, node: s.Node, frame: Frame) -> Truth: ...
    def look_up(self, node: s.Reference, frame: Frame) -> tuple[Table, int | Indices]: ...


class Indexer:
    def __init__(
        self, interpreter: DataInterpreter, evaluate: Callable[[s.Node, Frame], RowSets]
    ) -> None:
        self._interpreter, self._evaluate = interpreter, evaluate
        self._symbol_table = interpreter.symbol_table
        self._dimensions = self._symbol_table.dimensions

    def scope(self, indexing: s.Braces | None, frame: Frame) -> Scope:
        scope = self._scope(indexing, frame)
        if type(indexing) is s.ArrayIndexing:
            own = s.dummies_in(indexing)
            for alignment in indexing.alignments:
                varies = not own.isdisjoint(self._symbol_table.mentions(alignment))
                if (rows := scope.frame if varies else frame).size:
                    check_alignment(alignment, rows, self._evaluate)
        return scope

    def _scope(self, indexing: s.Braces | None, frame: Frame) -> Scope:
        scope = Scope(frame, np.arange(frame.size), Members([]))
        if indexing is None:
            return scope
        if not indexing.items and indexing.condition:
            owners = self._passing(indexing.condition, frame)
            return Scope(frame.take(owners), owners, Members([], len(owners) > 0))
        items = indexing.items if self._dimensions.is_indexing(indexing) else [indexing]
        for item in items:
            if not scope.frame.size:
                width = self._dimensions.width(indexing, frozenset(frame.dummies))
                return Scope(scope.frame, scope.owners, Members([np.zeros(0)] * width, False))
            scope = self._extended(scope, item, indexing.condition if item is items[-1] else None)
        return scope

    def _column(self, node: s.Node, frame: Frame) -> Column:
        return as_column(self._interpreter.constant(node, frame), frame.size)

    def _passing(self, condition: s.Node, frame: Frame) -> Indices:
        return np.flatnonzero(as_column(self._interpreter.truth(condition, frame), frame.size))

    def _extended(self, scope: Scope, item: s.Node, condition: s.Node | None) -> Scope:
        """The scope with one more item of its indexing."""
        frame = scope.frame
        pattern, container = split_item(item)
        sets = self._evaluate(container, frame)
        members = sets.members
        bound, matches = self._bindings(pattern, members, frame) if pattern else ({}, [])
        ranges_over = frame.ranges_over
        if pattern and len(pattern) == 1:
            ranges_over = ranges_over | dict.fromkeys(bound, container)
        if condition and sets.owners is None and frame.size * members.size > _BLOCK_CANDIDATES:
            matches += self._equality(condition, frame, Frame(members.size, bound, ranges_over))

        def inner(rows: Indices, chosen: Indices) -> Frame:
            own = {name: column[chosen] for name, column in bound.items()}
            return Frame(len(rows), {**frame.take(rows).dummies, **own}, ranges_over)

        rows, chosen = self._pairs(
            _candidates(sets, matches, frame.size), condition, inner, item.at
        )
        # A whole set stays the same object, which has perhaps built its index already.
        if frame.size > 1 or scope.members.columns or condition or matches or not members.size:
            own = bound.values() if pattern else members.columns
            columns = [*scope.members.select(rows).columns, *(column[chosen] for column in own)]
            members = Members(columns, len(rows) > 0)
        return Scope(inner(rows, chosen), scope.owners[rows], members)

    def _bindings(
        self, pattern: list[s.Node], members: Members, frame: Frame
    ) -> tuple[dict[str, Column], list[Match]]:
        """The new dummies with their columns, and the parts that pick a slice."""
        if members.size and len(pattern) != members.dimension:
            raise pattern[0].at.error(
                f"the members of this set have {members.dimension} parts, not {len(pattern)}"
            )
        columns = members.columns if members.size else [np.zeros(0)] * len(pattern)
        bound: dict[str, Column] = {}
        matches: list[Match] = []
        for part, column in zip(pattern, columns, strict=True):
            if not (name := self._dimensions.new_dummy(part, pattern, frame.dummies)):
                matches.append((column, self._column(part, frame)))
            elif name in bound:
                raise part.at.error(f"'{name}' is used twice in this indexing")
            else:
                bound[name] = column
        return bound, matches

    def _equality(self, condition: s.Node, outer: Frame, own: Frame) -> list[Match]:
        """A leading `head[a] = n` is a join, which need not try every pair of rows."""
        if isinstance(condition, s.Logic) and condition.operators[0].text == "and":
            condition = condition.operands[0]
        if isinstance(condition, s.Comparison) and [o.text for o in condition.operators] == ["="]:
            for mine, theirs in (condition.operands, condition.operands[::-1]):
                apart = self._symbol_table.mentions(mine).isdisjoint(outer.dummies)
                if apart and self._symbol_table.mentions(theirs).isdisjoint(own.dummies):
                    return [(self._column(mine, own), self._column(theirs, outer))]
        return []

    def _pairs(
        self,
        candidates: tuple[Indices | None, Indices, Indices],
        condition: s.Node | None,
        inner: Callable[[Indices, Indices], Frame],
        at: Token,
    ) -> tuple[Indices, Indices]:
        """Each outer row with each of its members that passes the condition."""
        order, starts, counts = candidates
        require_size(counts.sum(), at, limits.CANDIDATES if condition else limits.MEMBERS)
        edges = [0, len(counts)]
        if condition:
            edges[1:1] = (
                np.flatnonzero(np.diff(np.cumsum(counts) // _BLOCK_CANDIDATES)) + 1
            ).tolist()
        kept: list[tuple[Indices, Indices]] = []
        for start, stop in pairwise(edges):
            rows, chosen = ragged_ranges(starts[start:stop], counts[start:stop])
            rows, chosen = rows + start, chosen if order is None else order[chosen]
            if condition and len(rows):
                passing = self._passing(condition, inner(rows, chosen))
                rows, chosen = rows[passing], chosen[passing]
            kept.append((rows, chosen))
            require_size(sum(len(rows) for rows, _ in kept), at)
        rows, chosen = (np.concatenate(part) for part in zip(*kept, strict=True))
        return rows, chosen


def _candidates(
    sets: RowSets, matches: list[Match], size: int
) -> tuple[Indices | None, Indices, Indices]:
    """An order of the members in which those that match a row form one run; the runs."""
    if not matches:
        return None, *sets.runs(size)
    if sets.owners is not None:
        matches = [*matches, (sets.owners.astype(float), np.arange(size, dtype=float))]
    keys = Members([own for own, _ in matches])
    groups, wanted = keys.locate(keys.columns), keys.locate([theirs for _, theirs in matches])
    counts = np.bincount(groups, minlength=keys.size + 1)  # the spare last one is for "no match"
    return np.argsort(groups, kind="stable"), run_starts(counts)[wanted], counts[wanted]
