"""A primal-dual interior-point method with a filter line search, on sparse matrices.

Each bound and each inequality gets a slack s > 0 and a dual z > 0. For a falling barrier
parameter μ, the method takes Newton steps on the KKT conditions of the barrier problem

    minimise F(x) − μ·Σ log s    subject to the rows, with their slacks, being zero

at the cost of about one sparse factorisation an iteration. The outline is Wächter and Biegler's,
and each file says where ours departs from it. The 1980 guide's method of multipliers and MINIX
run only as a fallback. That holds for `classic` too, which here means L-BFGS for the Hessian.

The states are the members of `method.Mode`. A log shows each as the phase in brackets. A state
marked "always" only prepares an iterate, and takes the next state's first step at once.

    state                     when                                           next
    ------------------------  ---------------------------------------------  --------------------
    COLD_START (I)            always                                         PRIMAL_DUAL
    WARM_CROSSOVER (II)       it stops making progress                       WARM_START
    WARM_START (I)            always                                         PRIMAL_DUAL
    PRIMAL_DUAL (I)           infeasible, and the steps stall or stay short  MULTIPLIERS
                              or the multipliers diverge
                              μ is small                                     CROSSOVER
                              feasible and stalled, by turns                 RECENTRE,
                                                                             RESET_MULTIPLIERS
    CROSSOVER (II)            it stops making progress                       RESUME
    RESUME (I)                always, from the last interior iterate         PRIMAL_DUAL
    RECENTRE (I)              always                                         PRIMAL_DUAL
    RESET_MULTIPLIERS (I)     always                                         PRIMAL_DUAL
    MULTIPLIERS (I)           the violation has fallen far enough            LEAVE_MULTIPLIERS
                              a larger penalty no longer helps               RESTORATION
    LEAVE_MULTIPLIERS (I)     always                                         PRIMAL_DUAL
    START_RESTORATION (feas)  always                                         RESTORATION
    RESTORATION (feas)        the violation has fallen, or the steps fail    RECENTRE
                              or are slow
                              the violation is at a minimum above zero       the driver
    LEAVE_SADDLE (curvature)  it has moved to the lower point                RECENTRE
    any of Phase I            the iterates diverge, and none was feasible    START_RESTORATION
    any, at a KKT point       the duality gap is still too large             CROSSOVER, or stay
                              the second-order check finds a lower point     LEAVE_SADDLE

In PRIMAL_DUAL, an iteration may be an attempt at extrapolation instead of a step.
A solve begins in COLD_START, or with multipliers in WARM_CROSSOVER (WARM_START if there is no
inequality or bound). A restart by the driver may begin in START_RESTORATION.

    ingredient                                      file
    ----------------------------------------------  ------------------------------------------
    slacks and duals                                inequalities.py, iterate.py
    first iterates                                  initialisation.py
    Newton step, Mehrotra's corrector, κ_Σ          primal_dual.py
    barrier update, Mehrotra's predictor            barrier_update.py, objective_unit.py
    fraction to the boundary                        fraction_to_boundary.py
    filter, switching and Armijo conditions         filter.py
    backtracking line search                        line_search.py, trial.py
    second-order correction                         second_order_correction.py
    inertia correction (primal regularisation)      inertia_correction.py
    dual regularisation                             dual_regularisation.py
    KKT system                                      kkt_solver.py, kkt_system.py
    LDLᵀ factorisation, iterative refinement        factorisation.py, iterative_refinement.py
    static regularisation, and when to pivot        pivoting.py
    elimination of leaves before pivoting           leaves.py
    factors that keep to their thread               per_thread.py
    the limit on threads                            threads.py
    L-BFGS                                          lbfgs.py
    progress monitor                                progress_monitor.py
    crossover to an active set                      crossover.py
    method of multipliers                           method_of_multipliers.py, ufo.py, merit.py
    restoration phase                               restoration.py
    curvature for the second-order check            reduced_hessian.py, matrix_free_hessian.py
"""
