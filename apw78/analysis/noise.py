"""Which small numbers are noise, and so print as 0.

Size alone cannot tell: a concentration of 3e-10 is real beside one of 0.1. The rule is that of
backward error. A number is noise if putting 0 in its place changes none of the equations that
determine it by more than that equation's own error. For a solution these are the KKT conditions.
Their error is the residual that the solver left, plus rounding. Rounding is measured, by evaluating
again with the last digits of the point and of the data changed at random.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from random import Random  # numpy's generators would add to the start-up of a small solve

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.core.solution import Solution
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.graph.affine import Affine, scatter_add
from apw78.solver.outcome import Outcome
from apw78.solver.problem import row_violations
from apw78.solver.tolerances import ROUNDING_ERROR, ROUNDING_MARGIN

_NOISE_SHARE = ROUNDING_MARGIN * ROUNDING_ERROR  # of a sum: a smaller term may be its rounding
_MAX_NOISE = 1e-7  # a larger number is not tested, unless it is within the rounding of another
_RESIDUAL_MARGIN = 4.0  # errors in other unknowns can cancel part of a residual
_PERTURBATIONS = 3  # in one alone, the changes of two terms may cancel
_MAX_ROUNDS = 30  # of finding real values that only other real values show to be so
_VANISHED_SHARE = 1e-2  # of the objective: if no more is left at as good a point, it was all error
_MAX_NEWTON_ORDER = 300  # of the dense equations that look for that point
_TIGHT_SHARE = 1e-8  # of its terms: the solver cannot tell a row with less slack from an active one


@dataclass(frozen=True)
class Printed:
    """The numbers of an outcome, with 0 for noise."""

    x: Floats
    objective: float  # with the user's sign
    rows: Floats
    multipliers: Floats  # of the rows
    bound_multipliers: Floats
    violation: float


def may_be_noise(values: Floats) -> Mask:
    """The quick test, which spares most solutions the full one."""
    sizes = np.abs(values)
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    return (sizes > 0) & (sizes <= max(_MAX_NOISE, ROUNDING_ERROR * largest))


@np.errstate(all="ignore")
def without_noise(solution: Solution) -> Printed:
    outcome, index_map = solution.outcome, solution.index_map
    x, rows = outcome.x, outcome.rows
    duals = np.concatenate([outcome.multipliers, outcome.bound_multipliers])
    values = np.append(outcome.objective, rows)
    is_held = solution.success & (outcome.multipliers != 0) & ~may_be_noise(outcome.multipliers)
    is_held[index_map.inequalities :] = solution.success
    if solution.model is None:  # plain callbacks are not called again, so only sizes are known
        x, duals, values = _by_size(x, x), _by_size(duals, duals), _by_size(values, x)
    elif any(may_be_noise(part).any() for part in (x, duals, values[:1], rows[~is_held])):
        conditions = _Conditions(solution)
        x, duals = conditions.real_part()
        values = conditions.real_values(x, duals)
    values[1:][is_held] = 0.0
    outside = np.maximum(index_map.lower - x, x - index_map.upper)
    missed = np.concatenate([row_violations(values[1:], index_map.inequalities), outside])
    violation = 0.0 if (missed <= 0).all() else float(outcome.violation)
    objective = index_map.sign * values.item(0)
    return Printed(x, objective, values[1:], duals[: len(rows)], duals[len(rows) :], violation)


@np.errstate(all="ignore")
def values_without_noise(evaluator: GraphEvaluator, x: Floats) -> Floats:
    """F and then GH at any point, with 0 for what is only the rounding of their terms."""
    values = _values(evaluator, x)
    if not (is_small := may_be_noise(values)).any():
        return values
    return np.where(is_small & (np.abs(values) <= _Rounding(evaluator, x).of_values), 0.0, values)


def expressions_without_noise(solution: Solution, printed: Printed) -> Floats:
    """The named expressions, at the point as it is printed."""
    if solution.model is None or not solution.expression_names.size:
        return solution.expression_values
    return values_without_noise(solution.model.expansion.expressions.evaluator, printed.x)[1:]


def slopes_without_noise(slopes: Floats, values: Floats, parameters: Floats) -> Floats:
    """[quantity, parameter]. Noise is lost in the rounding of its column, and of its quantity."""
    sizes = np.nan_to_num(np.abs(slopes))
    in_column = _NOISE_SHARE * np.maximum(sizes.max(axis=0, initial=0.0), 1.0)
    own = np.where(values != 0, np.abs(values), sizes.max(initial=0.0))
    unseen = sizes * np.maximum(np.abs(parameters), 1.0) <= _NOISE_SHARE * own[:, None]
    return np.where(unseen & (np.abs(slopes) <= in_column), 0.0, slopes)


class _Rounding:
    """How much rounding can change a model's functions at a point."""

    def __init__(self, evaluator: GraphEvaluator, x: Floats) -> None:
        self._evaluator, self._x, self._random = evaluator, x, Random(0)
        graph, inexact = evaluator.graph, self._with_other_data
        other = replace(graph, slots=inexact(graph.slots), outputs=inexact(graph.outputs))
        self._other = GraphEvaluator(other)
        self._points = [self._perturbed(x) for _ in range(_PERTURBATIONS)]

    @cached_property
    def of_values(self) -> Floats:
        changed = [_values(self._other, x) for x in self._points]
        return _largest_change(_values(self._evaluator, self._x), changed)

    def of_gradient(self, multipliers: Floats) -> Floats:
        changed = [_gradient(self._other, x, self._perturbed(multipliers)) for x in self._points]
        return _largest_change(_gradient(self._evaluator, self._x, multipliers), changed)

    def _with_other_data(self, rows: Affine) -> Affine:
        """Whole numbers are exact, and an exponent must stay whole."""
        coefficients, constants = (
            np.where(part == np.round(part), part, self._perturbed(part))
            for part in (rows.coefficients, rows.constants)
        )
        return Affine(rows.rows, rows.nodes, coefficients, constants)

    def _perturbed(self, values: Floats) -> Floats:
        draws = np.frombuffer(self._random.randbytes(len(values)), np.int8) / 128
        return values * (1 + ROUNDING_ERROR * (draws + np.copysign(0.5, draws)))


