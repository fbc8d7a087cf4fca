"""Solve time on a folder of small models, against IPOPT and Uno with CasADi's derivatives.

python -m benchmarks.corpus_speed FOLDER [NAME ...]

Each model's graph is rebuilt in CasADi SX, so IPOPT calls no Python, and a constraint on one
unknown becomes a bound, as AMPL would make it. Building is not timed on any side. Uno
must call Python for its functions, so its time is given with and without those calls. Each solver
is taken at its word that it has succeeded. Set OPENBLAS_NUM_THREADS=1 and OMP_NUM_THREADS=1.
"""

import argparse
import operator
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from time import process_time
from typing import Any

import casadi
import numpy as np

from apw78.arrays import Floats
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.expansion.stages import expand_file
from apw78.model.graph.affine import Affine
from apw78.solver.driver import solve
from apw78.solver.options import Options
from benchmarks.corpus import model_paths
from benchmarks.uno_peer import Uno

REPEATS = 3  # the fastest counts, which leaves out what a side prepares on first use
SOLVERS = ("apw78", "IPOPT", "Uno")
WITHOUT_CALLBACKS = "Uno less its callbacks"
QUIET = {
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "print_time": False,
    "show_eval_warnings": False,
}
RENAMED: dict[str, Callable[..., Any]] = {
    "times": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "abs_power": lambda base, exponent: casadi.fabs(base) ** exponent,
    "identity": lambda value: value,
    "expit": lambda value: 1 / (1 + casadi.exp(-value)),
    "logaddexp": lambda one, other: casadi.log(casadi.exp(one) + casadi.exp(other)),
    "abs": casadi.fabs,
    "max": casadi.fmax,
    "min": casadi.fmin,
    "mod": casadi.fmod,
    "select": casadi.if_else,
    "below": operator.lt,
    "at_most": operator.le,
    "equal": operator.eq,
}


def combine(affine: Affine, nodes: Any) -> Any:
    rows, columns = affine.rows.tolist(), affine.nodes.tolist()
    matrix = casadi.DM.triplet(rows, columns, affine.coefficients, affine.size, nodes.numel())
    return casadi.densify(casadi.mtimes(matrix, nodes) + affine.constants)


def apply(name: str, arguments: list[Any]) -> Any:
    return (RENAMED.get(name) or getattr(casadi, name))(*arguments)


def single_rows_as_bounds(model: Expansion) -> tuple[list[int], Floats, Floats]:
    """The outputs that remain constraints, and the bounds that the others become."""
    graph, kept, lower, upper = model.graph, [], model.lower.copy(), model.upper.copy()
    for row in range(1, graph.outputs.size):
        body, is_equality = graph.outputs.between(row, row + 1), row > model.rows.inequalities
        if len(body.nodes) != 1 or body.nodes[0] >= graph.unknowns:
            kept.append(row)
            continue
        column, bound = body.nodes[0], -body.constants[0] / body.coefficients[0]
        if is_equality or body.coefficients[0] > 0:
            upper[column] = min(upper[column], bound)
        if is_equality or body.coefficients[0] < 0:
            lower[column] = max(lower[column], bound)
    return kept, lower, np.maximum(lower, upper)


def peers_for(model: Expansion) -> tuple[Callable[[], bool], Uno]:
    """A run of IPOPT, and Uno."""
    graph, (kept, lower, upper) = model.graph, single_rows_as_bounds(model)
    x, nodes = casadi.SX.sym("x", graph.unknowns), casadi.SX.zeros(graph.size)
    nodes[: graph.unknowns] = x
    for family in (family for layer in graph.layers for family in layer):
        slots = (combine(graph.slots.take(leaf), nodes) for leaf in family.slots)
        nodes[family.nodes.tolist()] = family.shape.evaluate(slots, int, apply)
    outputs = combine(graph.outputs, nodes)
    objective, rows = outputs[0], outputs[kept, 0]
    solver = casadi.nlpsol("s", "ipopt", {"x": x, "f": objective, "g": rows}, QUIET)
    least = np.where(np.array(kept) <= model.rows.inequalities, -np.inf, 0.0)

    def ipopt() -> bool:
        solver(x0=model.start, lbx=lower, ubx=upper, lbg=least, ubg=0)
        return bool(solver.stats()["success"])

    return ipopt, Uno(x, objective, rows, model.start, (lower, upper), (least, np.zeros(len(kept))))


def fastest(run: Callable[[], bool]) -> float | None:
    """Processor seconds, or None if the run fails."""
    times = []
    for _ in range(REPEATS):
        started = process_time()
        if not run():
            return None
        times.append(process_time() - started)
    return min(times)


def compare(path: Path) -> dict[str, float | None]:
    model = expand_file(path, relax=True)
    problem = model.reformulation().problem
    ours = fastest(lambda: solve(problem, Options()).status == "optimal")
    ipopt, uno = peers_for(model)
    times = {"apw78": ours, "IPOPT": fastest(ipopt), "Uno": (whole := fastest(uno.solve))}
    return times | {WITHOUT_CALLBACKS: whole and whole * (1 - uno.share_in_callbacks())}


def summary(runs: list[dict[str, float | None]]) -> list[str]:
    solved = (f"{name} {sum(bool(run[name]) for run in runs)}" for name in SOLVERS)
    lines = [f"solved, of {len(runs)}: " + ", ".join(solved)]
    for peer in (*SOLVERS[1:], WITHOUT_CALLBACKS):
        pairs = [(one, other) for run in runs if (one := run["apw78"]) and (other := run[peer])]
        if pairs:
            ours, theirs = (geometric_mean(times) for times in zip(*pairs, strict=True))
            lines.append(
                f"{peer}: geometric mean on {len(pairs)} models that both solve: "
                f"{1e3 * ours:.2f} ms against {1e3 * theirs:.2f} ms, a ratio of {ours / theirs:.2f}"
            )
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these models")
    arguments = parser.parse_args()
    runs = []
    print("model       apw78 ms  IPOPT ms    Uno ms  less its callbacks")
    for path in model_paths(arguments.folder, arguments.names):
        runs.append(compare(path))
        cells = (f"{1e3 * time:9.2f}" if time else "   failed" for time in runs[-1].values())
        print(f"{path.stem:10}", *cells, flush=True)
    print(*summary(runs), sep="\n")


if __name__ == "__main__":
    main()
