"""The `%%apw` cell magic of Jupyter."""

from collections.abc import Mapping
from keyword import iskeyword
from types import ModuleType
from typing import Any

from apw78.api.model import Model
from apw78.api.result import Result
from apw78.core.instance import Instance
from apw78.core.loading import instance_from_source, source_of
from apw78.core.wording import listed
from apw78.errors import ModelError
from apw78.model.data.objects import read_objects
from apw78.model.data.statements import assignments_in
from apw78.model.language import syntax as s

_USAGE = "Write %%apw [NAME] [DATA...] [--solve] [--relax], and the model on the lines below."


def register_magic(shell: Any) -> None:
    from IPython.core.error import UsageError
    from IPython.utils.process import arg_split

    def apw(line: str, cell: str) -> Model | Result:
        """%%apw [NAME] [DATA...] [--solve] [--relax]: read the cell as a model, and show it.

        With --solve it is solved, and the result is shown. NAME is given what is shown.
        Sets and parameters that get no value from the cell or from DATA take that of the
        notebook's variable of the same name.
        """
        words, hidden = [word.strip("'\"") for word in arg_split(line)], shell.user_ns_hidden
        variables = {
            name: value
            for name, value in shell.user_ns.items()
            if name not in hidden or hidden[name] is not value
        }
        try:
            name, value = _run_cell(words, cell, variables)
        except ModelError as error:  # a mistake in a model needs no Python traceback
            raise UsageError(str(error)) from None
        if name:
            shell.user_ns[name] = value
        return value

    # Without this mark IPython would evaluate {...} and $name in the line as Python.
    apw._ipython_magic_no_var_expand = True  # type: ignore[attr-defined]
    shell.register_magic_function(apw, "cell", "apw")


def _run_cell(
    words: list[str], cell: str, variables: Mapping[str, Any]
) -> tuple[str, Model | Result]:
    options = [word for word in words if word.startswith("-")]
    for option in options:
        if option not in ("--solve", "--relax"):
            raise ModelError(f"unknown option {option}", _USAGE)
    files = [word for word in words if word not in options]
    name = files.pop(0) if files and "." not in files[0] else ""
    if name and (not name.isidentifier() or iskeyword(name)):
        raise ModelError(f"'{name}' cannot be the name of a Python variable", _USAGE)
    written = instance_from_source(source_of(cell), files, relax="--relax" in options)
    model = Model.of(_with_variables(written, variables))
    model.index_map  # noqa: B018 (bad input shows in this cell, not at the first solve)
    return name, model.solve() if "--solve" in options else model


def _with_variables(model: Instance, variables: Mapping[str, Any]) -> Instance:
    values = {
        name: variables[name]
        for name in _open_names(model)
        if name in variables
        and not (callable(variables[name]) or isinstance(variables[name], ModuleType))
    }
    if not values:
        return model
    batch = read_objects(model.symbol_table, values, "the notebook's")
    batch.notes.append(f"The notebook's variables gave {listed(list(values))}.")
    return model.with_batch(batch)


def _open_names(model: Instance) -> list[str]:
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
