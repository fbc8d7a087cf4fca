"""The points of a sweep, and the order in which they hand on their solutions."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from apw78.errors import ModelError
from apw78.model.data.labels import split_label
from apw78.model.data.members import label
from apw78.model.data.numerals import plain_number
from apw78.model.data.sympy_values import plain_value
from apw78.model.interpreter.calculator import numbers_in

MAX_POINTS = 1_000_000
_FORMS = "Write NAME=FROM:TO:COUNT, such as price=1:5:9, or a list, such as price=1,2,5."


@dataclass(frozen=True)
class Grid:
    """Every combination of the values. The last parameter changes fastest, along a line."""

    names: tuple[str, ...]
    axes: tuple[tuple[float, ...], ...]

    @cached_property
    def size(self) -> int:
        return math.prod(map(len, self.axes))

    def values(self, index: int) -> dict[str, float]:
        found = []
        for axis in reversed(self.axes):
            index, step = divmod(index, len(axis))
            found.append(axis[step])
        return dict(zip(self.names, reversed(found), strict=True))

    def starts_line(self, index: int) -> bool:
        return index % len(self.axes[-1]) == 0

    def successors(self, index: int) -> list[int]:
        """The points that start from this one's solution.

        A line is cut into stretches, and the first point of each also starts the next stretch.
        So stretches run side by side, and yet which point starts which depends on the grid alone.
        """
        line, stretch = len(self.axes[-1]), math.isqrt(self.size - 1) + 1
        along = index % line
        successors = [index + 1] if (along + 1) % stretch and along + 1 < line else []
        if along % stretch == 0 and along + stretch < line:
            successors.append(index + stretch)
        if along == 0 and index + line < self.size:
            successors.append(index + line)
        return successors


def grid_of(vary: Any, option: str = "vary") -> Grid:
    """From a dict of names and values, or from pairs of them."""
    pairs = list(vary.items()) if isinstance(vary, Mapping) else vary
    if not (isinstance(pairs, list) and pairs and all(type(pair) is tuple for pair in pairs)):
        raise ModelError(f"{option} must be a dict of parameters and their values")
    names = tuple(label(*split_label(str(name))) for name, _ in pairs)
    for position, name in enumerate(names):
        for other in names[:position]:
            if other == name or other == split_label(name)[0] or name == split_label(other)[0]:
                raise ModelError(f"{option} {name}: this parameter is varied twice")
    grid = Grid(names, tuple(_axis(f"{option} {name}", values) for name, values in pairs))
    if grid.size > MAX_POINTS:
        raise ModelError(f"{option}: {grid.size:,} points are over the limit of {MAX_POINTS:,}")
    return grid


def _axis(place: str, given: Any) -> tuple[float, ...]:
    if isinstance(given, str):
        return _parse(f"{place}={given}", given)
    if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        raise ModelError(f"{place}: a list of numbers is needed, not {given!r}")
    values: list[float] = []
    for value in map(plain_value, given):
        if not isinstance(value, Real) or value != value:
            raise ModelError(f"{place}: {value!r} is not a number")
        if len(values) == MAX_POINTS:
            raise ModelError(f"{place}: the limit is {MAX_POINTS:,} values")
        values.append(float(value))
    if not values:
        raise ModelError(f"{place}: there are no values")
    return tuple(values)


def _parse(place: str, text: str) -> tuple[float, ...]:
    is_range = ":" in text
    words = [word.strip() for word in text.strip("[]{} ").split(":" if is_range else ",")]
    numbers = []
    for word in words:
        if (number := plain_number(word)) is None:
            number = numbers_in(word)
        if not isinstance(number, float):
            raise ModelError(f"{place}: '{word}' is not a number", _FORMS)
        numbers.append(number)
    if not is_range:
        return tuple(numbers)
    if len(numbers) != 3 or not math.isfinite(numbers[1] - numbers[0]):
        raise ModelError(f"{place}: a range is two finite ends and a count", _FORMS)
    first, last, count = numbers
    if not (count.is_integer() and (1 if first == last else 2) <= count <= MAX_POINTS):
        cause = f"{place}: COUNT is the number of points, from 2 to {MAX_POINTS:,}"
        raise ModelError(cause, "It is not the step: 0:1:11 gives 0, 0.1, ..., 1.")
    return _tidy(first, last, int(count))


def _tidy(first: float, last: float, count: int) -> tuple[float, ...]:
    """0:1:11 holds 0.3, and not 0.30000000000000004."""
    if first == last:
        return (first,) * count
    decimals = 14 - math.floor(math.log10(max(abs(first), abs(last))))
    inner = np.linspace(first, last, count)[1:-1].tolist()
    return (first, *(round(value, decimals) + 0.0 for value in inner), last)
