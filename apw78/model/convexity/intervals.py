"""Interval arithmetic on arrays. An infinite end is never reached, so 0 times it is 0."""

from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats
from apw78.model.operations.record import Numbers


class Range(NamedTuple):
    lower: Floats
    upper: Floats

    @staticmethod
    def between(one: Floats, other: Floats) -> "Range":
        return Range(np.minimum(one, other), np.maximum(one, other))

    def plus(self, other: "Range") -> "Range":
        return Range(self.lower + other.lower, self.upper + other.upper)

    def scaled(self, factors: Numbers) -> "Range":
        return Range.between(_product(self.lower, factors), _product(self.upper, factors))

    def times(self, other: "Range") -> "Range":
        one, two = self.scaled(other.lower), self.scaled(other.upper)
        return Range(np.minimum(one.lower, two.lower), np.maximum(one.upper, two.upper))

    def size(self) -> "Range":
        """Of the absolute value."""
        least = np.maximum(np.maximum(self.lower, -self.upper), 0.0) + 0.0
        return Range(least, np.maximum(-self.lower, self.upper) + 0.0)

    def power(self, exponents: Numbers) -> "Range":
        """Where an exponent is not whole, the base must not be negative."""
        least, most = self.size()
        least, most = Range.between(least**exponents, most**exponents)
        flips = (exponents % 2 == 1) & (self.lower < 0)
        if not flips.any():
            return Range(least, most)
        is_negative = self.upper <= 0
        lower = np.where(is_negative | (exponents < 0), -most, self.lower**exponents)
        upper = np.where(is_negative, -least, np.where(exponents < 0, most, self.upper**exponents))
        return Range(np.where(flips, lower, least), np.where(flips, upper, most))

    def sine(self, quarter_turns: int = 0) -> "Range":
        """Of sin(x + quarter_turns·π/2), which is that derivative of the sine."""
        function = np.cos if quarter_turns % 2 else np.sin
        sign = -1.0 if quarter_turns % 4 >= 2 else 1.0
        ends = Range.between(sign * function(self.lower), sign * function(self.upper))
        first, last = (end / (2 * np.pi) + quarter_turns / 4 for end in self)
        has_trough, has_crest = (np.ceil(first - at) <= last - at for at in (0.75, 0.25))
        return Range(np.where(has_trough, -1.0, ends.lower), np.where(has_crest, 1.0, ends.upper))


def _product(one: Floats, other: Numbers) -> Floats:
    return np.where((one == 0) | (other == 0), 0.0, one * other)
