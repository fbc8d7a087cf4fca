"""What the convexity proof finds in a folder of models, whether it is right, and what it costs.

python -m benchmarks.convexity FOLDER [NAME ...] [--time-limit SECONDS]

The cost is the proof's time over that of reading, building and solving the model, in a process
that is already warm. Each is the shorter of two tries. Integers are relaxed, so a model that has
some must only be no worse than its best known value.
"""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles
from time import perf_counter
from typing import Any
from unittest.mock import patch

import apw78
from apw78.core import instance, model_solver, solving
from apw78.errors import ModelError
from apw78.model.convexity import prove_convexity
from benchmarks.corpus import model_paths, read_reference
from benchmarks.kkt import FEASIBILITY

TOLERANCE = 1e-5  # of max(1, |best known value|)
TRIES, LONG_SECONDS = 2, 0.5  # a long solve is tried once
# All that a solve does for the sake of its scope.
TIMED = [
    (instance, "prove_convexity"),
    (solving, "is_plainly_nonconvex"),
    (model_solver, "is_settled"),
]


@dataclass(frozen=True)
class Run:
    name: str
    is_convex: bool
    status: str
    scope: str
    is_wrong: bool  # global, though infeasible or worse than every published value
    is_undercut: bool  # global, and worse than one: some solvers stop outside the constraints
    proof_seconds: float
    seconds: float  # of all the rest

    @property
    def share(self) -> float:
        return self.proof_seconds / self.seconds


def timed(function: Callable[..., Any], spent: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        began = perf_counter()
        found = function(*arguments)
        spent.append(perf_counter() - began)
        return found

    return call


def run_model(path: Path, published: dict[str, str], time_limit: float) -> Run:
    proofs, totals = list[float](), list[float]()
    while len(totals) < TRIES and sum(totals) < LONG_SECONDS:
        spent = list[float]()
        with ExitStack() as patches:
            for module, name in TIMED:
                patches.enter_context(patch.object(module, name, timed(vars(module)[name], spent)))
            began = perf_counter()
            model = apw78.load(path, relax=True)
            result = model.solve(time_limit=time_limit)
            totals.append(perf_counter() - began - sum(spent))
        proofs.append(sum(spent))
    expansion = model.expansion
    sign = -1 if expansion.maximize else 1
    known = [
        sign * float(v) for v in (published.get("optima") or published.get("best", "")).split()
    ]
    better = [v for v in known if sign * result.objective > v + TOLERANCE * max(1, abs(v))]
    is_wrong = bool(known) and (better == known or not result.success)
    is_wrong |= result.success and result.max_violation > FEASIBILITY
    faults = (is_wrong, bool(better)) if result.scope == "global" else (False, False)
    verdict = prove_convexity(expansion).holds, result.status, result.scope
    return Run(path.stem, *verdict, *faults, min(proofs), min(totals))


def summary(runs: list[Run]) -> list[str]:
    def listed(title: str, chosen: list[Run]) -> str:
        return f"{title}: {len(chosen)}  " + " ".join(run.name for run in chosen)

    convex, shares = [run for run in runs if run.is_convex], [run.share for run in runs]
    whole = sum(run.proof_seconds for run in runs) / sum(run.seconds for run in runs)
    return [
        f"proved convex: {len(convex)} of {len(runs)}",
        f"scope global: {sum(run.scope == 'global' for run in runs)}",
        listed("convex, but local", [run for run in convex if run.scope == "local"]),
        listed("global, but infeasible or beaten", [run for run in runs if run.is_wrong]),
        listed("global, but above one published value", [run for run in runs if run.is_undercut]),
        f"cost: {whole:.1%} in all, median {median(shares):.1%}, "
        f"9 in 10 below {quantiles(shares * 2, n=10)[-1]:.1%}, most {max(shares):.1%}",
        listed("above 5%", [run for run in runs if run.share > 0.05]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these models")
    parser.add_argument("--time-limit", type=float, default=5.0, help="seconds for each solve")
    arguments = parser.parse_args()
    reference, runs = read_reference(arguments.folder), []
    for path in model_paths(arguments.folder, arguments.names):
        try:
            run = run_model(path, reference.get(path.stem, {}), arguments.time_limit)
        except ModelError:
            continue
        runs.append(run)
        print(
            f"{run.name:24} {'convex' * run.is_convex:6} {run.status:16} {run.scope:6} "
            f"{1000 * run.proof_seconds:8.2f} ms {run.share:6.1%}",
            flush=True,
        )
    print("", *summary(runs), sep="\n")


if __name__ == "__main__":
    main()
