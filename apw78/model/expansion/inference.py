"""The declarations that bare formulas leave unsaid.

`(x - a)^2` declares nothing. Here it gets a parameter for each name that has data, and a variable
for every other name. The trees may come from strings, or from the builders in `language.nodes`.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from apw78.errors import ModelError, suggest
from apw78.model.data.assignment import DataAssignment
from apw78.model.data.members import Members
from apw78.model.data.objects import has_labels, read_undeclared, with_keys
from apw78.model.expansion.assumptions import add_assumptions
from apw78.model.expansion.doubts import doubts_about
from apw78.model.expansion.given_bounds import (
    Bounds,
    as_attributes,
    bound_members,
    doubtful_bounds,
    sides_in,
)
from apw78.model.expansion.index_sets import (
    IndexSets,
    Shape,
    argument_place,
    counted,
)
from apw78.model.expansion.shape_inference import ShapeInference, needs_array
from apw78.model.expansion.subscripts import subscripts_used
from apw78.model.interpreter.store import Store
from apw78.model.language import syntax as s
from apw78.model.language.dimensions import Dimensions
from apw78.model.language.lowering.free_names import free_references
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import plain_name
from apw78.model.limits import deep_recursion


@dataclass(frozen=True)
class StartShapes:
    """The subscripts that a start has for each unknown. A plain vector has the name ""."""

    members: Mapping[str, Members] = field(default_factory=dict)
    is_binding: bool = True  # an earlier result may be of another model
    numbers: frozenset[str] = frozenset()  # the names whose start is one number


@dataclass(frozen=True)
class Inferred:
    symbol_table: SymbolTable
    assignments: list[DataAssignment]  # the data to expand it with
    notes: list[str]


def infer_declarations(
    formulas: Sequence[s.Declaration],
    bounds: Bounds | None,
    params: Mapping[str, DataAssignment],
    start: StartShapes | None = None,
) -> Inferred:
    """A whole model from an objective and constraints.

    A name that is no parameter, dummy or constant is a variable. It runs over the subscripts used,
    or over what its use as an array implies. `bounds` is keyed by variables or by single members,
    such as `x[3]`. `params` is as `undeclared_values` gives it.

    Among the formulas may be declarations, with what is known of a name: an indexing, or
    attributes. Such a name is never a constant, and such variables come first, in that order.
    """
    with deep_recursion():
        return _Inference(formulas, bounds, params).run(start or StartShapes())


class _Inference:
    def __init__(
        self,
        formulas: Sequence[s.Declaration],
        bounds: Bounds | None,
        params: Mapping[str, DataAssignment],
    ) -> None:
        self._known = {one.name: one for one in formulas if isinstance(one, s.Entity)}
        formulas = [one for one in formulas if not isinstance(one, s.Entity)]
        self._formulas, self._params = formulas, params
        self._limits, self._sets = dict(sides_in(bounds)), IndexSets()
        self._notes = doubtful_bounds(bounds)
        self._uses: dict[str, list[s.Reference]] = {name: [] for name in self._known}
        self._whole: set[str] = set()  # written somewhere with no subscript, or with a slice
        sets = {name for name, given in params.items() if given.values is None}
        for use in free_references(formulas, {*self._limits, *params, *self._known}):
            self._uses.setdefault(use.name, []).append(use)
            if not use.subscripts or any(_is_slice(part, sets) for part in use.subscripts):
                self._whole.add(use.name)
        self._data: list[DataAssignment] = []
        self._entities: dict[str, s.Entity] = {}
        for given in params.values():
            self._declare_data(given, given.name in self._whole)
        self._variables = [
            self._variable(name, uses)
            for name, uses in self._uses.items()
            if uses and name not in params
        ]
        self._entities |= {variable.name: variable for variable in self._variables}
        for variable in self._variables:
            self._line_up_bounds(variable, (bounds or {}).get(variable.name, ()))

    def run(self, start: StartShapes) -> Inferred:
        if not self._variables:
            raise ModelError("the model has no variables", "Give minimize, maximize or subject_to.")
        as_used = self._sets_of_subscripts()
        notes = self._infer_shapes(start, as_used)
        self._find_subscripts(as_used)
        if self._limits:
            self._bound_single_members()
        for name in self._known.keys() & self._entities.keys():
            add_assumptions(self._entities[name], self._known[name])
        symbol_table = SymbolTable([*self._declarations(), *self._formulas])
        notes = doubts_about(symbol_table, self._params, self._known) + self._notes + notes
        return Inferred(symbol_table, self._assignments(), notes)

    def _declarations(self) -> list[s.Entity]:
        return [*self._sets.declarations, *self._entities.values()]

    def _assignments(self) -> list[DataAssignment]:
        return [*self._data, *self._sets.assignments.values()]

    def _variable(self, name: str, uses: list[s.Reference]) -> s.Variable:
        known, bounds = self._known.get(name), as_attributes(self._limits.pop(name, []))
        return s.Variable((known or uses[0]).at, name, known.indexing if known else None, bounds)

    def _declare_data(self, given: DataAssignment, is_array: bool) -> None:
        indexing = known.indexing if (known := self._known.get(given.name)) else None
        given = given if indexing else with_keys(given)
        self._data.append(given)
        self._entities[given.name] = self._sets.declaration(given, is_array, indexing)

    def _sets_of_subscripts(self) -> dict[str, s.Reference]:
        """For each variable that has subscripts, a set of them. It is filled later."""
        sets = {}
        for variable in self._variables:
            name, at = variable.name, variable.at
            width = next((len(u.subscripts) for u in self._uses[name] if u.subscripts), 0)
            if width and not variable.indexing:
                sets[name] = self._sets.declare(at, Members([np.zeros(0)] * width))
                if name not in self._whole:
                    variable.indexing = s.Braces(at, [sets[name]], None)
        return sets

    def _infer_shapes(self, start: StartShapes, as_used: Mapping[str, s.Reference]) -> list[str]:
        bare = {variable.name for variable in self._variables if variable.indexing is None}
        given: dict[str, Shape] = {}
        last_resort: dict[str, Shape] = {name: [as_used[name]] for name in bare & as_used.keys()}
        for name in sorted(bare):
            members = start.members.get(name)
            if members is None and len(self._variables) == 1:
                members = start.members.get("")
            if members is not None:
                is_firm = start.is_binding and members.size > 1
                shape = self._sets.shape(argument_place("start", name), members)
                (given if is_firm else last_resort)[name] = shape
            elif shape := self._shape_of_bounds(name):
                given[name] = shape
        has_arrays = any(self._entities[name].indexing for name in self._whole)
        parts = (node for formula in self._formulas for node in s.walk(formula))
        if not (bare and (given or last_resort or has_arrays or any(map(needs_array, parts)))):
            return []
        entities = {one.name: one for one in self._declarations()}
        inference = ShapeInference(self._formulas, entities, bare)
        inference.run(given, last_resort, start.numbers)
        for name in sorted(bare):
            _count_as_used(self._entities[name], self._uses[name])
        certain, doubts = {*start.members, *given}, inference.doubts(len(self._variables))
        return [note for name, note in doubts if name not in certain]

    def _shape_of_bounds(self, name: str) -> Shape:
        for attribute in self._entities[name].attributes:
            lengths, row = [], attribute.value
            if isinstance(row, s.Reference):
                return Dimensions(self._entities).index_sets(row.name)
            while isinstance(row, s.List) and row.items:
                lengths.append(len(row.items))
                row = row.items[0]
            if np.prod(lengths) > 1:
                return list(map(counted, lengths))
        return []

    def _line_up_bounds(self, variable: s.Variable, sides: Iterable[object]) -> None:
        """A bound with labels is data like any other array."""
        for attribute, side in zip(variable.attributes, sides, strict=False):
            if isinstance(side, Mapping) or (variable.name in self._whole and has_labels(side)):
                name = f"{'lower' if attribute.kind == '>=' else 'upper'} bounds of {variable.name}"
                for given in read_undeclared({name: side}, "bounds").values():
                    self._declare_data(given, is_array=True)
                    attribute.value = s.Reference(attribute.at, name, [])

    def _find_subscripts(self, as_used: Mapping[str, s.Reference]) -> None:
        over = [part for one in self._variables if one.indexing for part in one.indexing.items]
        if wanted := [name for name, members in as_used.items() if members in over]:
            draft = SymbolTable([*self._declarations(), *self._formulas])
            found = subscripts_used(Store(draft, self._assignments()), wanted)
            for name, members in found.items():
                self._sets.fill(as_used[name], members)

    def _bound_single_members(self) -> None:
        store = Store(SymbolTable(self._declarations()), self._assignments())
        for variable in self._variables:
            bound_members(variable, store.table(variable).members, self._limits)
        for name in self._limits:
            known = [variable.name for variable in self._variables]
            raise ModelError(f"bounds: the model has no variable '{name}'", suggest(name, known))


def _count_as_used(variable: s.Entity, uses: list[s.Reference]) -> None:
    """An array counts from 0 where the formulas do."""
    shape = variable.indexing.items if variable.indexing else []
    for use in uses:
        for place, (axis, part) in enumerate(zip(shape, use.subscripts, strict=False)):
            match axis, part.first if isinstance(part, s.Range) else part:
                case s.Range(first=s.Literal(value=1), last=s.Literal(value=n)), s.Literal(value=0):
                    shape[place] = counted(int(n), 0)


def _is_slice(subscript: s.Node, sets: Container[str | None]) -> bool:
    return isinstance(subscript, s.WholeAxis | s.Range | s.Braces) or plain_name(subscript) in sets
