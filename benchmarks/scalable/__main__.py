"""Compare apw78 with CasADi, IPOPT and Pyomo on the scalable models.

python -m benchmarks.scalable [MODEL ...] [--size N] [--jobs callbacks solve growth] [--repeats N]
                              [--threads N]
"""

import argparse
import json
import os
import subprocess
import sys
from statistics import geometric_mean
from typing import Any

from benchmarks.machine import with_threads
from benchmarks.scalable import FURTHER_FITS, MODELS

JOBS = ("callbacks", "solve", "growth")
_CLOSE = 3  # SX gets one run only, unless that is within this factor of MX


def measure(tool: str, job: str, name: str, size: int, repeats: int) -> dict[str, Any]:
    """The least of each figure over the runs, since noise only adds."""
    words = [sys.executable, "-m", "benchmarks.scalable.measure", tool, job, name, str(size)]
    runs = [json.loads(subprocess.check_output(words)) for _ in range(repeats)]
    return {figure: min(run[figure] for run in runs) for figure in runs[0]}


def compare_callbacks(names: list[str], size: int, repeats: int) -> None:
    print("model     build s  CasADi  ratio   Pyomo  ratio | evaluate ms  CasADi  ratio")
    for name in names:
        ours, mx = (measure(tool, "callbacks", name, size, repeats) for tool in ("apw78", "MX"))
        sx, pyomo = (measure(tool, "callbacks", name, size, 1) for tool in ("SX", "pyomo"))
        build, evaluate = (min(mx[figure], sx[figure]) for figure in ("build", "evaluate"))
        print(
            f"{name:9} {ours['build']:7.3f} {build:7.3f} {ours['build'] / build:6.2f} "
            f"{pyomo['build']:7.2f} {ours['build'] / pyomo['build']:6.3f} | "
            f"{1e3 * ours['evaluate']:11.1f} {1e3 * evaluate:7.1f} "
            f"{ours['evaluate'] / evaluate:6.2f}"
        )


def compare_answers(names: list[str], size: int, repeats: int) -> None:
    print("model      text to answer s      MX      SX  ratio  iterations  objectives")
    ratios = {}
    for name in names:
        ours, mx = (measure(tool, "solve", name, size, repeats) for tool in ("apw78", "MX"))
        sx = measure("SX", "solve", name, size, 1)
        if sx["solve"] < _CLOSE * mx["solve"]:
            sx = measure("SX", "solve", name, size, repeats)
        peer = min(mx, sx, key=lambda run: run["solve"])
        ratios[name] = ours["solve"] / peer["solve"]
        failed = "".join(
            f"  {n} FAILED" for n, r in (("apw78", ours), ("IPOPT", peer)) if not r["solved"]
        )
        print(
            f"{name:10} {ours['solve']:16.3f} {mx['solve']:7.3f} {sx['solve']:7.3f} "
            f"{ratios[name]:6.2f} {ours['iterations']:5} {peer['iterations']:5}  "
            f"{ours['objective']:.9g} {peer['objective']:.9g}{failed}"
        )
    if set(MODELS) <= set(names):
        mean = geometric_mean(ratios[name] for name in MODELS)
        print(f"geometric mean of {', '.join(MODELS)}: {mean:.2f}")


def show_growth(names: list[str], size: int, repeats: int) -> None:
    for name in names:
        small, large = (measure("apw78", "solve", name, n, repeats) for n in (size // 10, size))
        changes = (
            f"{small[figure]:.3g} to {large[figure]:.3g} {unit}, "
            f"{large[figure] / small[figure]:.1f} times"
            for figure, unit in (("solve", "s"), ("megabytes", "MB"))
        )
        print(f"{name}, ten times the size: {'; '.join(changes)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[*MODELS, *FURTHER_FITS])
    parser.add_argument("--size", type=int, default=100_000)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, default=1, help="that each tool may use")
    given = parser.parse_args()
    os.environ.update(with_threads(given.threads))  # for the processes that measure
    if "callbacks" in given.jobs:
        compare_callbacks(
            [name for name in given.models if name in MODELS], given.size, given.repeats
        )
    if "solve" in given.jobs:
        compare_answers(given.models, given.size, given.repeats)
    if "growth" in given.jobs:
        show_growth(given.models, given.size, given.repeats)


if __name__ == "__main__":
    main()
