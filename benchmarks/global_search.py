"""Solve a folder of models with `--global`, and with SCIP alone, against `reference.csv`.

python -m benchmarks.global_search FOLDER [NAME ...] [--time-limit 5] [--every N] [--csv FILE]

SCIP alone gets the model as written, with its default settings and no first point. Its word is
taken unchecked, as its user would take it. A run that was cut short goes on from its CSV file.
"""

import argparse
import csv
import math
import time
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

import apw78
from apw78.core.isolation.calls import Unfinished, run_isolated
from apw78.core.search.goal import DEFAULT_GAP
from apw78.engines.scip.terms import Untranslatable
from apw78.engines.scip.translation import translate
from apw78.engines.task import ABSOLUTE_GAP, Task
from apw78.model.expansion.expanded_model import Expansion
from benchmarks import kkt
from benchmarks.corpus import model_paths, read_reference

SOLVERS = ("apw78", "scip")
VALUE_TOLERANCE = 2e-4


@dataclass(frozen=True)
class Run:
    name: str
    solver: str
    status: str
    claim: str  # `global` if the solver says that its status is proved
    objective: float  # NaN without a feasible point
    bound: float
    seconds: float
    notes: str = ""


def run_apw78(name: str, model: apw78.Model, seconds: float) -> Run:
    began = time.perf_counter()
    result = model.solve(scope="global", time_limit=seconds)
    seconds = time.perf_counter() - began
    objective = value_if_feasible(model.expansion, result.x)
    bound = math.nan if result.bound is None else result.bound
    notes = " ".join(result.notes)
    return Run(name, "apw78", result.status, result.scope, objective, bound, seconds, notes)


def value_if_feasible(model: Expansion, x: np.ndarray) -> float:
    """Worked out again, so that nothing rests on what the result says of itself."""
    objective, rows = model.values(x)
    whole, cut = x[model.integers], model.rows.inequalities
    misses = [
        rows[:cut],
        np.abs(rows[cut:]),
        model.lower - x,
        x - model.upper,
        np.abs(whole - whole.round()),
    ]
    is_feasible = bool((np.concatenate(misses) <= kkt.FEASIBILITY).all())
    return (-objective if model.maximize else objective) if is_feasible else math.nan


def run_scip(name: str, model: apw78.Model, seconds: float) -> Run:
    from benchmarks.global_search import scip_alone  # by a name that another process can import

    written = model.expansion
    is_equality = np.arange(len(written.rows.constraint)) >= written.rows.inequalities
    task = Task(
        written.graph, is_equality, written.lower, written.upper, written.is_integer, DEFAULT_GAP
    )
    try:
        status, best, bound, seconds = run_isolated(10 + 2 * seconds, scip_alone, task, seconds)
    except Unfinished as failure:
        return Run(name, "scip", "failed", "local", math.nan, math.nan, math.nan, str(failure))
    claim = "global" if status in ("optimal", "infeasible") else "local"
    sign = model.index_map.sign
    return Run(name, "scip", status, claim, sign * best, sign * bound, seconds)


def scip_alone(task: Task, seconds: float) -> tuple[str, float, float, float]:
    try:
        scip = translate(task).model
    except Untranslatable:
        return "untranslatable", math.nan, math.nan, 0.0
    scip.setParams({"limits/time": seconds, "limits/gap": task.gap, "limits/absgap": ABSOLUTE_GAP})
    scip.optimizeNogil()
    status = scip.getStatus().replace("gaplimit", "optimal")
    best = scip.getPrimalbound() if scip.getNSols() else math.nan
    return status, best, scip.getDualbound(), scip.getSolvingTime()


def is_at_best(run: Run, published: dict[str, str]) -> bool:
    """No worse than the best known value. Without one, any feasible point is."""
    known = (published.get("best") or published.get("optima") or "").split()
    if not known:
        return math.isfinite(run.objective)
    best, sign = float(known[0]), -1 if published["sense"].startswith("max") else 1
    return sign * (run.objective - best) <= VALUE_TOLERANCE * max(1.0, abs(best))


def summary(runs: list[Run], reference: dict[str, dict[str, str]]) -> list[str]:
    lines = []
    for solver in SOLVERS:
        own = [run for run in runs if run.solver == solver]
        reached = [run for run in own if is_at_best(run, reference.get(run.name, {}))]
        proved = [run for run in reached if run.claim == "global"]
        false = [run.name for run in own if run.claim == "global" and run not in reached]
        if own:
            lines.append(
                f"{solver}: of {len(own)} models, proved {len(proved)} and reached the best known "
                f"value on {len(reached)}; false claims: {len(false)} {' '.join(false)}"
            )
    return lines


def read_runs(path: Path | None) -> list[Run]:
    if path is None or not path.exists():
        return []
    with path.open(newline="", encoding="utf-8") as file:
        return [
            Run(*(float(row[f.name]) if f.type is float else row[f.name] for f in fields(Run)))  # type: ignore[arg-type]
            for row in csv.DictReader(file)
        ]


def append_run(path: Path, run: Run) -> None:
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(asdict(run)))
        if not file.tell():
            writer.writeheader()
        writer.writerow(asdict(run))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these models")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth model")
    parser.add_argument("--relax", action="store_true", help="as the reference values of CUTE are")
    parser.add_argument("--solver", choices=SOLVERS, help="only this one")
    parser.add_argument("--time-limit", type=float, default=5.0, help="seconds for each model")
    parser.add_argument("--csv", type=Path, help="add a row for each run; those in it are skipped")
    arguments = parser.parse_args()
    reference, runs = read_reference(arguments.folder), read_runs(arguments.csv)
    done = {(run.name, run.solver) for run in runs}
    for path in model_paths(arguments.folder, arguments.names)[:: arguments.every]:
        for solver, solve in zip(SOLVERS, (run_apw78, run_scip), strict=True):
            if arguments.solver not in (None, solver) or (path.stem, solver) in done:
                continue
            try:
                model = apw78.load(path, relax=arguments.relax)
            except apw78.ModelError:
                continue
            runs.append(run := solve(path.stem, model, arguments.time_limit))
            mark = "" if is_at_best(run, reference.get(run.name, {})) else "  not at the best"
            print(
                f"{run.name:28} {solver:6} {run.status:11} {run.claim:6} {run.objective:15.8g} "
                f"{run.bound:15.8g} {run.seconds:6.2f}{mark}",
                flush=True,
            )
            if arguments.csv:
                append_run(arguments.csv, run)
    print("", *summary(runs, reference), sep="\n")


if __name__ == "__main__":
    main()
