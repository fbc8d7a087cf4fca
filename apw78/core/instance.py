"""A model together with its data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from apw78.core.index_map import IndexMap, with_named_values
from apw78.errors import ModelError
from apw78.model.convexity import Convexity, prove_convexity
from apw78.model.data.assignment import DataAssignment
from apw78.model.data.batch import Batch, stack, with_notes
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.expansion.stages import expand, prepare
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Data, Declaration
from apw78.model.limits import deep_recursion
from apw78.model.templates.repeats import Repeats

if TYPE_CHECKING:
    from apw78.model.templates.template import Template

# What reads the declarations, or else a model that arrives expanded and has none.
Origin = Callable[[], SymbolTable] | Expansion


class Instance:
    """It never changes, and pickles as its origin and data. Each stage runs when first needed.

    A copy with other data has the class of the original, so a `Model` stays one in any layer.
    """

    def __init__(
        self, name: str, origin: Origin, batches: Sequence[Batch] = (), relax: bool = False
    ) -> None:
        self.name = name
        self.relax = relax
        self.build_seconds = 0.0  # spent so far on reading and expanding
        self._origin = origin
        self._batches = list(batches)
        self._repeats = Repeats()
        self._template: Template | None = None  # that gave the expansion

    @classmethod
    def of(cls, other: "Instance") -> Self:
        """`other` as one of this class, with the stages that it has already been through."""
        same = cls.__new__(cls)
        vars(same).update(vars(other))
        return same

    def with_params(self, params: Any, option: str = "params") -> Self:
        """This model with other values for some sets and parameters.

        Args:
            params: A dict of names and values, a pandas data frame, or None for no change.
            option: What an error message calls `params`.

        >>> import apw78
        >>> model = apw78.parse("param a := 1; var x; minimize (x - a)^2")
        >>> round(model.with_params({"a": 4}).solve()["x"], 6)
        4.0
        """
        if params is None:
            return self
        from apw78.model.data.objects import is_frame, read_objects

        if is_frame(params):
            from apw78.model.data.frames import read_frame

            return self.with_batch(read_frame(self.symbol_table, params, option))
        return self.with_batch(read_objects(self.symbol_table, params, option))

    def with_start(self, start: Mapping[str, Any], option: str = "start") -> Self:
        """This model with other starting values.

        Args:
            start: A dict of values, by the name of a variable or of one member.
            option: What an error message calls `start`.

        >>> import apw78
        >>> model = apw78.parse("var x; minimize (x^2 - 1)^2")
        >>> round(model.with_start({"x": -2}).solve()["x"], 6)
        -1.0
        """
        if isinstance(given := self._origin, Expansion):
            x = with_named_values(given.variables, given.start, start)
            changed = type(self)(self.name, replace(given, start=x), relax=self.relax)
            changed.build_seconds = self.build_seconds
            return changed
        from apw78.model.data.objects import read_objects

        return self.with_batch(read_objects(self.symbol_table, start, option, variables=True))

    def with_batch(self, batch: Batch) -> Self:
        """This model with more data, which wins over what it has."""
        if not (batch.assignments or batch.extents or batch.notes):
            return self
        changed = type(self)(self.name, self._origin, stack(self._batches, batch), self.relax)
        changed.symbol_table, changed._repeats = self.symbol_table, self._repeats
        if "expansion" not in vars(self):  # still being put together
            changed.build_seconds = self.build_seconds
        return changed

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped, relaxed or left unused when the model and its data were read."""
        return (*self.expansion.notes, *self._data_notes)

    @property
    def _data_notes(self) -> list[str]:
        return [note for batch in self._batches for note in batch.notes]

    @property
    def has_declarations(self) -> bool:
        """Without them there are no formulas to show, and no parameters to change."""
        return not isinstance(self._origin, Expansion)

    @cached_property
    def symbol_table(self) -> SymbolTable:
        """The statements, and what they declare."""
        if isinstance(self._origin, Expansion):
            raise ModelError(
                f"{self.name} is already expanded: it has no parameters or formulas",
                "It can be checked and solved. For anything else, write the model in the language.",
            )
        began = perf_counter()
        symbol_table = self._origin()
        self.build_seconds += perf_counter() - began
        return symbol_table

    @cached_property
    def posed(self) -> SymbolTable:
        """The statements of the problem that commands such as `drop` and `objective` leave."""
        table = self.symbol_table
        if all(isinstance(statement, Declaration | Data) for statement in table.statements):
            return table
        with deep_recursion(), np.errstate(all="ignore"):
            return prepare(table, self.assignments())[0].symbol_table

    def assignments(self) -> list[DataAssignment]:
        """The data that came from outside the model's text, and the sets that it implies."""
        if not self._batches:  # a model without outside data starts sooner without its readers
            return []
        from apw78.model.data.implied import implied_assignments

        given = [assignment for batch in self._batches for assignment in batch.assignments]
        return [*implied_assignments(self.symbol_table, self._batches), *given]

    @cached_property
    def expansion(self) -> Expansion:
        """The model with its data put in."""
        if isinstance(self._origin, Expansion):
            return self._origin
        symbol_table, began = self.symbol_table, perf_counter()
        try:
            given = self.assignments()
            if found := self._repeats.from_template(symbol_table, given):
                self._template, expansion = found
            else:
                expansion = expand(symbol_table, given, relax=self.relax)
                self._repeats.note(given, expansion)
        except ModelError as error:
            raise with_notes(error, self._data_notes) from None
        self.build_seconds += perf_counter() - began
        return expansion

    @cached_property
    def convexity(self) -> Convexity:
        """Whether the model is proved convex, with its integers taken as continuous."""
        return self.shared_proof or prove_convexity(self.expansion)

    @cached_property
    def shared_proof(self) -> Convexity | None:
        """A proof of convexity that holds for other values too, and so costs little."""
        expansion = self.expansion
        return self._template.shared_proof(expansion) if self._template else None

    @cached_property
    def index_map(self) -> IndexMap:
        """What the solver's numbers stand for."""
        return IndexMap.of_expansion(self.expansion)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self._origin, self._batches, self.relax)
