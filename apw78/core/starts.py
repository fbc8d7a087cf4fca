"""What `start=` may be: values by name, a vector, or an earlier result matched by name."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from apw78.arrays import Floats
from apw78.core.index_map import IndexMap
from apw78.core.instance import Instance
from apw78.core.solution import FORMAT, Solution
from apw78.core.warm_start import WarmStart
from apw78.errors import ModelError
from apw78.model.expansion.names import Names
from apw78.model.language.decoding import read_source
from apw78.solver.outcome import Status

_Model = TypeVar("_Model", bound=Instance)
# After these the multipliers have run away, or mean nothing.
_FAILURES = (Status.INFEASIBLE, Status.UNBOUNDED, Status.EVALUATION_ERROR)


def starting_from(model: _Model, start: Any) -> tuple[_Model, WarmStart | None]:
    """Values by name go into the model, since other starting values may be defined from them."""
    if is_by_name(start):
        return model.with_start(start), None
    if start is None:
        return model, None
    return model, warm_start(start, model.index_map, model.expansion.start)


def is_by_name(start: object) -> bool:
    return hasattr(start, "items") and not _is_saved_result(start)


def _is_saved_result(start: object) -> bool:
    return isinstance(start, Mapping) and isinstance(start.get("status"), str)


def read_saved_result(path: str | Path) -> dict[str, Any]:
    source = read_source(path)
    try:
        saved = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(error.pos, f"this is not JSON: {error.msg.lower()}") from None
    except (RecursionError, ValueError):
        saved = None
    if not _is_saved_result(saved):
        raise source.error(0, "this is no saved result", "`apw78 solve --json` writes one.")
    return saved


def warm_start(start: Any, index_map: IndexMap, default: Floats) -> WarmStart:
    """From a result, a saved one or a vector. Unknowns that it lacks keep their `default`."""
    if isinstance(start, str | Path):
        start = read_saved_result(start)
    if isinstance(start, Solution):
        x = _by_family(start.index_map.variables, start.x, index_map.variables)
        old_prices = start.index_map.shadow_prices(start.outcome.multipliers)
        prices = _by_family(start.index_map.constraints, old_prices, index_map.constraints)
    elif _is_saved_result(start):
        x, prices = _from_saved(start, index_map)
    else:
        return WarmStart(_vector(start, index_map.variables.size))
    if len(x) and np.isnan(x).all():
        raise ModelError("start: this result has a value for no variable of the model")
    x = np.where(np.isfinite(x), np.clip(x, index_map.lower, index_map.upper), default)
    if (start.status if isinstance(start, Solution) else start["status"]) in _FAILURES:
        return WarmStart(x)
    return WarmStart(x, index_map.row_multipliers(np.where(np.isfinite(prices), prices, 0.0)))


def _by_family(old: Names, values: Floats, new: Names) -> Floats:
    """`values` at their new positions, and NaN elsewhere."""
    if old is new:
        return values
    moved = np.full(new.size, np.nan)
    for name, block in new.blocks.items():
        before = old.blocks.get(name)
        if before is None or before.members.dimension != block.members.dimension:
            continue
        if not block.members.dimension:
            moved[block.first] = values[before.first]
        elif before.members.size and block.members.size:
            found = before.members.locate(block.members.columns)
            moved[block.positions] = np.where(found >= 0, values[before.positions][found], np.nan)
    return moved


def _from_saved(saved: Mapping[str, Any], index_map: IndexMap) -> tuple[Floats, Floats]:
    if saved.get("format", FORMAT) not in range(1, FORMAT + 1):
        cause = f"start: this result has format {saved['format']!r}, which is not known here"
        raise ModelError(cause, "If a later version of apw78 wrote it, upgrade.")
    try:
        variables, constraints = saved["variables"], saved.get("constraints", {})
        x = [_float_or_nan(variables.get(name)) for name in index_map.variables.labels]
        rows = (constraints.get(name, {}) for name in index_map.constraints.labels)
        prices = [_float_or_nan(row.get("shadow_price")) for row in rows]
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise ModelError("start: this saved result is damaged") from None
    return np.array(x), np.array(prices)


def _float_or_nan(value: Any) -> float:
    return np.nan if value is None else float(value)


def _vector(start: Any, size: int) -> Floats:
    try:
        x = np.array(start, dtype=float).ravel()
    except (TypeError, ValueError):
        x = None
    if x is None or len(x) != size or not np.isfinite(x).all():
        raise ModelError(f"start must be a dict of names, a result, or {size} finite numbers")
    return x
