"""Follows the iterates, to tell whether the kinks that have no epigraph are in their way."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.families import Family
from apw78.model.reformulation.branches import COMPARISONS
from apw78.model.reformulation.complementarity import kinks_with_slopes
from apw78.model.reformulation.knots import distances_from_knots, is_table
from apw78.model.reformulation.norms import Norms, find_norms
from apw78.model.reformulation.program import Program

_NEAR, _ON = 1e-2, 1e-5  # of the usual distance from a kink
# Newton's method crosses kinks on its way to a smooth piece, but soon stops doing so.
_PATIENCE = 20
_NORM_PATIENCE = 5  # a norm has no other side, so one that stays small is vanishing


class Distances(NamedTuple):
    """How far some elements are from their kinks. The sign, if any, tells the side."""

    at: Callable[[Floats], Floats]  # from the values of the slots
    places: Indices

    @staticmethod
    def of(kinks: Family | Norms) -> "Distances":
        if isinstance(kinks, Norms):
            return Distances(kinks.values, kinks.places)
        at = distances_from_knots if is_table(kinks) else _differences
        return Distances(partial(at, kinks), kinks.places)

    def typical(self, distances: Floats) -> Floats:
        """For each, the mean size of those that were written at the same place."""
        groups = np.unique(self.places, return_inverse=True)[1]
        sizes = np.where(np.isfinite(distances), np.abs(distances), 0.0)
        return (np.bincount(groups, sizes) / np.bincount(groups))[groups]


class KinkWatch:
    """An iterate *meets* a kink by crossing it or lying on it, and a norm's by being near it."""

    def __init__(self, program: Program) -> None:
        graph = program.graph
        self._program, self._sloped = program, kinks_with_slopes(graph, graph.pools)
        pieces = list(self._sloped)
        if any(family.operation == "select" for family in graph.pools):
            pieces += [family for family in graph.pools if family.operation in COMPARISONS]
        pieces += filter(is_table, graph.pools)
        self._kinks = [*map(Distances.of, pieces), *map(Distances.of, find_norms(graph))]
        self._first_norm = sum(len(family.nodes) for family in pieces)
        self._last: Floats | float = 0.0
        self._largest: Floats | float = 0.0
        self._meetings = 0
        self.is_on_kink = False  # of the last point
        self.observe(program.inside)

    @property
    def has_pieces(self) -> bool:
        """Whether there are kinks with two sides, and not only norms."""
        return self._first_norm > 0

    @property
    def has_met_kinks(self) -> bool:
        return self._meetings > 0

    @property
    def is_hindered(self) -> bool:
        return self._meetings >= (_PATIENCE if self.has_pieces else _NORM_PATIENCE)

    def observe(self, x: Floats) -> None:
        """`x` may have further unknowns after the program's."""
        if not self._kinks:
            return
        with np.errstate(all="ignore"):
            slots = self._program.slots_at(x)
            groups = [kinks.at(slots) for kinks in self._kinks]
            usual = np.concatenate(list(map(Distances.typical, self._kinks, groups)))
            signed = np.concatenate(groups)
            distances = np.where(np.isinf(signed), np.nan, np.abs(signed))
            self._largest = np.fmax(self._largest, distances)
            usual = np.fmax(usual, self._largest)
            is_on = distances <= _ON * usual
            if self._sloped and is_on.any():
                is_felt = self._are_felt(x)
                is_on[: len(is_felt)] &= is_felt
            self.is_on_kink = bool(is_on.any())
            is_near = (distances <= _NEAR * usual)[self._first_norm :]
            self._meetings += bool(
                self.is_on_kink or is_near.any() or (signed * self._last < 0).any()
            )
        self._last = signed

    def _are_felt(self, x: Floats) -> Mask:
        """The kink of abs(q) is not, in q*abs(q). With a slope of NaN, the solver has fixed q."""
        influences = self._program.evaluator.influences(self._program.completed(x))
        groups = (
            (influences[own.nodes], kinks)
            for own, kinks in zip(self._sloped, self._kinks, strict=False)
        )
        return np.concatenate([own > _ON * kinks.typical(own) for own, kinks in groups])


def _differences(family: Family, slots: Floats) -> Floats:
    first, *second = slots[family.slots]
    return first - second[0] if second else first
