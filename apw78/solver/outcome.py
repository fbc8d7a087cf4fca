"""What the solver answers, in numbers."""

from dataclasses import dataclass
from enum import StrEnum

from apw78.arrays import Floats


class Status(StrEnum):
    """Why the solver stopped."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    EVALUATION_ERROR = "evaluation_error"


class Verified(StrEnum):
    """What was established about the point."""

    NOTHING = "nothing"
    FIRST_ORDER = "first_order"
    STRICT_MINIMUM = "strict_local_minimum"


class Accuracy(StrEnum):
    """Whether the point meets `Options.tol`."""

    FULL = "full"
    REDUCED = "reduced"


@dataclass
class Evaluations:
    """How often each of the problem's callbacks was called."""

    functions: int = 0
    derivatives: int = 0
    hessians: int = 0

    def add(self, other: "Evaluations") -> None:
        self.functions += other.functions
        self.derivatives += other.derivatives
        self.hessians += other.hessians


@dataclass(frozen=True)
class Outcome:
    """Where a solve ended and why, in the units and the order of the original problem."""

    status: Status
    verified: Verified
    x: Floats  # with `evaluation_error`, a point at which evaluation failed
    objective: float
    rows: Floats  # GH
    multipliers: Floats  # Y in L = F + Y·GH; NaN where an optimum has none
    bound_multipliers: Floats  # grad L + these = 0: negative at a lower bound
    violation: float  # the largest, of a row or a bound
    iterations: int
    evaluations: Evaluations
    penalty: float  # ρ at the end
    notes: tuple[str, ...] = ()  # sentences on what the user should know, such as a moved start
    runaway: tuple[int, ...] = ()  # with `unbounded`, the unknowns that diverge
    proven: bool = False  # with `infeasible`: the evidence is global, not merely local
    accuracy: Accuracy = Accuracy.REDUCED  # only an `optimal` point can have more
    settled: bool = False  # with `optimal`, on a model: it has passed the test of `settled.py`
