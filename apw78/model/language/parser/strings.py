"""An objective and constraints that are given as separate strings, to syntax trees."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from apw78.errors import ModelError
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.decoding import source_from_text
from apw78.model.language.parser.relations import numbered
from apw78.model.language.parser.statements import parse_phrase

_TWO_CONSTRAINTS = re.compile(r"[=≤≥][^;\n=≤≥]*+[;\n][^=≤≥]*+[=≤≥]")

# Makes the "expression", or the list for a "constraint", of an argument that is no string.
Reader = Callable[[str, object, str], Any]


def refuse(argument: str, given: object, rule: str) -> Any:
    remedy = "In sympy, write Eq(left, right) for left == right." * isinstance(given, bool)
    if callable(given):
        remedy = "For a Python function, give scipy.optimize.minimize method=apw78.scipy_method."
    kind = type(given).__name__
    raise ModelError(
        f"{argument} must be a string or from sympy, not a value of type {kind}", remedy
    )


def parse_formulas(
    minimize: str | None,
    maximize: str | None,
    subject_to: str | Iterable[str] | Mapping[str, str] | None,
    other: Reader = refuse,
) -> list[s.Declaration]:
    """The objective, if there is one, and then the constraints. A mapping gives their names."""
    return [*_objective(minimize, maximize, other), *_constraints(subject_to, other)]


def _objective(
    minimize: str | None, maximize: str | None, other: Reader
) -> Iterator[s.Declaration]:
    if minimize is not None and maximize is not None:
        raise ModelError("give either minimize or maximize, not both")
    for argument, text in (("minimize", minimize), ("maximize", maximize)):
        if text is not None:
            yield nodes.objective(
                _parse(argument, text, "expression", other), argument == "maximize"
            )


def _constraints(given: object, other: Reader) -> Iterator[s.Declaration]:
    if isinstance(given, Mapping):
        for key, text in given.items():
            argument, name = f"subject_to[{key!r}]", str(key)
            constraints = _constraints_in(argument, text, other)
            family, brace, indexing = name.partition("{")
            if brace and constraints[0].indexing is None:
                (head,) = _constraints_in(argument, f"{brace}{indexing}: 0 = 0", other)
                name = family.strip()
                constraints = [replace(one, indexing=head.indexing) for one in constraints]
            for own, one in zip(numbered(name, len(constraints)), constraints, strict=True):
                yield replace(one, name=own)
    elif given is not None:
        texts = given if hasattr(given, "__iter__") and not isinstance(given, str) else [given]
        for position, text in enumerate(texts):
            yield from _constraints_in(f"subject_to[{position}]", text, other)


def _constraints_in(argument: str, text: object, other: Reader) -> list[s.Constraint]:
    try:
        return _parse(argument, text, "constraint", other)
    except ModelError as error:
        if not (isinstance(text, str) and _TWO_CONSTRAINTS.search(text)):
            raise
        remedy = f"{error.remedy} Several constraints go in a list, one to a string.".lstrip()
        place = error.file, error.line, error.column, error.excerpt
        raise ModelError(error.cause, remedy, *place) from None


def _parse(argument: str, text: object, rule: str, other: Reader) -> Any:
    if not isinstance(text, str):
        return other(argument, text, rule)
    return parse_phrase(source_from_text(f"<{argument}>", text.rstrip().removesuffix(";")), rule)
