"""Operations for short vectors, on which numpy's own spend most of their time setting up.

For the same reason the solver's inner loops write `a.dot(b)`, which takes half as long as `a @ b`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apw78.arrays import Floats


def max_or_zero(vector: Floats) -> float:
    """The greatest entry, or 0 if that is more. NaN if any entry is."""
    value = vector.item(vector.argmax()) if vector.size else 0.0
    return 0.0 if value < 0 else value


def norm_inf(vector: Floats) -> float:
    """The infinity norm: the largest absolute value of an entry, or 0 if there is none."""
    return abs(vector.item(abs(vector).argmax())) if vector.size else 0.0


def any_true(vector: NDArray[Any]) -> bool:
    """Whether any entry is true, or not zero."""
    return len(vector.nonzero()[0]) > 0


def all_true(vector: NDArray[Any]) -> bool:
    return len(vector.nonzero()[0]) == len(vector)


def clip(vector: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.minimum(np.maximum(vector, lower), upper)


def all_finite(vector: Floats) -> bool:
    return not vector.size or math.isfinite(vector.item(abs(vector).argmax()))