class _Conditions:
    """Feasibility and stationarity: the values F and GH, and then the Lagrangian's gradient."""

    def __init__(self, solution: Solution) -> None:
        assert solution.model is not None
        self._expansion = expansion = solution.model.expansion
        self._evaluator = evaluator = expansion.evaluator
        self._outcome: Outcome = solution.outcome
        self._rows, self._success = len(self._outcome.rows), solution.success
        self._is_smooth = evaluator.graph.is_smooth
        x, multipliers = self._outcome.x, self._outcome.multipliers
        self._duals = np.concatenate([multipliers, self._outcome.bound_multipliers])
        self._rounding = rounding = _Rounding(evaluator, x)
        self._is_slack = (np.arange(self._rows) < expansion.rows.inequalities) & (multipliers == 0)
        self._now = self._residuals(x, self._duals)
        of_bounds = ROUNDING_ERROR * np.abs(self._outcome.bound_multipliers)
        noise = np.concatenate([rounding.of_values, rounding.of_gradient(multipliers) + of_bounds])
        left = np.abs(self._now) * self._success
        if not self._is_smooth:
            # At a kink stationarity fails outright, and the objective must stand in for it.
            left[left > _MAX_NOISE] = 0.0
            left[0] = 0.0
        self._errors = ROUNDING_MARGIN * noise + _RESIDUAL_MARGIN * left
        if self._is_smooth and self._success:
            self._errors[0] = np.inf

    def real_part(self) -> tuple[Floats, Floats]:
        """x and the duals. All that may be noise goes at once, and what is missed comes back."""
        x, expansion = self._outcome.x, self._expansion
        # 0 must be allowed, and a start that the solver left alone is the user's own number.
        is_open = (expansion.lower <= 0) & (expansion.upper >= 0) & (x != expansion.start)
        is_open &= ~expansion.is_integer
        dropped = np.concatenate([may_be_noise(x) & is_open, may_be_noise(self._duals)])
        whole = np.concatenate([x, self._duals])
        for _ in range(_MAX_ROUNDS):
            # Half way too, since 0 may be another solution.
            changed = self._changed(whole * ~dropped) | self._changed(whole * (1 - dropped / 2))
            if not (missed := self._causes(changed, dropped)).any():
                whole = whole * ~dropped + 0.0
                break
            dropped &= ~missed
        return whole[: len(x)], whole[len(x) :]

    def real_values(self, x: Floats, duals: Floats) -> Floats:
        """F and GH as the solver gave them, or 0 if they vanish at the point without noise."""
        given = np.append(self._outcome.objective, self._outcome.rows)
        values, rounding = np.abs(_values(self._evaluator, x)), self._rounding.of_values
        is_noise = values <= rounding
        if self._success:
            is_noise[1:] |= (values <= _TIGHT_SHARE / ROUNDING_ERROR * rounding)[1:]
            is_noise[0] |= self._objective_vanishes(x, duals)
        return np.where(is_noise, 0.0, given)

    def _objective_vanishes(self, x: Floats, duals: Floats) -> bool:
        """Rosenbrock's 1e-21 is the error of x = 1.00000000003, where 1 is as good a solution."""
        if not may_be_noise(np.array([objective := self._outcome.objective])).all():
            return False
        lower, upper = self._expansion.lower, self._expansion.upper
        allowed = np.abs(self._now) + self._errors
        unit = 10.0 ** (6 - np.floor(np.log10(np.where(x != 0, np.abs(x), 1.0))))
        residuals = np.abs(self._residuals(np.clip(np.round(x * unit) / unit, lower, upper), duals))
        if residuals[0] <= _VANISHED_SHARE * abs(objective) and (residuals <= allowed).all():
            return True
        if objective < 0 or (step := self._newton_step()) is None:
            return False
        # At a minimum as flat as that of x^4, the step goes a third of the way.
        points = (np.clip(self._outcome.x + length * step, lower, upper) for length in (1, 2, 3))
        found = np.array([self._residuals(point, duals)[: 1 + self._rows] for point in points])
        is_feasible = (np.abs(found) <= allowed[: 1 + self._rows])[:, 1:].all(axis=1)
        return bool(abs(found[is_feasible, 0].min(initial=np.inf)) <= _VANISHED_SHARE * objective)

    def _newton_step(self) -> Floats | None:
        """The step that the solver would take next, with the active rows and bounds held."""
        evaluator, outcome = self._evaluator, self._outcome
        count, order = len(outcome.x), len(outcome.x) + self._rows
        if not self._is_smooth or order > _MAX_NEWTON_ORDER:
            return None
        matrix = np.zeros((order, order))
        second, first = evaluator.hessian_pattern, evaluator.jacobian_pattern
        curvatures = evaluator.hessian(outcome.x, 1.0, outcome.multipliers)
        np.add.at(matrix, (second.rows, second.columns), curvatures)
        np.add.at(matrix, (count + first.rows, first.columns), self._entries[1])
        matrix += matrix.T - np.diag(matrix.diagonal())
        kept = np.concatenate([outcome.bound_multipliers == 0, ~self._is_slack])
        right = -np.concatenate([self._now[1 + self._rows :], self._now[1 : 1 + self._rows]])
        step = np.zeros(order)
        try:
            step[kept] = np.linalg.solve(matrix[kept][:, kept], right[kept])
        except np.linalg.LinAlgError:
            return None
        return step[:count]

    def _residuals(self, x: Floats, duals: Floats) -> Floats:
        values = _values(self._evaluator, x)
        values[1:] = np.where(self._is_slack, np.maximum(values[1:], 0.0), values[1:])
        gradient = _gradient(self._evaluator, x, duals[: self._rows]) + duals[self._rows :]
        return np.concatenate([values, gradient])

    def _changed(self, whole: Floats) -> Mask:
        residuals = self._residuals(*np.split(whole, [len(self._outcome.x)]))
        if self._success:  # a lower objective is no loss
            residuals[0] = np.maximum(residuals[0], self._now[0])
        return ~(np.abs(residuals - self._now) <= self._errors) & np.isfinite(self._now)

    def _causes(self, changed: Mask, dropped: Mask) -> Mask:
        """In each changed equation, the largest of the terms that were dropped."""
        x, pattern = self._outcome.x, self._evaluator.gradient_pattern
        slopes = np.abs(np.concatenate(self._entries))
        count, first = len(x), 1 + self._rows
        of_rows = pattern.rows > 0
        rows, columns = pattern.rows[of_rows] - 1, pattern.columns[of_rows]
        own = np.arange(count)
        # Each term as (equation, owner, size): unknowns in values, and duals in stationarity.
        equations = np.concatenate([pattern.rows, first + columns, first + own])
        owners = np.concatenate([pattern.columns, count + rows, count + self._rows + own])
        factors = np.concatenate([slopes, slopes[of_rows], np.ones(count)])
        terms = np.nan_to_num(
            factors * np.abs(np.concatenate([x, self._duals]))[owners], nan=np.inf
        )
        terms = np.where(dropped[owners] & changed[equations], terms, -1.0)
        largest = np.zeros(len(changed))
        np.maximum.at(largest, equations, terms)
        causes = np.zeros(len(dropped), bool)
        causes[owners[terms >= largest[equations] / 10]] = True
        # An unknown is in its own stationarity equation by its curvature.
        if self._is_smooth:
            unexplained = changed[first:] & ~(largest[first:] > self._errors[first:])
            causes[:count] |= unexplained & dropped[:count]
        return causes

    @cached_property
    def _entries(self) -> tuple[Floats, Floats]:
        gradient, jacobian = self._evaluator.derivatives(self._outcome.x)
        pattern = self._evaluator.gradient_pattern
        return gradient[pattern.columns[pattern.rows == 0]], jacobian


def _values(evaluator: GraphEvaluator, x: Floats) -> Floats:
    return np.append(*evaluator.values(x))


def _gradient(evaluator: GraphEvaluator, x: Floats, multipliers: Floats) -> Floats:
    gradient, jacobian = evaluator.derivatives(x)
    pattern = evaluator.jacobian_pattern
    weights = multipliers[pattern.rows]
    terms = np.where(weights != 0, weights * jacobian, 0.0)
    return gradient + scatter_add(pattern.columns, terms, len(x))


def _largest_change(values: Floats, others: list[Floats]) -> Floats:
    """A jump or an edge of the domain is no rounding."""
    changes = np.abs(np.array(others) - values)
    return np.where(np.isfinite(changes), changes, 0.0).max(axis=0)


def _by_size(values: Floats, beside: Floats) -> Floats:
    largest = np.abs(beside[np.isfinite(beside)]).max(initial=0.0)
    return np.where(np.abs(values) <= min(ROUNDING_ERROR * largest, _NOISE_SHARE), 0.0, values)
