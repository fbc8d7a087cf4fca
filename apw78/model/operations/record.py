"""The facts about one operation, which every later stage looks up by its name."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from apw78.arrays import Floats, Mask

# One number that holds for every row of an indexed family, or an array with one for each row.
Numbers = float | Floats
Expression = Any  # of sympy, which has no type annotations


class Arity(NamedTuple):
    least: int
    most: float  # may be infinite


class Interval(NamedTuple):
    lower: float
    upper: float


REALS = Interval(-math.inf, math.inf)


class Smoothness(Enum):
    SMOOTH = auto()  # inside its domain
    PIECEWISE_LINEAR = auto()  # the pieces meet in kinks, or in jumps
    PIECEWISE_CONSTANT = auto()  # a step function, which is not differentiated


class Monotonicity(Enum):
    """In one argument, over the whole domain, and not strictly: `floor` is increasing."""

    INCREASING = auto()
    DECREASING = auto()
    NEITHER = auto()


class Curvature(Enum):
    """In all arguments together, over the whole domain."""

    AFFINE = auto()
    CONVEX = auto()
    CONCAVE = auto()
    NEITHER = auto()


@dataclass(frozen=True, eq=False)
class Operation:
    """The defaults describe a smooth function of one argument, and promise nothing more.

    The derivatives come from `partials`, or else from `closed_form`. With both, the closed form is
    for people and other programs. A step function has neither.

    Attributes:
        name: What a model calls it, and what a graph knows it by.
        value: Computes it, on numbers and on arrays alike. Outside the domain it gives NaN.
        closed_form: From the module `sympy` and the arguments, a formula for sympy to
            differentiate, as in `lambda sympy, x: sympy.log(x) / sympy.log(10)`. It and its
            first two derivatives may call only functions that have a record under sympy's name.
        partials: From a namespace of all operations and the arguments, the derivative by each
            argument, as in `lambda f, x: [f.sign(x)]`. For where sympy has no rule, or a bad one.
        arity: How many arguments it takes.
        smoothness: Whether it has kinks or jumps.
        domain: Where its first argument must lie. The ends, and single points inside, may be
            poles.
        domain_applies: Given the later arguments, whether `domain` holds. By default it does.
        monotonicity: For each argument, or empty if it is monotone in none.
        curvature: Whether it is convex or concave.
        pieces: For one that is the largest (if convex) or the smallest (if concave) of linear
            pieces, which can be rewritten as inequalities. Each piece is an argument times one of
            these slopes: two slopes for one argument, as in abs, or the slope 1 for two, as in max.
        passive: The positions of the arguments that it is never differentiated by.
        neutral: The value for no arguments, if it is associative. It then takes any number of
            them, two at a time, and `value` must be a numpy ufunc.
        overflows: Whether an infinite value at a nonzero argument is too large, and not a pole.
        infix: Its sign, if a message should write it between its arguments.
        is_function: Whether a model may call it by name. The others stand for operators, or
            occur only in derivatives.
    """

    name: str
    value: Callable[..., Numbers]
    closed_form: Callable[..., Expression] | None = None
    partials: Callable[..., Sequence[Expression]] | None = None
    arity: Arity = Arity(1, 1)  # noqa: RUF009 (a tuple cannot change)
    smoothness: Smoothness = Smoothness.SMOOTH
    domain: Interval = REALS
    domain_applies: Callable[..., Mask] | None = None
    monotonicity: tuple[Monotonicity, ...] = ()
    curvature: Curvature = Curvature.NEITHER
    pieces: tuple[float, ...] = ()
    passive: tuple[int, ...] = ()
    neutral: float | None = None
    overflows: bool = False
    infix: str = ""
    is_function: bool = True

    def __post_init__(self) -> None:
        rules = (self.closed_form is not None) + (self.partials is not None)
        if bool(rules) == self.is_step:
            raise ValueError(f"{self.name} has {rules} rules for its derivatives")

    @cached_property
    def is_smooth(self) -> bool:
        return self.smoothness is Smoothness.SMOOTH

    @cached_property
    def is_step(self) -> bool:
        return self.smoothness is Smoothness.PIECEWISE_CONSTANT

    @cached_property
    def is_increasing(self) -> bool:
        """In every argument."""
        return set(self.monotonicity) == {Monotonicity.INCREASING}

    def spell(self, arguments: Sequence[float]) -> str:
        """Such as `log(-1)` or `(-2) ^ 0.5`, for a message."""
        shown = [f"{argument:.6g}" for argument in arguments]
        if self.infix:
            return f" {self.infix} ".join(f"({text})" if text[0] == "-" else text for text in shown)
        return f"{self.name}({', '.join(shown)})"
