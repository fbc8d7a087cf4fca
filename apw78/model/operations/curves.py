"""Tables as piecewise polynomials, for `interp` and `spline`.

A slot holds one number, so an element finds its table by a *key*, which follows from the table's
contents. A key is good for as long as something holds the `Curves`, as each graph does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from apw78.arrays import Floats, Indices
from apw78.model.operations.record import Numbers

_BY_KEY: WeakValueDictionary[int, "Curves"] = WeakValueDictionary()
_LARGEST = np.finfo(float).max


@dataclass(frozen=True, eq=False)
class Curves:
    """Several tables, end to end. One of n knots has n + 1 pieces, since two lie beyond its ends.

    So the piece that starts at knot k of them all is number k + 1 + `owners[k]`.
    """

    key: int
    owners: Indices  # the curve of each knot
    knots: Floats
    coefficients: Floats  # [power, piece], of the distance from the piece's origin

    @staticmethod
    def of(owners: Indices, knots: Floats, coefficients: Floats) -> "Curves":
        from hashlib import sha256

        contents = b"".join(part.tobytes() for part in (owners, knots, coefficients))
        key = int.from_bytes(sha256(contents).digest()[:6])
        return _BY_KEY.setdefault(key, Curves(key, owners, knots, coefficients))

    @staticmethod
    def with_key(key: Numbers) -> "Curves":
        return _BY_KEY[int(key)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Curves.of, (self.owners, self.knots, self.coefficients)

    @cached_property
    def origins(self) -> Floats:
        """Of each piece: the knot at which it starts, or else the first."""
        firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        return np.insert(self.knots, firsts, self.knots[firsts])

    @cached_property
    def _edges(self) -> NDArray[np.complex128]:
        """The last knot belongs to the piece before it, so that a bound there has a slope."""
        is_last = np.diff(self.owners, append=-1) != 0
        return _pairs(self.owners, np.where(is_last, np.nextafter(self.knots, np.inf), self.knots))

    def pieces_at(self, x: Numbers, curves: Numbers) -> Indices:
        x = np.where(np.isnan(x), 0.0, x)
        return np.searchsorted(self._edges, _pairs(curves, x), "right") + np.intp(curves)

    def on(self, pieces: Indices, x: Numbers, order: int = 0) -> Floats:
        """A derivative of the polynomials of these pieces."""
        distance = np.clip(x - self.origins[pieces], -_LARGEST, _LARGEST)
        value = 0 * distance
        for row in _differentiated(self.coefficients[:, pieces], order)[::-1]:
            value = value * distance + row
        return value

    def derivative(self, order: int) -> "Curves":
        return Curves.of(self.owners, self.knots, _differentiated(self.coefficients, order))


def straight_lines(owners: Indices, xs: Floats, ys: Floats) -> Curves:
    """Level beyond the ends."""
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    slopes = np.insert(np.append(_slopes(owners, xs, ys), 0.0), firsts, 0.0)
    return Curves.of(owners, xs, np.array([np.insert(ys, firsts, ys[firsts]), slopes]))


def cubic_splines(owners: Indices, xs: Floats, ys: Floats) -> Curves:
    """With the not-a-knot condition. The first and the last cubic go on beyond the ends."""
    cuts, parts = np.flatnonzero(np.diff(owners)) + 1, []
    for x, y in zip(np.split(xs, cuts), np.split(ys, cuts), strict=True):
        widths = np.diff(x)
        chords = np.diff(y) / widths
        second = _second_derivatives(widths, chords)
        third = np.diff(second) / widths
        first = chords - widths * (2 * second[:-1] + second[1:]) / 6
        last = chords[-1] + widths[-1] * (second[-2] + 2 * second[-1]) / 6
        rows = np.array([y, np.append(first, last), second / 2, np.append(third, third[-1]) / 6])
        parts += [rows[:, :1], rows]
    return Curves.of(owners, xs, np.hstack(parts))


def value(x: Numbers, keys: Numbers, curves: Numbers, order: Numbers = 0) -> Numbers:
    """The order is one number."""
    x, keys, curves = np.broadcast_arrays(x, keys, curves)
    found = np.empty(x.shape)
    for key in np.unique(keys):
        own, table = keys == key, Curves.with_key(key)
        found[own] = table.on(table.pieces_at(x[own], curves[own]), x[own], int(np.max(order)))
    return found[()]


def remainder(
    x: Numbers, keys: Numbers, curves: Numbers, first: Numbers, last: Numbers, order: Numbers = 0
) -> Numbers:
    """What a curve has more than its pieces from `first` to `last`, if those went on for ever."""
    x, keys, curves, first, last = np.broadcast_arrays(x, keys, curves, first, last)
    found = np.array(value(x, keys, curves, order))
    for key in np.unique(keys):
        own, table = keys == key, Curves.with_key(key)
        pieces = np.clip(table.pieces_at(x[own], curves[own]), first[own], last[own])
        found[own] -= table.on(pieces.astype(np.intp), x[own], int(np.max(order)))
    return found[()]


def _pairs(first: Numbers | Indices, second: Numbers) -> NDArray[np.complex128]:
    """numpy orders complex numbers by the real part and then by the other."""
    pairs = np.empty(np.shape(second), complex)
    pairs.real, pairs.imag = first, second
    return pairs


def _differentiated(coefficients: Floats, order: int) -> Floats:
    for _ in range(order):
        coefficients = coefficients[1:] * np.arange(1, len(coefficients))[:, None]
    return coefficients


@np.errstate(all="ignore")
def _slopes(owners: Indices, xs: Floats, ys: Floats) -> Floats:
    return np.where(np.diff(owners) == 0, np.diff(ys) / np.diff(xs), 0.0)


def _second_derivatives(widths: Floats, chords: Floats) -> Floats:
    """At the knots of one spline, from the tridiagonal system for the inner ones."""
    if len(widths) < 3:  # a line or a parabola
        return np.full(len(widths) + 1, 2 * (chords[-1] - chords[0]) / widths.sum())
    below, above = widths[:-1].tolist(), widths[1:].tolist()
    diagonal, right = (2 * (widths[:-1] + widths[1:])).tolist(), (6 * np.diff(chords)).tolist()
    # The third derivative does not jump at the second knot or at the last but one.
    start, end = widths[0] / widths[1], widths[-1] / widths[-2]
    diagonal[0], above[0] = diagonal[0] + widths[0] * (1 + start), above[0] - widths[0] * start
    diagonal[-1], below[-1] = diagonal[-1] + widths[-1] * (1 + end), below[-1] - widths[-1] * end
    for k in range(1, len(right)):
        factor = below[k] / diagonal[k - 1]
        diagonal[k] -= factor * above[k - 1]
        right[k] -= factor * right[k - 1]
    inner = [right[-1] / diagonal[-1]]
    for k in reversed(range(len(right) - 1)):
        inner.append((right[k] - above[k] * inner[-1]) / diagonal[k])
    inner.reverse()
    first = inner[0] + start * (inner[0] - inner[1])
    return np.array([first, *inner, inner[-1] + end * (inner[-1] - inner[-2])])
