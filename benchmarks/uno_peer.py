"""Uno as a peer, through `unopy`, with its preset `filtersqp` and CasADi's derivatives.

`unopy` takes only Python functions. Each of ours copies the point into a buffer, has CasADi
evaluate without converting anything, and copies the result out. IPOPT is spared that Python, so
`share_in_callbacks` measures it.
"""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import casadi
import numpy as np
import unopy

from apw78.arrays import Floats

Callback = Callable[..., Any]
Bounds = tuple[Floats, Floats]


class Uno:
    """Minimises the SX `objective` over `x`, with `x` and the SX `rows` inside their bounds."""

    def __init__(
        self, x: Any, objective: Any, rows: Any, start: Floats, bounds: Bounds, row_bounds: Bounds
    ) -> None:
        self._start, self._bounds, self._row_bounds = start, bounds, row_bounds
        weight, y = casadi.SX.sym("weight"), casadi.SX.sym("y", rows.numel())
        jacobian = casadi.jacobian(rows, x)
        hessian = casadi.tril(casadi.hessian(weight * objective + casadi.dot(y, rows), x)[0])
        self._jacobian_pattern = jacobian.sparsity().get_triplet()
        self._hessian_pattern = hessian.sparsity().get_triplet()
        self._x, self._weight, self._y = np.zeros(x.numel()), np.zeros(1), np.zeros(y.numel())
        self._symbols, self._buffers = [x, weight, y], list[Any]()
        self._callbacks = (
            self._objective_callback(objective),
            self._vector_callback(casadi.densify(casadi.gradient(objective, x))),
            self._vector_callback(casadi.densify(rows)),
            self._vector_callback(jacobian),
            self._hessian_callback(hessian),
        )
        self._model = self._model_with(*self._callbacks)
        self._solver = unopy.UnoSolver()
        self._solver.set_preset("filtersqp")
        self._solver.set_option("logger", "SILENT")

    def solve(self) -> bool:
        result = self._solver.optimize(self._model)
        return bool(result.solution_status == unopy.SolutionStatus.FEASIBLE_KKT_POINT)

    def share_in_callbacks(self) -> float:
        """Of the time of one more solve. It includes CasADi's arithmetic."""
        inside = 0.0

        def timed(callback: Callback) -> Callback:
            def call(*arguments: Any) -> Any:
                nonlocal inside
                entered = perf_counter()
                answer = callback(*arguments)
                inside += perf_counter() - entered
                return answer

            return call

        model, started = self._model_with(*map(timed, self._callbacks)), perf_counter()
        self._solver.optimize(model)
        return inside / (perf_counter() - started)

    def _compiled(self, expression: Any) -> tuple[Callable[[], None], Floats]:
        """A call without arguments, and the array into which it writes the nonzeros."""
        buffer, evaluate = casadi.Function("f", self._symbols, [expression]).buffer()
        entries = np.zeros(expression.nnz())
        for position, argument in enumerate((self._x, self._weight, self._y)):
            buffer.set_arg(position, argument.data)
        buffer.set_res(0, entries.data)
        self._buffers.append(buffer)  # `evaluate` does not keep it alive
        return evaluate, entries

    def _objective_callback(self, objective: Any) -> Callback:
        point, (evaluate, entries) = self._x, self._compiled(casadi.densify(objective))

        def callback(x: Floats) -> float:
            point[:] = x
            evaluate()
            return entries.item(0)

        return callback

    def _vector_callback(self, expression: Any) -> Callback:
        point, (evaluate, entries) = self._x, self._compiled(expression)

        def callback(x: Floats, out: Floats) -> None:
            point[:] = x
            evaluate()
            out[:] = entries

        return callback

    def _hessian_callback(self, hessian: Any) -> Callback:
        evaluate, entries = self._compiled(hessian)

        def callback(x: Floats, weight: float, multipliers: Floats, out: Floats) -> None:
            self._x[:], self._weight[0], self._y[:] = x, weight, multipliers
            evaluate()
            out[:] = entries

        return callback

    def _model_with(self, *callbacks: Callback) -> Any:
        objective, gradient, rows, jacobian, hessian = callbacks
        size, indexing = len(self._x), unopy.ZERO_BASED_INDEXING
        model = unopy.Model(unopy.PROBLEM_NONLINEAR, size, *self._bounds, indexing)
        model.set_objective(unopy.MINIMIZE, objective, gradient)
        if len(self._y):
            pattern = self._jacobian_pattern
            model.set_constraints(
                len(self._y), rows, *self._row_bounds, len(pattern[0]), *pattern, jacobian
            )
        pattern = self._hessian_pattern
        model.set_lagrangian_hessian(len(pattern[0]), unopy.LOWER_TRIANGLE, *pattern, hessian)
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
        model.set_initial_primal_iterate(self._start)
        return model
