"""What a solve is asked to prove, and how far it has come."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from apw78.errors import ModelError, suggest
from apw78.model.expansion.expanded_model import Expansion

SCOPES = ("local", "global")
DEFAULT_GAP = 1e-4


@dataclass(frozen=True)
class Goal:
    """None stands for the default."""

    scope: str | None = None
    gap: float | None = None

    def __post_init__(self) -> None:
        if self.scope is not None and not (isinstance(self.scope, str) and self.scope in SCOPES):
            remedy = suggest(str(self.scope), SCOPES) or "Choose 'local' or 'global'."
            raise ModelError(f"unknown scope {self.scope!r}", remedy)
        is_number = isinstance(self.gap, Real) and not isinstance(self.gap, bool)
        if self.gap is not None and not (is_number and 0 <= self.gap < 1):
            remedy = "It is relative: 0.01 allows a point that is 1% from the best."
            raise ModelError(f"gap must be a number from 0 to below 1, not {self.gap!r}", remedy)

    def check(self, expansion: Expansion) -> None:
        if self.gap is not None and not self.is_search(expansion):
            cause = "a gap belongs to a global search, or to a model with integers"
            raise ModelError(cause, 'Add --global (scope="global" in Python).')

    def is_search(self, expansion: Expansion) -> bool:
        """Whether one local solve may not be enough. Integers are always searched."""
        return self.scope == "global" or bool(len(expansion.integers))


LOCAL = Goal()


@dataclass(frozen=True)
class Standing:
    """In the user's sign. Each is infinite until there is one."""

    best: float
    bound: float

    @property
    def gap(self) -> float:
        if self.best == self.bound:
            return 0.0
        is_known = math.isfinite(self.best) and self.best != 0
        return abs((self.best - self.bound) / self.best) if is_known else math.inf


Watcher = Callable[[Standing], object]
