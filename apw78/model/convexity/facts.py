"""What is known of some functions over the bounds, and what follows for sums of them.

Products and powers are judged by *power concavity*. A function g >= 0 is α-concave if g^α/α is
concave, or log g for α = 0. The larger α, the stronger the claim: 1 says that g is concave, and -1
that 1/g is convex. Norms, log-sum-exp, x²/y and Cobb-Douglas products all follow from three rules:

    g^p, for p > 0                        is α/p-concave
    g·h, if α + β >= 0                    is 1/(1/α + 1/β)-concave, by Hölder's inequality
    g + h, if α >= 1; 1/(1/g + 1/h),      keep the smaller α, by Minkowski's inequality
    if α >= -1
"""

from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.convexity.intervals import Range
from apw78.model.graph.affine import Affine

ROUNDING = 1e-14  # relative: exponents such as 0.1, 0.2 and 0.7 add up to 1


class Facts(NamedTuple):
    """Each has an entry for each function f, and holds wherever f is defined."""

    lower: Floats
    upper: Floats
    convex: Mask
    concave: Mask
    concavity: Floats  # |f| is α-concave with this α, which is -inf if nothing is known
    inverse_concavity: Floats  # the same for 1/|f|

    @staticmethod
    def of(ends: Range, convex: Mask | None = None, concave: Mask | None = None) -> "Facts":
        no, nothing = np.zeros(len(ends.lower), bool), np.full(len(ends.lower), -np.inf)
        convex, concave = (no if flags is None else flags for flags in (convex, concave))
        return Facts(*ends, convex, concave, nothing, nothing)

    @staticmethod
    def affine(ends: Range) -> "Facts":
        yes, is_constant = np.ones(len(ends.lower), bool), ends.lower == ends.upper
        concavity = np.where((ends.lower >= 0) | (ends.upper <= 0), 1.0, -np.inf)
        concavity[is_constant] = np.inf
        return Facts(*ends, yes, yes, concavity, np.where(is_constant, np.inf, -1.0))

    @property
    def range(self) -> Range:
        return Range(self.lower, self.upper)

    @property
    def is_constant(self) -> Mask:
        return self.lower == self.upper

    def take(self, chosen: Indices | slice) -> "Facts":
        lower, upper, convex, concave, concavity, inverse = self
        return Facts(
            lower[chosen],
            upper[chosen],
            convex[chosen],
            concave[chosen],
            concavity[chosen],
            inverse[chosen],
        )

    def where(self, chosen: Mask, other: "Facts") -> "Facts":
        return Facts._make(np.where(chosen, *both) for both in zip(self, other, strict=True))

    def scaled(self, factors: Floats) -> "Facts":
        is_negative = factors < 0
        convex = np.where(is_negative, self.concave, self.convex)
        concave = np.where(is_negative, self.convex, self.concave)
        return Facts(*self.range.scaled(factors), convex, concave, *self[4:])

    def completed(self) -> "Facts":
        """With what the curvature says of the power concavity, and the other way round."""
        lower, upper = np.fmax(self.lower, -np.inf), np.fmin(self.upper, np.inf)
        positive, negative = lower >= 0, upper <= 0
        caves = (self.concavity >= 1 - ROUNDING) | positive & self.concave | negative & self.convex
        bulges = (self.inverse_concavity >= -1 - ROUNDING) | self.convex & self.concave
        bulges |= positive & self.convex | negative & self.concave
        return Facts(
            lower,
            upper,
            self.convex | positive & bulges | negative & caves,
            self.concave | positive & caves | negative & bulges,
            np.fmax(self.concavity, np.where(caves, 1.0, -np.inf)),
            np.fmax(self.inverse_concavity, np.where(bulges, -1.0, -np.inf)),
        )


def everywhere(rows: Affine, holds: Mask) -> Mask:
    """For each row, whether this holds of all its terms."""
    return np.bincount(rows.rows[~holds], minlength=rows.size) == 0


def term_curvatures(rows: Affine, nodes: Facts) -> tuple[Mask, Mask]:
    """Which terms are convex, and which concave."""
    is_added, convex, concave = rows.coefficients > 0, nodes.convex, nodes.concave
    convex, concave = convex[rows.nodes], concave[rows.nodes]
    return np.where(is_added, convex, concave), np.where(is_added, concave, convex)


def term_ranges(rows: Affine, nodes: Facts) -> Range:
    ends = nodes.lower[rows.nodes], nodes.upper[rows.nodes]
    return Range.between(rows.coefficients * ends[0], rows.coefficients * ends[1])


def summed(rows: Affine, terms: Range) -> Range:
    return Range._make(rows.constants + np.bincount(rows.rows, end, rows.size) for end in terms)


def of_rows(rows: Affine, nodes: Facts) -> Facts:
    terms, (convex, concave) = term_ranges(rows, nodes), term_curvatures(rows, nodes)
    has_one_sign = everywhere(rows, terms.lower >= 0) & (rows.constants >= 0)
    has_one_sign |= everywhere(rows, terms.upper <= 0) & (rows.constants <= 0)
    is_multiple = rows.widths + (rows.constants != 0) <= 1

    def least(concavity: Floats, limit: float) -> Floats:
        found = np.full(rows.size, np.inf)
        np.minimum.at(found, rows.rows, concavity[rows.nodes])
        return np.where(is_multiple | has_one_sign & (found >= limit), found, -np.inf)

    return Facts(
        *summed(rows, terms),
        everywhere(rows, convex),
        everywhere(rows, concave),
        least(nodes.concavity, 1.0),
        least(nodes.inverse_concavity, -1.0),
    ).completed()


def line_between(rows: Affine, ours: Indices, theirs: Indices) -> tuple[Floats, Floats]:
    """The a and b with which each of our rows is a·theirs + b. Both are NaN if there are none."""
    slopes, firsts = np.full(len(ours), np.nan), rows.starts
    alike = np.flatnonzero((rows.widths[ours] == rows.widths[theirs]) & (rows.widths[ours] > 0))
    alike = alike[rows.nodes[firsts[ours[alike]]] == rows.nodes[firsts[theirs[alike]]]]
    if not len(alike):
        return slopes, slopes
    one, other = rows.take(ours[alike]), rows.take(theirs[alike])
    ratios = one.coefficients / other.coefficients
    leading = ratios[one.starts]
    agrees = (one.nodes == other.nodes) & (np.abs(ratios / leading[one.rows] - 1) <= ROUNDING)
    slopes[alike] = np.where(everywhere(one, agrees), leading, np.nan)
    shifts = rows.constants[ours] - slopes * rows.constants[theirs]
    return slopes, np.where(np.abs(shifts) <= ROUNDING * np.abs(rows.constants[ours]), 0.0, shifts)
