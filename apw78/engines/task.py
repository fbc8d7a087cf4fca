"""What an engine is asked, and what it says."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from apw78.arrays import Floats, Mask
from apw78.model.graph.families import Graph

# Points that differ by less in the objective are equally good, whatever the relative gap.
ABSOLUTE_GAP = 1e-6


@dataclass(frozen=True)
class Task:
    """Minimise the graph's first output. Each other is <= 0, or = 0 where `is_equality`."""

    graph: Graph
    is_equality: Mask
    lower: Floats
    upper: Floats
    is_integer: Mask
    gap: float  # relative
    deadline: float = math.inf  # by `time.time`, the one clock that processes share
    first_point: Floats | None = None  # a feasible one
    is_strict: bool = False  # whether to hold the constraints more tightly than usual

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.time(), 0.0)


class Verdict(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    TIME_LIMIT = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Report:
    """What is new. The last report of a run has a verdict."""

    verdict: Verdict | None = None
    x: Floats | None = None  # a better point
    bound: float | None = None
    unbounded: tuple[int, ...] | None = None  # the unknowns in nonlinear terms that lack a bound
    reason: str = ""  # with FAILED, what follows the engine's name in a sentence


Tell = Callable[[Report], object]
