"""A local solver for nonlinear programmes: callbacks in, an `Outcome` out, in numbers alone.

    minimise F(x)  subject to  GH_i(x) <= 0,  GH_j(x) = 0,  lower <= x <= upper

The entries of x are *unknowns* and the constraint functions GH are *rows*. With multipliers y,
the Lagrangian is L = F + y·GH, so y >= 0 for an inequality. The letters are those of the 1980
APW78 guide.

To use it, make a `Problem` with `callbacks.dense_problem` and pass it to `driver.solve`.

To read it, start with `driver.py` and `supervisor.py`, which run the outer loop, and `method.py`,
which says what they expect of a method. Then read the docstring of either method's package:

    sqp/        sequential quadratic programming on dense matrices, for small problems
    interior/   a primal-dual interior-point method on sparse matrices, for large ones

Neither imports the other, and `selection.py` chooses between them. The other files serve both:

    interface      problem, callbacks, options, outcome, events
    preparation    presolve, scaling, start
    iteration      evaluator, point, state, reporter, extrapolation
    stopping       termination, divergence, infeasibility, small_rows, doubts, restarts,
                   constraint_qualification, postsolve
    curvature      second_order_check, critical_cone, flat_directions, plateau, settled
    mathematics    augmented_lagrangian, minix (a Goldstein line search), vectors, tolerances

A length is called *relative* when each entry is divided by the magnitude of its unknown, which is
|x| but not less than a typical value (`Evaluator.magnitudes`).
"""
