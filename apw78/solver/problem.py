"""What the solver is asked: minimise F subject to GH <= 0, GH = 0 and bounds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Pattern:
    """Where the entries of a sparse matrix are: sorted by row, then column, none twice."""

    rows: Indices
    columns: Indices


@dataclass(frozen=True)
class Hessian:
    """The lower triangle of the second derivatives of `weight`·F + multipliers·GH."""

    pattern: Pattern
    entries: Callable[[Floats, float, Floats], Floats]  # (x, weight, multipliers)


@dataclass(frozen=True)
class Problem:
    """A nonlinear programme as callbacks, with sparse derivatives of a fixed pattern.

    Callbacks return fresh arrays, with NaN or infinity where a function is not defined.
    `apw78.solver.callbacks.dense_problem` makes one from plain functions.
    """

    start: Floats
    lower: Floats
    upper: Floats
    inequalities: int  # the first rows of GH
    equalities: int
    values: Callable[[Floats], tuple[float, Floats]]  # F and GH
    derivatives: Callable[[Floats], tuple[Floats, Floats]]  # grad F, entries of the Jacobian
    jacobian_pattern: Pattern
    hessian: Hessian | None = None
    linear_rows: Mask | None = None  # rows of GH known to be linear
    smooth: bool = True  # False if a function may have kinks
    # Asked at a dead end, with its x: whether it is proved that no point is feasible.
    is_infeasible: Callable[[Floats], bool] | None = None

    @property
    def unknowns(self) -> int:
        return len(self.start)

    @property
    def rows(self) -> int:
        return self.inequalities + self.equalities

    def without_objective(self) -> "Problem":
        """The feasibility problem: the same constraints, with F = 0."""
        second = self.hessian
        return replace(
            self,
            values=lambda x: (0.0, self.values(x)[1]),
            derivatives=lambda x: (np.zeros(len(x)), self.derivatives(x)[1]),
            hessian=second and Hessian(second.pattern, lambda x, _, y: second.entries(x, 0.0, y)),
        )


def row_violations(rows: Floats, inequalities: int) -> Floats:
    """By how much each row of GH is missed: 0 where it holds, and NaN where it has no value."""
    return np.concatenate([np.maximum(rows[:inequalities], 0.0), np.abs(rows[inequalities:])])
