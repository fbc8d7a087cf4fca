"""sympy's numbers, matrices and symbols, where a plain value or a name is expected."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from apw78.errors import ModelError


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")  # nothing can be of its types before it is loaded
    return sympy is not None and isinstance(value, (sympy.Basic, sympy.MatrixBase, sympy.NDimArray))


def plain_value(value: Any) -> Any:
    """A real number as a float, a matrix as an array, and a column as a vector. All else stays."""
    if not is_sympy(value):
        return value
    if hasattr(value, "tolist"):
        entries = np.array(value.tolist(), object)
        entries = entries[:, 0] if entries.shape[1:] == (1,) else entries
        return np.array(np.frompyfunc(plain_value, 1, 1)(entries).tolist())
    is_real = getattr(value, "is_number", False) and value.is_extended_real
    return float(value) if is_real else value


def as_name(key: Any) -> Any:
    """The label of a symbol, or of a member such as `A[0, 1]`. All else stays."""
    if not is_sympy(key):
        return key
    text = str(key)
    return text.replace(", ", ",") if text.endswith("]") else text


def symbols_in(key: Any) -> list[Any] | None:
    """The entries of a matrix of symbols, row by row. None for any other key."""
    return list(key) if is_sympy(key) and hasattr(key, "tolist") else None


def shaped_as(matrix: Any, values: list[Any]) -> Any:
    """An array with a value for each entry of a matrix. A column gives a vector."""
    array = np.array(values)
    return array if matrix.shape[1:] == (1,) else array.reshape(*matrix.shape, *array.shape[1:])


def plain_items(given: Any, option: str) -> Iterator[tuple[str, Any]]:
    """The names and values of a dict. A matrix of symbols stands for each of its entries."""
    for target, value in given.items():
        if (symbols := symbols_in(target)) is None:
            yield str(as_name(target)), plain_value(value)
        else:
            yield from zip(map(str, symbols), _spread(value, symbols, option), strict=True)


def plain_bounds(given: Any) -> Any:
    """The same for pairs, or sympy's intervals. What is no pair stays, to be refused later."""
    if not isinstance(given, Mapping):
        return given
    found: dict[str, Any] = {}
    for target, pair in given.items():
        if is_sympy(pair) and getattr(pair, "is_Interval", False):
            pair = pair.start, pair.end
        if not isinstance(pair, tuple | list):
            found[str(target)] = pair
        elif (symbols := symbols_in(target)) is None:
            found[str(target)] = (list if type(pair) is list else tuple)(map(plain_value, pair))
        else:
            sides = [_spread(side, symbols, "bounds") for side in pair]
            found |= zip(map(str, symbols), zip(*sides, strict=True), strict=False)
    return found


def _spread(value: Any, symbols: list[Any], option: str) -> list[Any]:
    values = np.array(plain_value(value), object).ravel()
    if len(values) not in (1, len(symbols)):
        raise ModelError(f"{option} {symbols}: {len(symbols)} values are needed, not {len(values)}")
    return np.broadcast_to(values, len(symbols)).tolist()
