"""A model whose open names take the values of Python variables, as a notebook's cell does."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

from apw78.core.instance import Instance
from apw78.core.loading import FileName, instance_from_source
from apw78.core.wording import listed
from apw78.model.data.batch import Batch
from apw78.model.data.objects import is_single, read_objects, read_undeclared
from apw78.model.data.statements import assignments_in
from apw78.model.expansion.index_sets import IndexSets
from apw78.model.language import syntax as s
from apw78.model.language.lowering.free_names import free_references
from apw78.model.language.parser.statements import parse_model
from apw78.model.language.source import Source

_OWNER = "the notebook's"
_CONSTANTS = {"e": math.e, "pi": math.pi}


def instance_in_namespace(
    source: Source, data: Sequence[FileName], variables: Mapping[str, Any], relax: bool
) -> Instance:
    """What the text or its data says always wins."""
    variables = {
        name: value
        for name, value in variables.items()
        if not (callable(value) or isinstance(value, ModuleType))
    }
    statements, sets = parse_model(source), IndexSets()
    used = [name for name in _undeclared(statements) if name in variables]
    wanted = [name for name in used if name not in _CONSTANTS]
    if not (data or any(isinstance(statement, s.Data) for statement in statements)):
        wanted += (name for name in _shapeless(statements) if not is_single(variables.get(name)))
    shaped = read_undeclared({name: variables[name] for name in wanted}, _OWNER)
    declarations = [sets.declaration(given, is_array=True) for given in shaped.values()]
    model = instance_from_source(source, data, relax, [*sets.declarations, *declarations])
    model = model.with_batch(Batch([*shaped.values(), *sets.assignments.values()]))
    values = {name: variables[name] for name in _without_values(model) if name in variables}
    notes = [*_on_constants({name: variables[name] for name in used if name in _CONSTANTS})]
    if shaped or values:
        notes.insert(0, f"The notebook's variables gave {listed([*shaped, *values])}.")
    batch = read_objects(model.symbol_table, values, _OWNER)
    return model.with_batch(replace(batch, notes=[*batch.notes, *notes])) if notes else model


def _on_constants(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if not (isinstance(value, float) and value == _CONSTANTS[name]):
            yield f"'{name}' is the constant. For the notebook's variable, declare 'param {name}'."


def _undeclared(statements: Sequence[s.Node]) -> list[str]:
    """The names in use that are not declared. A bare word in a set is one of its members."""
    declarations = [one for one in statements if isinstance(one, s.Declaration)]
    known = {one.name for one in declarations}
    for one in declarations:
        members = one.value_of(":=", "=", "default") if isinstance(one, s.SetDeclaration) else None
        for item in members.items if isinstance(members, s.Braces) else ():
            parts = item.items if isinstance(item, s.Tuple) else [item]
            known.update(filter(None, map(s.plain_name, parts)))
    found = []
    for one in declarations:
        own = [word.text for word in one.arguments] if isinstance(one, s.Function) else []
        found += [use.name for use in free_references([one], _CONSTANTS) if use.name not in own]
    return [name for name in dict.fromkeys(found) if name not in known]


def _shapeless(statements: Sequence[s.Node]) -> Iterator[str]:
    for one in statements:
        if isinstance(one, s.Parameter) and not (one.indexing or one.attribute(":=", "=")):
            yield one.name


def _without_values(model: Instance) -> list[str]:
    """The sets and parameters that no formula, data statement or file gives a value."""
    symbol_table, assignments = model.symbol_table, model.assignments()
    for statement in symbol_table.statements:
        if isinstance(statement, s.Data):
            assignments += assignments_in(statement, symbol_table)
    given = {assignment.name for assignment in assignments}
    return [
        name
        for name, entity in symbol_table.entities.items()
        if not (isinstance(entity, s.Variable) or entity.attribute(":=", "=") or name in given)
    ]
