"""Code for the value and the partial derivatives of one shape.

sympy takes longer to import than a small model takes to solve. So the program that it makes of a
shape is kept on disk, and it is imported only for a shape that is new.
"""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

from apw78.cache import remembered
from apw78.model.derivatives.straight_line import StraightLine
from apw78.model.graph.shapes import ACTIVE, Shape
from apw78.model.operations.record import Numbers

_MAKERS = (
    "sympy/release.py",
    "apw78/model/derivatives/differentiation.py",
    "apw78/model/derivatives/straight_line.py",
    "apw78/model/graph/shapes.py",
    "apw78/model/operations/symbolic.py",
    "apw78/model/operations/table.py",
)


class Kernel:
    """Each function takes the slots' values. A derivative that is constant comes as one number.

    Attributes:
        curved_pairs: The pairs of leaves, in one triangle, whose second derivative is not always 0.
    """

    def __init__(self, shape: Shape, made: dict[str, Any]) -> None:
        """`made` is what `differentiated` gave, perhaps in another process."""
        leaves = shape.leaves
        self.active = [leaf for leaf, activity in enumerate(leaves) if activity is ACTIVE]
        self.curved_pairs = [(leaf, other) for leaf, other in made["curved_pairs"]]
        self._program = StraightLine(len(leaves), made["steps"])
        [self._value], self._first, self._second = (
            self._program.checked(made[order]) for order in ("value", "first", "second")
        )
        if (len(self._first), len(self._second)) != (len(self.active), len(self.curved_pairs)):
            raise ValueError("derivatives are missing")
        if not all(leaf in self.active for pair in self.curved_pairs for leaf in pair):
            raise ValueError("a derivative is by a leaf that is not active")

    @cached_property
    def value(self) -> Callable[..., Numbers]:
        return self._program.function(self._value)

    @cached_property
    def first(self) -> Callable[..., list[Numbers]]:
        """The derivative by each of the `active` leaves."""
        return self._program.function(self._first)

    @cached_property
    def second(self) -> Callable[..., list[Numbers]]:
        """The second derivative for each of the `curved_pairs`."""
        return self._program.function(self._second)

    @cached_property
    def in_stages(self) -> list[Callable[..., list[Any]]]:
        """The three again, such that no sine or exponential is computed twice.

        Each returns, after its own results, those calls that later ones share. They take them
        after the slots, in the same order.
        """
        program, given, stages = self._program, list[int](), []
        orders = [[self._value], self._first, self._second]
        for number, results in enumerate(orders, 1):
            later = program.calls([register for own in orders[number:] for register in own])
            shared = sorted((program.calls(results) & later).difference(given))
            stages.append(program.function(results + shared, given))
            given += shared
        return stages

    def prepare(self) -> None:
        """Makes all the code now, so that it does not count against a solve's time."""
        _ = self.value, self.first, self.second


@cache
def kernel(shape: Shape) -> Kernel:
    def make() -> dict[str, Any]:
        from apw78.model.derivatives.differentiation import differentiated

        return differentiated(shape)

    return remembered("kernels", repr(shape), _MAKERS, make, partial(Kernel, shape))
