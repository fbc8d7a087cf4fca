"""A result as JSON or CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from apw78.model.data.members import spell
from apw78.model.expansion.names import Names

if TYPE_CHECKING:
    from apw78.core.solution import Solution

_FORMULA_STARTS = ("=", "+", "-", "@")
_CONSTRAINT_COLUMNS = ("slack", "violation", "multiplier", "shadow_price")
NUMERIC_COLUMNS = ("value", *_CONSTRAINT_COLUMNS)


def json_text(value: object) -> str:
    """Strict JSON: NaN or infinity here is a bug, and must not reach another program."""
    return json.dumps(value, allow_nan=False) + "\n"


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)
    return text.getvalue()


def csv_cell(value: object) -> str:
    """Numbers keep every digit. An apostrophe stops a spreadsheet from running text."""
    if isinstance(value, float):
        return "" if math.isnan(value) else spell(value)
    text = "" if value is None else str(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def solution_rows(solution: "Solution") -> Iterator[Sequence[object]]:
    """A header, then the objective, each variable, each constraint and each named expression."""
    index_map = solution.index_map
    kinds = index_map.variables, index_map.constraints, solution.expression_names
    blocks = [block for names in kinds for block in names.blocks.values()]
    width = max((block.members.dimension for block in blocks), default=0)
    keys = [f"key{position + 1}" for position in range(width)]
    yield ("name", "value", "kind", "family", *keys, *_CONSTRAINT_COLUMNS, "status")
    name, blank = index_map.objective_name or "objective", [None] * len(_CONSTRAINT_COLUMNS)
    yield (name, solution.objective, "objective", name, *[None] * width, *blank, solution.status)
    variables = _labelled(index_map.variables, width)
    held = index_map.without_integers(solution.outcome.bound_multipliers)
    at_bounds = zip(held.tolist(), index_map.bound_prices(held).tolist(), strict=True)
    for (label, *family), value, own in zip(variables, solution.x.tolist(), at_bounds, strict=True):
        prices = own if own[0] else (None, None)
        yield (label, value, "variable", *family, None, None, *prices, None)
    columns = (solution.constraint_columns[column].tolist() for column in _CONSTRAINT_COLUMNS)
    constraints = _labelled(index_map.constraints, width)
    for (label, *family), *values in zip(constraints, *columns, strict=True):
        yield (label, None, "constraint", *family, *values, None)
    expressions = _labelled(solution.expression_names, width)
    for (label, *family), value in zip(expressions, solution.expressions.values(), strict=True):
        yield (label, value, "expression", *family, *blank, None)


def _labelled(names: Names, width: int) -> Iterator[tuple[object, ...]]:
    for block in names.blocks.values():
        padding = [None] * (width - block.members.dimension)
        for label, key in zip(names.labels[block.positions], block.members.keys(), strict=True):
            yield (label, block.name, *key, *padding)
