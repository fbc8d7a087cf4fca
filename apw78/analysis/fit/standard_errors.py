"""The standard errors and correlations of a fit, by the names in the user's model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apw78.analysis.fit.information import (
    ActiveSet,
    Covariance,
    Undefined,
    least_squares_covariance,
    likelihood_covariance,
)
from apw78.analysis.fit.residuals import residuals_of
from apw78.arrays import Floats, Indices, Mask
from apw78.core.instance import Instance
from apw78.core.solution import Solution, finite_or_none
from apw78.core.wording import counted, listed
from apw78.errors import ModelError
from apw78.model.expansion.names import Names
from apw78.solver.doubts import LEVEL_NOTE

LEAST_SQUARES, LOG_LIKELIHOOD = "least_squares", "log_likelihood"
_MAX_CORRELATED = 200  # unknowns whose correlations are listed
_VAGUE = 100.0  # a standard error of so many times an unknown's size is worth a note
_MERGED = (
    "Each square counts as one observation, whatever its weight. If equal observations were "
    "merged, as sympy merges them, give them as an array instead."
)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Numbers are NaN where they are not defined."""

    names: Names
    values: Floats
    message: str
    factor: Floats  # the covariance is factor·factorᵀ
    assumed: str | None = None
    degrees_of_freedom: int | None = None
    residual_deviation: float | None = None
    undetermined: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def standard_errors(self) -> Floats:
        return np.linalg.norm(self.factor, axis=1)

    def correlated(self, most: int) -> Indices:
        """Unknowns that vary, by whole families. The short come first: the long are states."""
        varies, chosen = self.standard_errors > 0, list[int]()
        for block in sorted(self.names.blocks.values(), key=lambda block: block.members.size):
            own = block.first + np.flatnonzero(varies[block.positions])
            if not chosen or len(chosen) + len(own) <= most:
                chosen += own[:most].tolist()
        return np.array(sorted(chosen), np.intp)

    def correlation_matrix(self, positions: Indices) -> Floats:
        rows = self.factor[positions] / self.standard_errors[positions, None]
        matrix = np.clip(rows @ rows.T, -1.0, 1.0)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def correlations(self) -> dict[str, dict[str, float]]:
        positions = self.correlated(_MAX_CORRELATED)
        labels, rows = list(map(self.names.label, positions)), self.correlation_matrix(positions)
        by_name = (dict(zip(labels, row, strict=True)) for row in rows.tolist())
        return dict(zip(labels, by_name, strict=True))

    def to_dict(self) -> dict[str, Any]:
        errors = map(finite_or_none, self.standard_errors.tolist())
        return {
            "standard_errors": dict(zip(self.names.labels, errors, strict=True)),
            "correlations": self.correlations(),
            "fit": {
                "assumed": self.assumed,
                "message": self.message,
                "degrees_of_freedom": self.degrees_of_freedom,
                "residual_deviation": self.residual_deviation,
                "undetermined": list(self.undetermined),
                "notes": list(self.notes),
            },
        }


def require_a_fit(model: Instance | None) -> Instance:
    if model is None:
        cause = "standard errors need the formula of the objective, which plain functions hide"
        raise ModelError(cause, "Write the problem as a model.")
    if not model.has_declarations:
        cause = f"standard errors need the formula of the objective, which {model.name} has lost"
        raise ModelError(cause, "Write the fit in the language.")
    if model.index_map.objective_name is None:
        cause = "standard errors need an objective, and this model has none"
        raise ModelError(cause, "Minimise a sum of squares, or maximise a log-likelihood.")
    return model


@np.errstate(all="ignore")
def uncertainty_of(solution: Solution) -> Uncertainty:
    model, names = require_a_fit(solution.model), solution.index_map.variables
    try:
        if not solution.success:
            raise Undefined("the solve did not reach an optimum")
        return _estimate(model, solution)
    except Undefined as reason:
        unknown = np.full((names.size, 1), np.nan)
        return Uncertainty(names, solution.x, f"There are none: {reason}.", unknown)


def _estimate(model: Instance, solution: Solution) -> Uncertainty:
    names, residuals = solution.index_map.variables, residuals_of(model)
    active = ActiveSet(model.expansion, solution)
    if residuals and residuals.are_squared and not residuals.is_normalised:
        whitening = residuals.whitening()
        covariance = least_squares_covariance(active, residuals.graph(model), whitening)
        found = _least_squares(solution, covariance, whitening.shape[0], residuals.are_weighted)
        found = replace(found, notes=(_MERGED,) * residuals.may_be_merged)
    else:
        covariance = likelihood_covariance(active, model.expansion.evaluator)
        kind = "a log-likelihood" if solution.index_map.maximize else "a negative log-likelihood"
        parameters = counted(covariance.rank, "free parameter")
        message = (
            f"The objective is taken to be {kind} with {parameters}."
            " The errors come from its Hessian, and do not apply to anything else, such as a"
            " robust loss or a product of densities."
        )
        found = Uncertainty(names, solution.x, message, covariance.factor, LOG_LIKELIHOOD)
    # A column of zeros, so that an unknown can be NaN even where nothing is determined.
    factor = np.pad(found.factor, ((0, 0), (0, 1)))
    factor[covariance.undetermined] = np.nan
    found = replace(
        found,
        factor=factor,
        undetermined=_labels(names, covariance.undetermined),
        held=_labels(names, active.is_held),
    )
    return replace(found, notes=(*found.notes, *_notes(found, solution, active)))


def _least_squares(
    solution: Solution, covariance: Covariance, count: int, weighted: bool
) -> Uncertainty:
    freedom, deviation = count - covariance.rank, covariance.residual_deviation
    squares = counted(count, "weighted square" if weighted else "square")
    parameters = counted(covariance.rank, "free parameter")
    message = f"The objective is taken to be a sum of squares: {squares} and {parameters} leave "
    if freedom:
        message += (
            f"{counted(freedom, 'degree')} of freedom. The errors come from the Jacobian of the "
            f"residuals, whose standard deviation is estimated as {deviation:.4g}."
        )
    else:
        message += "no degree of freedom to estimate the scatter from, so there are no errors."
        deviation = None
    names, factor = solution.index_map.variables, covariance.factor
    return Uncertainty(names, solution.x, message, factor, LEAST_SQUARES, freedom, deviation)


def _notes(found: Uncertainty, solution: Solution, active: ActiveSet) -> Iterator[str]:
    index_map = solution.index_map
    if found.undetermined:
        is_level = LEVEL_NOTE in solution.outcome.notes
        yield (
            f"The data cannot determine {listed(found.undetermined)}: other values fit as well. "
            + ("That may hold only here, so first try a better start. " if is_level else "")
            + "Fix a parameter, or leave one out."
        )
    if vague := _labels(found.names, found.standard_errors > _VAGUE * active.sizes):
        yield f"The data can hardly determine {listed(vague)}: the error dwarfs the value."
    at_bounds = _labels(found.names, active.is_held & ~active.is_fixed)
    rows = index_map.row_constraint[active.rows[active.rows < index_map.inequalities]]
    limits = [*map(index_map.constraints.label, rows), *(f"the bound on {x}" for x in at_bounds)]
    if limits:
        stay = "stays" if len(limits) == 1 else "stay"
        yield f"The errors assume that {listed(limits)} {stay} active."
    if len(index_map.integers):
        yield "The errors hold the integer variables fixed."


def _labels(names: Names, chosen: Mask) -> tuple[str, ...]:
    return tuple(names.labels[position] for position in np.flatnonzero(chosen))
