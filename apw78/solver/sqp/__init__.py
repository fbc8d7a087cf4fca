"""Sequential quadratic programming (SQP) on dense matrices, for up to a few hundred unknowns.

Each step solves a quadratic programme (QP) inside a trust region, and a line search on an
augmented Lagrangian decides how much of it to take. This is the 1980 guide's Phase II. Its
Phase I, the method of multipliers, is the fallback. The preset `classic` starts in Phase I and
uses SR1 matrices; `newton` starts in Phase II and uses exact Hessians if there are any.

The states are the members of `events.Phase`, and `method.py` makes the transitions:

    state                       when                                                next
    --------------------------  --------------------------------------------------  -----------
    TWO (SQP)                   the QP is infeasible, the line search fails, or
                                the progress monitor gives up:
                                - as a rule                                         ONE
                                - every other time, if the point is feasible or     KINK
                                  the problem has kinks
                                - at an infeasible point with no gradient           FEASIBILITY
    ONE (multipliers)           the active set has settled, or NGRADY <= EY; with   TWO
                                exact Hessians, without waiting for either
                                the violation has stopped falling                   FEASIBILITY
    FEASIBILITY (restoration)   the point is feasible                               TWO
                                the violation is at a local minimum above zero      the driver
    KINK (bundle method)        no more reduction is predicted                      TWO
    CURVATURE                   always, after moving to the lower point             TWO
    any                         the second-order check finds a lower point          CURVATURE
                                the iterates have grown large while infeasible      FEASIBILITY
                                a matrix overflows                                  TWO

A failed line search with an SR1 matrix first resets the matrix and stays in TWO. A restart by the
driver may begin in FEASIBILITY.

    ingredient                                      file
    ----------------------------------------------  ------------------------------
    SQP iteration, trust-region update              phase_two.py
    QP subproblem: scaling, infeasibility           subproblem.py
    active-set iteration for a nonconvex QP         active_set.py
    convex QP, by DAQP                              qp.py
    null-space method                               null_space.py
    inertia correction, convexification             inertia_correction.py
    nonmonotone Armijo line search                  line_search.py
    long steps at a singular solution               linear_convergence.py
    penalty update of the merit function            penalty_update.py
    second-order correction                         second_order_correction.py
    least-squares multipliers                       multipliers.py
    SR1 update                                      sr1.py
    progress monitor                                progress_monitor.py
    method of multipliers, and its inner loop       phase_one.py, ufo.py
    restoration phase                               restoration.py
    proximal bundle method                          bundle.py
    curvature for the second-order check            reduced_hessian.py
    dense matrices                                  derivatives.py, linear_algebra.py

There is no filter here: the merit function accepts the steps.
"""
