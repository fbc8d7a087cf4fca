"""The problem near an optimum: the objective, and the constraints and bounds that are active."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from apw78.analysis.sensitivity.kinks import pin_kinks
from apw78.analysis.sensitivity.parameters import Parameters
from apw78.arrays import Floats, Indices, Mask
from apw78.core.index_map import IndexMap
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.graph.affine import Affine, scatter_add
from apw78.model.promotion.parametric import Promotion
from apw78.model.promotion.singular import hold_singular
from apw78.model.reformulation.apexes import pin_apexes
from apw78.model.reformulation.lifting import lift_wide_slots
from apw78.solver.outcome import Outcome

_ACTIVE_SLACK = 1e-8  # a slack of this share of a row's terms is none
# Up to this share, a multiplier shows that the solver only stopped short.
_ACTIVE_SLACK_WITH_MULTIPLIER = 1e-3


class Role(IntEnum):
    EQUALITY = 0
    INEQUALITY = 1  # in the working set if its multiplier is positive
    WEAKLY_ACTIVE = 2  # left out: derivatives exist only if it stays active by itself


@dataclass(frozen=True)
class ActiveProblem:
    """Its unknowns are the variables, the parameters, and any that stand for kinks or sums."""

    evaluator: GraphEvaluator  # of F, then the active rows, the active bounds, and rows of our own
    point: Floats
    sizes: Floats
    roles: Indices
    rows: Indices  # the active rows of GH
    bounds: Indices  # the active bounds, as positions in (lower, upper)
    free: Indices  # the unknowns that the conditions determine
    parameters: Indices
    resting: Mask  # the unknowns that a constant bound holds
    singular: Mask  # the parameters that have no derivative, and are held as data

    def describe(self, row: int, index_map: IndexMap) -> str:
        if row < len(self.rows):
            return index_map.constraints.label(index_map.row_constraint[self.rows[row]])
        if row >= len(self.rows) + len(self.bounds):
            return "a kink or a closed range"
        side, variable = divmod(self.bounds[row - len(self.rows)], index_map.variables.size)
        return f"the {('lower', 'upper')[side]} bound of {index_map.variables.label(variable)}"


def active_problem_at(
    expansion: Expansion, outcome: Outcome, parameters: Parameters
) -> ActiveProblem:
    """Integers are held at their values."""
    promotion, x = parameters.promotion, outcome.x
    is_integer, expansion = expansion.is_integer, expansion.held_at(x)
    moving = np.where(is_integer[promotion.bounds % len(x)], -1, promotion.bounds)
    units = units_of(expansion)
    sizes = np.maximum(np.abs(x), units)
    rows, bounds, has_multiplier = active_rows_and_bounds(expansion, outcome, sizes)
    fixed = (expansion.lower == expansion.upper)[bounds % len(x)]
    of_bounds = np.where(has_multiplier & ~fixed, Role.INEQUALITY, Role.WEAKLY_ACTIVE)
    of_bounds[fixed & (bounds >= len(x))] = Role.EQUALITY
    of_rows = np.where(rows < expansion.rows.inequalities, Role.INEQUALITY, Role.EQUALITY)
    if is_integer.any():
        of_rows[_idle_rows(expansion, outcome, is_integer)[rows]] = Role.WEAKLY_ACTIVE
    roles = [of_rows, of_bounds, np.full(promotion.widths, Role.WEAKLY_ACTIVE)]
    known = np.isfinite(parameters.values) & (parameters.values != 0)
    sizes = np.concatenate([sizes, np.where(known, np.abs(parameters.values), 1.0)])
    point = np.concatenate([x, promotion.values])
    graph = replace(promotion.graph, outputs=_outputs(expansion, promotion, rows, bounds, moving))
    graph, components = pin_apexes(graph.arranged(), point, sizes)
    roles.append(np.full(components, Role.EQUALITY))
    graph, singular = hold_singular(graph, point, len(x))
    pinned = pin_kinks(graph, point, sizes, len(x))
    roles.append(np.full(2 * len(pinned.values), Role.INEQUALITY))
    evaluator, point = GraphEvaluator(pinned.graph), np.concatenate([point, pinned.values])
    if lifted := lift_wide_slots(pinned.graph):  # or one long sum would fill the Hessian
        point = np.concatenate([point, evaluator.nodes_and_slots(point)[1][lifted.replaced]])
        roles.append(np.full(len(lifted.replaced), Role.EQUALITY))
        evaluator = GraphEvaluator(lifted.graph)
    extras = np.arange(len(sizes), len(point))
    resting = np.zeros(len(point), bool)
    resting[np.setdiff1d(bounds[of_bounds != Role.WEAKLY_ACTIVE], moving) % len(x)] = True
    return ActiveProblem(
        evaluator=evaluator,
        point=point,
        sizes=np.concatenate([sizes, np.maximum(np.abs(point[extras]), units.min())]),
        roles=np.concatenate(roles).astype(np.intp),
        rows=rows,
        bounds=bounds,
        free=np.concatenate([_used(expansion, bounds[of_bounds != Role.WEAKLY_ACTIVE]), extras]),
        parameters=np.arange(len(x), len(sizes)),
        resting=resting,
        singular=singular,
    )


def units_of(expansion: Expansion) -> Floats:
    """As for the solver, a tiny start is the hint that a variable's unit is tiny."""
    return np.minimum(np.where(expansion.start != 0, np.abs(expansion.start), 1.0), 1.0)


