"""The small formula that all elements of a family share, such as `u0*exp(u1)`."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Activity(StrEnum):
    """As in automatic differentiation, a value is active if derivatives are taken by it."""

    ACTIVE = "active"
    PASSIVE = "passive"  # data, a condition, or the argument of a step function


ACTIVE, PASSIVE = Activity.ACTIVE, Activity.PASSIVE


class Shape(NamedTuple):
    """An operation on arguments. Each is a shape, a leaf, or a small whole exponent.

    The leaves, from left to right, stand for an element's slots. So `u0*exp(u1)` is
    `Shape("times", (ACTIVE, Shape("exp", (ACTIVE,))))`. Only smooth operations nest.
    """

    operation: str  # a key of `OPERATIONS`
    arguments: tuple["Shape | Activity | int", ...]

    def fold(
        self,
        leaf: Callable[[Activity], T],
        exponent: Callable[[int], T],
        apply: Callable[["Shape", list[T]], T],
    ) -> T:
        """Gives each part a value, from the leaves up and from left to right."""
        values = []
        for argument in self.arguments:
            if isinstance(argument, Shape):
                values.append(argument.fold(leaf, exponent, apply))
            else:
                values.append(exponent(argument) if isinstance(argument, int) else leaf(argument))
        return apply(self, values)

    def evaluate(
        self, slots: Iterable[T], exponent: Callable[[int], T], apply: Callable[[str, list[T]], T]
    ) -> T:
        """The formula on these slots, in any algebra: `apply` takes an operation's name."""
        unused = iter(slots)
        return self.fold(
            lambda _: next(unused), exponent, lambda part, values: apply(part.operation, values)
        )

    @property
    def leaves(self) -> list[Activity]:
        found: list[Activity] = []
        self.fold(found.append, lambda _: None, lambda *_: None)
        return found

    @property
    def operations(self) -> set[str]:
        inner = (part.operations for part in self.arguments if isinstance(part, Shape))
        return {self.operation}.union(*inner)

    @property
    def is_nested(self) -> bool:
        return Shape in map(type, self.arguments)


IDENTITY = Shape("identity", (ACTIVE,))  # makes a node of a linear combination
