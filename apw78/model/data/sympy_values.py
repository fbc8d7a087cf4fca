"""sympy's numbers, matrices and symbols, where a plain value or a name is expected."""

import sys
from collections.abc import Iterator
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


def plain_items(given: Any, option: str) -> Iterator[tuple[str, Any]]:
    """The names and values of a dict. A matrix of symbols stands for each of its entries."""
    for target, value in given.items():
        if not (is_sympy(target) and hasattr(target, "tolist")):
            yield str(target), plain_value(value)
            continue
        values = np.array(plain_value(value), object).ravel()
        if len(values) not in (1, len(target)):
            raise ModelError(
                f"{option} {target}: {len(target)} values are needed, not {len(values)}"
            )
        yield from zip(map(str, target), np.broadcast_to(values, len(target)), strict=True)
