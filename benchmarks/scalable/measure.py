"""One measurement in a process of its own, printed as JSON. Imports are not timed.

python -m benchmarks.scalable.measure TOOL JOB MODEL SIZE
"""

import json
import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

Figures = dict[str, Any]
_EVALUATIONS = 15


def _build_and_evaluate(
    began: float, evaluate: Callable[[Any], object], points: list[Any]
) -> Figures:
    """Building includes the first evaluation, so that nothing can be put off until then."""
    evaluate(points[0])
    build, seconds = perf_counter() - began, []
    for turn in range(1, _EVALUATIONS + 1):
        began = perf_counter()
        evaluate(points[turn % 2])
        seconds.append(perf_counter() - began)
    return {"build": build, "evaluate": median(seconds)}


def with_apw78(job: str, name: str, size: int) -> Figures:
    import scipy.sparse.linalg  # noqa: F401

    import apw78

    # These import what each method needs. They share no formula with the measured models.
    apw78.solve(minimize="sum {i in 1..2000} cosh(x[i] - 1)", subject_to="erf(x[1]*y) <= 1")
    apw78.solve(minimize="sum {i in 1..5000} cosh(x - i/5000) + erf(x + 1)")
    began = perf_counter()
    model = apw78.load(Path(__file__).with_name(f"{name}.apw"), params={"size": size})
    if job == "solve":
        result = model.solve()
        figures = {"objective": result.objective, "iterations": result.iterations}
        return figures | {"solve": perf_counter() - began, "solved": result.success}
    problem = model.expansion.problem()
    hessian, multipliers = problem.hessian, np.ones(problem.rows)
    assert hessian is not None

    def evaluate(x: Any) -> object:
        return problem.values(x), problem.derivatives(x), hessian.entries(x, 1.0, multipliers)

    return _build_and_evaluate(began, evaluate, [problem.start + 0.1, problem.start + 0.2])


def with_casadi(kind: str, job: str, name: str, size: int) -> Figures:
    import casadi as ca

    from benchmarks.scalable import casadi_models

    ca.load_nlpsol("ipopt")
    began = perf_counter()
    nlp = getattr(casadi_models, name)(size, getattr(ca, kind).sym)
    if job == "solve":
        quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
        solver = ca.nlpsol(
            "solver", "ipopt", {"x": nlp.x, "f": nlp.objective, "g": nlp.rows}, quiet
        )
        answer = solver(x0=nlp.start, lbx=nlp.lower, ubx=nlp.upper, lbg=0, ubg=0)
        figures = {"objective": float(answer["f"]), "iterations": solver.stats()["iter_count"]}
        return figures | {"solve": perf_counter() - began, "solved": solver.stats()["success"]}
    y = getattr(ca, kind).sym("y", nlp.rows.numel())
    lagrangian = nlp.objective + ca.dot(y, nlp.rows) if y.numel() else nlp.objective
    first = [ca.gradient(nlp.objective, nlp.x), ca.jacobian(nlp.rows, nlp.x)]
    second = ca.tril(ca.hessian(lagrangian, nlp.x)[0])
    everything = ca.Function("all", [nlp.x, y], [nlp.objective, nlp.rows, *first, second])
    multipliers, points = ca.DM.ones(y.numel()), [ca.DM(nlp.start + 0.1), ca.DM(nlp.start + 0.2)]
    return _build_and_evaluate(began, lambda x: everything(x, multipliers), points)


def with_pyomo(name: str, size: int) -> Figures:
    """Up to the NL file, from which a solver would still have to make its callbacks."""
    from benchmarks.scalable import pyomo_models

    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        getattr(pyomo_models, name)(size).write(f"{folder}/model.nl")
        return {"build": perf_counter() - began}


def main(tool: str, job: str, name: str, size: int) -> None:
    if tool == "apw78":
        figures = with_apw78(job, name, size)
    else:
        figures = with_pyomo(name, size) if tool == "pyomo" else with_casadi(tool, job, name, size)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps(figures | {"megabytes": megabytes}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]))
