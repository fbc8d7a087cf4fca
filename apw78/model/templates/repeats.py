"""When a model that is expanded again and again gets a template, and for which parameters."""

from threading import Lock
from typing import TYPE_CHECKING

import numpy as np

from apw78.model.data.assignment import DataAssignment
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.limits import deep_recursion

if TYPE_CHECKING:
    from apw78.model.templates.template import Template


class Repeats:
    """Shared by a model and its copies with other data. It holds one expansion and one template.

    A template costs a little more than an expansion, so the first is made only for the third.
    Each one that turns out to be of no use doubles the wait for the next.
    """

    def __init__(self) -> None:
        self._turn = Lock()
        self._latest: tuple[list[DataAssignment], Expansion] | None = None
        self._template: Template | None = None
        self._varied: set[str] = set()  # those of the last template that was of use
        self._wait, self._patience = 2, 1  # in expansions

    def note(self, given: list[DataAssignment], expansion: Expansion) -> None:
        """Of an expansion that was made without a template."""
        with self._turn:
            self._latest = given, expansion
            self._wait -= 1

    def from_template(
        self, symbol_table: SymbolTable, given: list[DataAssignment]
    ) -> "tuple[Template, Expansion] | None":
        if self._template is None and self._wait > 0:
            return None
        from apw78.model.templates.data import changed_names

        with self._turn, deep_recursion(), np.errstate(all="ignore"):
            assert self._latest
            (before, base), template, self._template = self._latest, self._template, None
            if template is None:
                varied = self._varied | changed_names(before, given)
                template = _template(symbol_table, before, varied, base)
            if template and (expansion := template.filled(given)):
                self._template, self._varied, self._patience = template, template.varied, 1
                return template, expansion
            # Perhaps a further parameter has begun to vary. If that was tried, start afresh.
            more = changed_names(before, given)
            self._varied = self._varied | more if self._patience == 1 else set()
            self._wait, self._patience = self._patience, 2 * self._patience
            return None


def _template(
    symbol_table: SymbolTable,
    given: list[DataAssignment],
    varied: set[str],
    base: Expansion,
) -> "Template | None":
    from apw78.model.templates.template import Template

    try:
        return Template(symbol_table, given, varied, base)
    except Exception:  # whatever a `Datum` was handed to may have refused it, in its own way
        return None
