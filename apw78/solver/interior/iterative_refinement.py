"""Iterative refinement: accurate solutions from inexact factors.

Plain refinement adds the solution for the residual, again and again. This is the generalised
conjugate residual method (GCR) with the factors as its preconditioner. It costs the same one solve
and one product a step, and also mends a few large errors in the factors.
"""

import math
from collections.abc import Callable

from apw78.arrays import Floats

Operator = Callable[[Floats], Floats]

MAX_STEPS = 8  # factors that need more are better made afresh, with pivoting
USABLE_RESIDUAL = 1e-5  # a Newton step with this relative residual converges like an exact one
STAGNATION_RATIO = 0.5  # once it is usable, a step that leaves this much of it is the last


def refine(
    solve: Operator,
    multiply: Operator,
    weights: Floats,
    right: Floats,
    tolerance: float,
    max_steps: int = MAX_STEPS,
) -> tuple[Floats, float]:
    """The solution and its relative residual, with each equation weighted."""
    solution = solve(right)
    scale = _norm(right * weights) or 1.0
    residual = (right - multiply(solution)) * weights
    error = _norm(residual) / scale
    earlier: list[tuple[Floats, Floats]] = []  # directions, and their orthonormal images
    while error > tolerance and len(earlier) < max_steps:
        direction = solve(residual / weights)
        image = multiply(direction) * weights
        for old_direction, old_image in earlier:
            overlap = image @ old_image
            direction, image = direction - overlap * old_direction, image - overlap * old_image
        if not 0 < (norm := _norm(image)) < math.inf:
            break
        direction, image = direction / norm, image / norm
        earlier.append((direction, image))
        length = residual @ image
        solution += length * direction
        residual -= length * image
        previous, error = error, _norm(residual) / scale
        if STAGNATION_RATIO * previous < error < USABLE_RESIDUAL:
            break
    return solution, error


def _norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)
