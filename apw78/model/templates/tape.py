"""The arithmetic that a trace does on varied data, kept to be done again on other values."""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from apw78.arrays import Floats, Indices

ONE = -1  # in place of a node: the number 1, whose multiples are constants


class Unfit(Exception):
    """The data decides more than the numbers in the graph."""


class Datum:
    """A number, or one for each row, that will be different next time.

    It passes for `Numbers` where those are only added and multiplied. Any other use could depend
    on its value, and raises.
    """

    __array_ufunc__ = None  # an array then leaves its operators to ours

    def __init__(self, tape: "Tape", register: int, value: Any) -> None:
        self._tape, self.register, self.value = tape, register, value

    def __add__(self, other: Any) -> "Datum":
        return self._tape.apply(operator.add, self, other)

    def __mul__(self, other: Any) -> "Datum":
        return self._tape.apply(operator.mul, self, other)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise Unfit

    __radd__, __rmul__ = __add__, __mul__
    __array__ = __bool__ = __eq__ = __ne__ = __float__ = _refuse


class Tape:
    """It also defines *multiples*: nodes that stand for another node times a datum.

    With them, a row whose coefficients are varied data is a row of plain numbers.
    """

    def __init__(self, source: object) -> None:
        self.source = Datum(self, 0, source)  # from which the first data are read
        self._steps: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self._multiples: list[tuple[int | Indices, int | Indices, Datum]] = []

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Datum:
        value = function(*[one.value if type(one) is Datum else one for one in arguments])
        self._steps.append((function, arguments))
        return Datum(self, len(self._steps), value)

    def keep(self, outline: Callable[..., object], *arguments: Any) -> None:
        """Other values are unfit unless this function gives the same for them."""
        found = self.apply(outline, *arguments)
        self.apply(_require_same, found, found.value)

    def define(self, multiples: int | Indices, of: int | Indices, factor: Datum) -> None:
        self._multiples.append((multiples, of, factor))

    def roots(self, nodes: int) -> Indices:
        """For each node, the real one of which it is a multiple, or `ONE`, or else itself."""
        roots = np.append(np.arange(nodes), ONE)
        for multiples, of, _ in self._multiples:
            roots[multiples] = roots[of]
        return roots

    def factors(self, source: object, nodes: int) -> Floats:
        """For each node, how many times its root it is, with the data of this source."""
        values: list[Any] = [source]
        for function, arguments in self._steps:
            values.append(
                function(*[values[a.register] if type(a) is Datum else a for a in arguments])
            )
        factors = np.ones(nodes + 1)
        for multiples, of, factor in self._multiples:
            factors[multiples] = factors[of] * values[factor.register]
        return factors


def _require_same(found: object, expected: object) -> None:
    if found != expected:
        raise Unfit
