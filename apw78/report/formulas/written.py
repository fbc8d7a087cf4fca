"""A model as its author wrote it, one formula for each statement."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import filterfalse

from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.dummies import typical_member
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import is_named_expression
from apw78.report.formulas.document import LONGEST_FORMULA, Formula
from apw78.report.formulas.matrices import in_matrix_notation

_MAX_FORMULAS = 40  # of each kind: a generated model may have many thousands


def written_model(symbol_table: SymbolTable) -> list[Formula]:
    objectives, constraints, functions, entities = [], [], [], []
    for written, lowered in zip(symbol_table.written, symbol_table.statements, strict=True):
        shown = partial(_shown, symbol_table, written is not lowered)
        match written:
            case s.Objective():
                name = [nodes.reference(written.name)] if written.name else []
                body = nodes.chain(s.Comparison, "=", [*name, shown(written.body)])
                objectives.append(Formula("maximize" if written.maximize else "minimize", [body]))
            case s.Constraint():
                label = f"{written.name}:"
                constraints.append(Formula(label, [shown(written.relation)], written.indexing))
            case s.Function():
                head = nodes.call(
                    written.name, *(nodes.reference(a.text) for a in written.arguments)
                )
                functions.append(Formula("where", [nodes.relation(head, "=", written.body)]))
            case s.Variable(indexing=None):
                parts = [replace(a, value=a.value and shown(a.value)) for a in written.attributes]
                entities.append(replace(written, attributes=parts))
            case s.Variable() if isinstance(lowered, s.Variable):
                # Its members have subscripts, so any arrays in it need them too.
                has_arrays = isinstance(lowered.indexing, s.ArrayIndexing)
                entities.append(lowered if has_arrays else written)
    named = [*functions, *definitions(symbol_table, entities)]
    groups = (constraints, named, list(_unknowns(symbol_table, entities)))
    return [*objectives[:1], *(formula for group in groups for formula in shortened(group))]


def _shown(symbol_table: SymbolTable, has_arrays: bool, formula: s.Node) -> s.Node:
    is_worthwhile = has_arrays and not nodes.is_longer(formula, LONGEST_FORMULA)
    return in_matrix_notation(symbol_table, formula) if is_worthwhile else formula


def shortened(formulas: list[Formula], most: int = _MAX_FORMULAS) -> list[Formula]:
    if len(formulas) <= most:
        return formulas
    return [*formulas[:most], Formula(f"and {len(formulas) - most:,} more", [])]


def definitions(symbol_table: SymbolTable, entities: Iterable[s.Entity]) -> Iterator[Formula]:
    """The named expressions."""
    for entity in entities:
        if is_named_expression(entity) and (value := entity.value_of("=")):
            member, indexing = typical_member(symbol_table, entity)
            yield Formula("where", [nodes.relation(member, "=", value)], indexing)


def _unknowns(symbol_table: SymbolTable, variables: Iterable[s.Variable]) -> Iterator[Formula]:
    for variable in filterfalse(is_named_expression, variables):
        member, indexing = typical_member(symbol_table, variable)
        lower, upper = variable.value_of(">="), variable.value_of("<=")
        bounded = nodes.chain(s.Comparison, "<=", [*filter(None, [lower, member, upper])])
        if lower and not upper:
            bounded = nodes.relation(member, ">=", lower)
        yield Formula("unknown", [bounded], indexing)
