"""The stages of an expansion, in their order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from apw78.errors import ModelError
from apw78.model.commands.control import Commands
from apw78.model.commands.workspace import Workspace
from apw78.model.data.assignment import DataAssignment
from apw78.model.data.statements import assignments_in
from apw78.model.expansion.constraints import expand_constraints
from apw78.model.expansion.doubts import doubtful_products
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.expansion.named_expressions import trace_named_expressions
from apw78.model.expansion.objective import objective_row
from apw78.model.expansion.suffixes import ModelState
from apw78.model.expansion.tracer import Tracer
from apw78.model.expansion.unknowns import integer_unknowns, place_unknowns, start_and_bounds
from apw78.model.graph.affine import Affine
from apw78.model.graph.recorder import Recorder
from apw78.model.language import syntax as s
from apw78.model.language.decoding import read_source
from apw78.model.language.parser.statements import parse_model
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.limits import deep_recursion
from apw78.process_state import paused_collection

_START_REMEDY = "A starting value is written with ':=', not '='."
_ONLY_FORMULAS = (
    " A 'var' with '=' is a formula, and leaves nothing to choose. To print such formulas, add"
    " 'display NAME;' and use 'apw78 run'."
)


def expand_file(path: str | Path, relax: bool = False) -> Expansion:
    return expand(SymbolTable(parse_model(read_source(path))), relax=relax)


def expand(
    symbol_table: SymbolTable, assignments: Sequence[DataAssignment] = (), relax: bool = False
) -> Expansion:
    """The model with its data put in. With `relax`, integer variables count as continuous."""
    # Once glibc has freed a block this large, it reuses the memory of numpy's temporaries instead
    # of asking the system for new pages each time. That is a fifth of a large model's build.
    np.empty(30 * 2**20, np.uint8)
    with paused_collection(), deep_recursion(), np.errstate(all="ignore"):
        return expand_prepared(*prepare(symbol_table, assignments), relax)


def with_data(symbol_table: SymbolTable, assignments: Sequence[DataAssignment]) -> ModelState:
    """The values of everything before any command has run."""
    data = [statement for statement in symbol_table.statements if isinstance(statement, s.Data)]
    written = [
        assignment for statement in data for assignment in assignments_in(statement, symbol_table)
    ]
    return ModelState(symbol_table, [*written, *assignments])


def prepare(
    symbol_table: SymbolTable, assignments: Sequence[DataAssignment]
) -> tuple[Workspace, list[str]]:
    """The values once the commands have run, and notes on those.

    The symbol table of the values is that of the problem which the commands have left.
    """
    store = with_data(symbol_table, assignments)
    commands = Commands(store)
    commands.run()
    # Wrong data is refused even where the model happens not to use it.
    for name, entity in symbol_table.entities.items():
        if store.assignments(name):
            store.table(entity)
    return store, commands.notes


def expand_prepared(store: Workspace, notes: list[str], relax: bool) -> Expansion:
    statements = store.symbol_table.statements
    variables = place_unknowns(store)
    integers, relaxed = integer_unknowns(variables, store, relax)
    notes = notes + relaxed
    constants = _variables_set_to_numbers(store.symbol_table)
    notes += [
        f"{c.at.place}: warning: '{c.name}' is a constant. {_START_REMEDY}" for c in constants
    ]
    notes += doubtful_products(store.symbol_table)
    recorder = Recorder(variables.size)
    tracer = Tracer(store, variables, recorder)
    start, lower, upper = start_and_bounds(variables, store, tracer)
    objectives = [statement for statement in statements if isinstance(statement, s.Objective)]
    objective = objectives[0] if objectives else None
    if len(objectives) > 1:
        notes.append(f"{objectives[1].at.place}: warning: only the first objective is used.")
    first_row = objective_row(objective, tracer)
    if any(isinstance(one, s.Constraint) and one.starting_multiplier for one in statements):
        notes.append("The starting multipliers that the constraints give are not used.")
    constraints, rows, constraint_rows = expand_constraints(tracer)
    if not variables.size:
        refuse = statements[0].at.error if statements else ModelError
        remedy = _START_REMEDY if constants else "Declare one with 'var x'."
        if not constants and any(map(s.is_named_expression, store.symbol_table.entities.values())):
            remedy += _ONLY_FORMULAS
        raise refuse("the model has no variables", remedy)
    return Expansion(
        variables=variables,
        constraints=constraints,
        rows=rows,
        start=start,
        lower=lower,
        upper=upper,
        objective_name=objective.name if objective else None,
        maximize=bool(objective and objective.maximize),
        graph=recorder.graph(Affine.stack([first_row, constraint_rows])),
        notes=tuple(notes),
        integers=integers,
        expressions=trace_named_expressions(tracer, recorder),
    )


def _variables_set_to_numbers(symbol_table: SymbolTable) -> list[s.Entity]:
    """`var x = 3` is a named expression, though its author is likely to mean a start."""

    def is_number(node: s.Node | None) -> bool:
        return isinstance(node.operand if isinstance(node, s.Negation) else node, s.Literal)

    variables = (entity for entity in symbol_table.entities.values() if type(entity) is s.Variable)
    return [variable for variable in variables if is_number(variable.value_of("="))]
