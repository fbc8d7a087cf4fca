"""Solve time on a folder of small models, against IPOPT with CasADi's derivatives.

python -m benchmarks.corpus_speed FOLDER [NAME ...]

Each model's graph is rebuilt in CasADi SX, so IPOPT calls no Python, and a constraint on one
unknown becomes a bound, as AMPL would make it. Building is not timed on either side.
Set OPENBLAS_NUM_THREADS=1.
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

REPEATS = 3  # the fastest counts, which leaves out what either side prepares on first use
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


def ipopt_for(model: Expansion) -> Callable[[], bool]:
    graph, (kept, lower, upper) = model.graph, single_rows_as_bounds(model)
    x, nodes = casadi.SX.sym("x", graph.unknowns), casadi.SX.zeros(graph.size)
    nodes[: graph.unknowns] = x
    for family in (family for layer in graph.layers for family in layer):
        slots = (combine(graph.slots.take(leaf), nodes) for leaf in family.slots)
        nodes[family.nodes.tolist()] = family.shape.evaluate(slots, int, apply)
    outputs = combine(graph.outputs, nodes)
    solver = casadi.nlpsol("s", "ipopt", {"x": x, "f": outputs[0], "g": outputs[kept, 0]}, QUIET)
    least = np.where(np.array(kept) <= model.rows.inequalities, -np.inf, 0.0)

    def run() -> bool:
        solver(x0=model.start, lbx=lower, ubx=upper, lbg=least, ubg=0)
        return bool(solver.stats()["success"])

    return run


def fastest(run: Callable[[], bool]) -> float | None:
    """Processor seconds, or None if the run fails."""
    times = []
    for _ in range(REPEATS):
        started = process_time()
        if not run():
            return None
        times.append(process_time() - started)
    return min(times)


def compare(path: Path) -> tuple[float | None, float | None]:
    model = expand_file(path, relax=True)
    problem = model.reformulation().problem
    return fastest(lambda: solve(problem, Options()).status == "optimal"), fastest(ipopt_for(model))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these models")
    arguments = parser.parse_args()
    pairs = []
    print("model       apw78 ms  IPOPT ms")
    for path in model_paths(arguments.folder, arguments.names):
        ours, theirs = compare(path)
        cells = (f"{1e3 * time:9.2f}" if time else "   failed" for time in (ours, theirs))
        print(f"{path.stem:10}", *cells, flush=True)
        if ours and theirs:
            pairs.append((ours, theirs))
    if pairs:
        ours, theirs = (geometric_mean(times) for times in zip(*pairs, strict=True))
        print(
            f"geometric mean on {len(pairs)} models that both solve: {1e3 * ours:.2f} ms against "
            f"{1e3 * theirs:.2f} ms, a ratio of {ours / theirs:.2f}"
        )


if __name__ == "__main__":
    main()