def active_rows_and_bounds(
    expansion: Expansion, outcome: Outcome, sizes: Floats
) -> tuple[Indices, Indices, Mask]:
    """The rows, the bounds, and which of those bounds have a multiplier."""
    x, evaluator = outcome.x, expansion.evaluator
    entries = np.nan_to_num(evaluator.gradients(x), posinf=np.inf)
    pattern = evaluator.gradient_pattern
    terms = scatter_add(
        pattern.rows, np.abs(entries) * sizes[pattern.columns], 1 + len(outcome.rows)
    )
    worth = max(terms[0], abs(outcome.objective))

    def tight(slack: Floats, multipliers: Floats, scale: Floats) -> Mask:
        by_multiplier = (slack <= _ACTIVE_SLACK_WITH_MULTIPLIER * scale) & (
            multipliers * scale**2 > slack * worth
        )
        return (slack <= _ACTIVE_SLACK * scale) | by_multiplier

    rows = tight(-outcome.rows, outcome.multipliers, terms[1:])
    rows[expansion.rows.inequalities :] = True
    duals = np.concatenate([-outcome.bound_multipliers, outcome.bound_multipliers])
    room = np.concatenate([x - expansion.lower, expansion.upper - x])
    bounds = np.flatnonzero(tight(room, duals, np.tile(sizes, 2)))
    return np.flatnonzero(rows), bounds, duals[bounds] > 0


def _idle_rows(expansion: Expansion, outcome: Outcome, is_integer: Mask) -> Mask:
    """Those that fixed integers leave nothing to do, as `x <= M*open` beside `x >= 0`."""
    pattern, count = expansion.evaluator.jacobian_pattern, len(outcome.rows)
    is_constant = np.bincount(pattern.rows[~is_integer[pattern.columns]], minlength=count) == 0
    is_inequality = np.arange(count) < expansion.rows.inequalities
    return is_constant | (is_inequality & (outcome.multipliers == 0))


def _outputs(
    expansion: Expansion, promotion: Promotion, rows: Indices, bounds: Indices, moving: Indices
) -> Affine:
    """`moving` is `promotion.bounds`, with -1 for those that are held."""
    outputs, count = promotion.graph.outputs, expansion.variables.size
    limits = np.concatenate([expansion.lower, expansion.upper])
    first_bound = expansion.graph.outputs.size
    source = outputs.size + np.arange(len(limits))
    source[moving[moving >= 0]] = first_bound + np.flatnonzero(moving >= 0)
    constants = Affine.constant(limits)
    residuals = Affine.stack([outputs, constants]).take(source[bounds]).minus_nodes(bounds % count)
    return Affine.stack(
        [
            outputs.take(np.concatenate([[0], 1 + rows])),
            residuals.scaled(np.where(bounds < count, 1.0, -1.0)),
            outputs.between(outputs.size - promotion.widths, outputs.size),
        ]
    )


def _used(expansion: Expansion, held_bounds: Indices) -> Indices:
    """A variable that the model never mentions stays where it is, and spoils nothing."""
    mentioned = expansion.evaluator.gradient_pattern.columns
    return np.union1d(mentioned, held_bounds % expansion.variables.size)
