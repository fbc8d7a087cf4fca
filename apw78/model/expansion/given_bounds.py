"""The `bounds` of `apw78.solve`, as the attributes of declarations."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apw78.errors import ModelError
from apw78.model.data.labels import split_label
from apw78.model.data.members import Members
from apw78.model.expansion.index_sets import argument_place
from apw78.model.language import syntax as s
from apw78.model.language.source import Token

Bounds = Mapping[str, tuple[ArrayLike | None, ArrayLike | None]]
Sides = list[s.Node]  # the lower bound and the upper: each a number, or a list of them

_FROM_PAIRS = "For a pair for each member, as in scipy, write tuple(zip(*pairs))."


def sides_in(given: Bounds | None) -> Iterator[tuple[str, Sides]]:
    if given is not None and not isinstance(given, Mapping):
        raise ModelError("bounds must be a dict of name: (lower, upper)")
    for name, pair in (given or {}).items():
        at = argument_place(f"bounds[{name!r}]", str(name))
        try:
            both = zip(pair, (-math.inf, math.inf), strict=True)
            sides = [_numbers(at, side, unbounded) for side, unbounded in both]
        except (TypeError, ValueError):
            raise ModelError(
                f"bounds of '{name}' must be a pair of numbers or of arrays, not {pair!r}",
                _FROM_PAIRS
                if _is_list_of_pairs(pair)
                else "Write (0, None) for a lower bound alone.",
            ) from None
        yield str(name), sides


def doubtful_bounds(given: Bounds | None) -> list[str]:
    """scipy's two pairs for two members have the shape of ours, and another meaning."""
    return [
        f"The bounds of '{name}' are read as (lower bounds, upper bounds). {_FROM_PAIRS}"
        for name, pair in (given or {}).items()
        if _is_list_of_pairs(pair)
    ]


def _is_list_of_pairs(given: object) -> bool:
    return isinstance(given, list) and all(isinstance(p, tuple) and len(p) == 2 for p in given)


def _numbers(at: Token, given: Any, unbounded: float) -> s.Node:
    if isinstance(given, Mapping):  # it is lined up by its keys later
        return _numbers(at, list(given.values()), unbounded)
    if np.ndim(given):
        return s.List(at, [_numbers(at, item, unbounded) for item in given])
    return s.Literal(at, unbounded if given is None else float(given))


def as_attributes(sides: Sides) -> list[s.Attribute]:
    kinds = zip((">=", "<="), sides, strict=False)
    return [s.Attribute(side.at, kind, side) for kind, side in kinds]


def bound_members(variable: s.Variable, members: Members, limits: dict[str, Sides]) -> None:
    """Takes the bounds of single members, such as `x[3]`, out of `limits`."""
    keys = {
        text: key for text in limits for name, key in [split_label(text)] if name == variable.name
    }
    if not keys:
        return
    at, positions = variable.at, {key: row for row, key in enumerate(members.keys())}
    columns = [
        _entries(variable.value_of(kind) or s.Literal(at, unbounded), members.size)
        for kind, unbounded in ((">=", -math.inf), ("<=", math.inf))
    ]
    for text, key in keys.items():
        if key in positions and all(len(column) == members.size for column in columns):
            for column, side in zip(columns, limits.pop(text), strict=True):
                column[positions[key]] = side
    variable.attributes = as_attributes([s.List(at, column) for column in columns])


def _entries(node: s.Node, size: int) -> list[s.Node]:
    if isinstance(node, s.List):
        return [entry for item in node.items for entry in _entries(item, 1)]
    return [node] * size
