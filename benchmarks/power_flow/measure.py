"""One solve from text to answer in a process of its own, printed as JSON. Imports are not timed.

python -m benchmarks.power_flow.measure TOOL FOLDER CASE
"""

import json
import sys
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

Figures = dict[str, Any]


def _since(wall: float, processor: float) -> Figures:
    return {"wall": perf_counter() - wall, "processor": process_time() - processor}


def with_apw78(folder: Path, case: str) -> Figures:
    import apw78
    from benchmarks import kkt

    # Loads the grammar and the libraries. The model shares no formula with the measured one.
    apw78.solve(minimize="sum {i in 1..2000} cosh(x[i] - 1)", subject_to="erf(x[1]*y) <= 1")
    began = perf_counter(), process_time()
    model = apw78.load(folder / "acopf.apw", folder / f"{case}.dat")
    result = model.solve()
    figures = _since(*began) | {"cost": result.objective, "iterations": result.iterations}
    feasible = kkt.violation(model.expansion.problem(), result.x) <= kkt.FEASIBILITY
    return figures | {"solved": bool(result.status == "optimal" and feasible)}


def with_casadi(kind: str, folder: Path, case: str) -> Figures:
    import casadi as ca

    from benchmarks.power_flow.casadi_model import formulate
    from benchmarks.power_flow.networks import read_network

    ca.load_nlpsol("ipopt")
    began = perf_counter(), process_time()
    nlp, limits = formulate(read_network(folder / f"{case}.dat"), getattr(ca, kind).sym)
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = ca.nlpsol("solver", "ipopt", nlp, quiet)
    cost = float(solver(**limits)["f"])
    figures, stats = _since(*began), solver.stats()
    return figures | {"cost": cost, "iterations": stats["iter_count"], "solved": stats["success"]}


def main(tool: str, folder: Path, case: str) -> None:
    figures = with_apw78(folder, case) if tool == "apw78" else with_casadi(tool, folder, case)
    print(json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
