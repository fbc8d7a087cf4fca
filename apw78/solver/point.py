"""A point with its function values and derivatives, before and after presolve and scaling."""

import math
from dataclasses import dataclass, field

import numpy as np

from apw78.arrays import Floats

NOT_EVALUATED = np.zeros(0)  # in place of derivatives that nobody has asked for yet


@dataclass(slots=True)
class UnscaledPoint:
    """What the callbacks returned, in the units and the order of the original problem."""

    x: Floats
    objective: float
    rows: Floats
    gradient: Floats | None = None
    jacobian: Floats = field(default_factory=lambda: NOT_EVALUATED)


@dataclass(slots=True, eq=False)
class Point:
    """A point of the presolved, scaled problem. Its arrays are never changed in place."""

    x: Floats
    objective: float  # infinite if any function is undefined here
    rows: Floats
    row_violations: Floats  # the rows, signs kept, with 0 for inequalities that hold
    scaled_violation: float  # their infinity norm
    violation: float  # the same in the user's units
    unscaled: UnscaledPoint
    gradient: Floats  # empty until `Evaluator.differentiate` has accepted the point
    jacobian: Floats  # entries of `Evaluator.jacobian_pattern`
    is_aggregate: bool = False  # the derivatives are a bundle method's aggregate subgradients
    # The Jacobian as a matrix, once SQP has asked for it. A changed copy starts without.
    dense_jacobian: Floats | None = field(default=None, init=False)

    @property
    def is_defined(self) -> bool:
        return self.objective < math.inf
