"""Postsolve: a point of the presolved, scaled problem, in the terms of the original one."""

from dataclasses import replace

import numpy as np

from apw78.arrays import Floats
from apw78.solver.augmented_lagrangian import AugmentedLagrangian
from apw78.solver.constraint_qualification import rows_without_multipliers
from apw78.solver.events import Iteration, Phase
from apw78.solver.outcome import Accuracy, Evaluations, Outcome, Status, Verified
from apw78.solver.point import Point, UnscaledPoint
from apw78.solver.problem import Problem
from apw78.solver.state import State
from apw78.solver.vectors import any_true, max_or_zero, norm_inf

KINK_NOTE = "The point is on a kink, and was tested with gradients from all sides."
ROUNDING_NOTE = "Rounding errors kept the point from meeting the full tolerance."


def outcome_without_multipliers(problem: Problem, point: UnscaledPoint, status: Status) -> Outcome:
    multipliers = np.zeros(problem.rows), np.zeros(problem.unknowns)
    return _outcome(problem, point, status, multipliers, penalty=0.0)


def outcome_at(state: State, point: Point, multipliers: Floats, status: Status) -> Outcome:
    original = _original_multipliers(state, point, multipliers)
    return _outcome(state.evaluator.problem, point.unscaled, status, original, state.penalty)


def best_outcome(state: State, status: Status, runaway: tuple[int, ...] = ()) -> Outcome:
    return replace(outcome_at(state, state.best, state.best_multipliers, status), runaway=runaway)


def optimal_outcome(state: State, verified: Verified, meets_tolerance: bool) -> Outcome:
    """At the current point, with NaN for the multipliers that do not exist."""
    point, on_kink = state.point, state.point.is_aggregate
    multipliers = _original_multipliers(state, point, state.multipliers)
    if not on_kink and any_true(rows := rows_without_multipliers(state)):
        # A bound, or a row that presolve made into one, is among them if it grows with them.
        doubled = _original_multipliers(state, point, state.multipliers * (1 + rows))
        of_rows, of_bounds = (
            np.where(np.abs(twice) > 1.5 * np.abs(once), np.where(once, np.nan, 0.0), once)
            for once, twice in zip(multipliers, doubled, strict=True)
        )
        multipliers = of_rows, of_bounds
    return _outcome(
        state.evaluator.problem,
        point.unscaled,
        Status.OPTIMAL,
        multipliers,
        state.penalty,
        verified,
        Accuracy.FULL if meets_tolerance else Accuracy.REDUCED,
        notes=(KINK_NOTE,) if on_kink else () if meets_tolerance else (ROUNDING_NOTE,),
    )


def iteration_event(state: State, number: int, phase: Phase) -> Iteration:
    """The event for the iteration that has just ended at the current point."""
    point, scale = state.point, state.evaluator.objective_scale
    here = outcome_at(state, point, state.multipliers, Status.INTERRUPTED)
    merit = AugmentedLagrangian(state.evaluator, state.multipliers, state.penalty)
    return Iteration(
        number=number,
        phase=phase,
        x=here.x,
        objective=here.objective,
        violation=here.violation,
        stationarity=norm_inf(state.termination.dual_residual(point, state.multipliers)) / scale,
        multipliers=here.multipliers,
        penalty=state.penalty,
        rows=here.rows,
        augmented_lagrangian=merit.value(point) / scale,
    )


@np.errstate(all="ignore")
def _original_multipliers(state: State, point: Point, multipliers: Floats) -> tuple[Floats, Floats]:
    """Those of every original row, and of every bound, in the user's units."""
    evaluator, unscaled = state.evaluator, point.unscaled
    assert unscaled.gradient is not None
    of_rows = multipliers * evaluator.row_scale / evaluator.objective_scale
    of_bounds = np.zeros(evaluator.unknowns)
    if evaluator.has_bounds:
        gradient = evaluator.lagrangian_gradient(point, multipliers)
        of_bounds = state.termination.bound_multipliers(point.x, gradient)
    return evaluator.reduction.recover_multipliers(
        of_rows, of_bounds / evaluator.objective_scale, unscaled.gradient, unscaled.jacobian
    )


@np.errstate(all="ignore")
def _outcome(
    problem: Problem,
    point: UnscaledPoint,
    status: Status,
    multipliers: tuple[Floats, Floats],
    penalty: float,
    verified: Verified = Verified.NOTHING,
    accuracy: Accuracy = Accuracy.REDUCED,
    notes: tuple[str, ...] = (),
) -> Outcome:
    """The driver has yet to fill in its counts."""
    split, x, rows = problem.inequalities, point.x, point.rows
    violations = rows[:split], np.abs(rows[split:]), problem.lower - x, x - problem.upper
    return Outcome(
        status=status,
        verified=verified,
        x=x + 0.0,  # a copy, with 0.0 for -0.0
        objective=float(point.objective),
        rows=rows.copy(),
        multipliers=multipliers[0],
        bound_multipliers=multipliers[1],
        violation=max_or_zero(np.concatenate(violations)) + 0.0,
        iterations=0,
        evaluations=Evaluations(),
        penalty=penalty,
        notes=notes,
        accuracy=accuracy,
    )
