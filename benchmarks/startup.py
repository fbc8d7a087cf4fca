"""The whole command on the guide's example, against a scipy SLSQP script for the same problem.

python -m benchmarks.startup [--repeats N] [--model FILE]

A first run finds the cache empty, and a later run finds what an earlier one left there.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

from apw78.resources import bundled
from benchmarks.machine import ONE_THREAD

SLSQP = """
from scipy.optimize import minimize
constraints = [
    {"type": "ineq", "fun": lambda x: -2 - x[0] - x[1]},
    {"type": "eq", "fun": lambda x: x[0] - x[1]},
]
print(minimize(lambda x: x @ x, [-10, 10], method="SLSQP", constraints=constraints))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=21)
    parser.add_argument("--model", default=str(bundled("models") / "guide.apw"))
    arguments = parser.parse_args()
    script = shutil.which("apw78", path=Path(sys.executable).parent)
    apw78 = [script] if script else [sys.executable, "-m", "apw78"]
    library = f"import apw78; print(apw78.load({arguments.model!r}).solve())"
    commands = {
        "scipy": [sys.executable, "-c", SLSQP],
        "apw78, first run": [*apw78, "solve", arguments.model],
        "apw78, later runs": [*apw78, "solve", arguments.model],
        "from Python, later runs": [sys.executable, "-c", library],
    }
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as scratch:
        # The first turn compiles all, as installing would, and is not counted.
        bytecode = {"PYTHONPYCACHEPREFIX": scratch, "PYTHONDONTWRITEBYTECODE": ""}
        for turn in range(1 + arguments.repeats):
            environment = ONE_THREAD | bytecode | {"XDG_CACHE_HOME": str(Path(scratch, str(turn)))}
            for name, words in commands.items():
                began = perf_counter()
                subprocess.run(words, env=environment, stdout=subprocess.DEVNULL, check=True)
                seconds[name].append(perf_counter() - began)
    theirs = median(seconds["scipy"][1:])
    for name, runs in seconds.items():
        print(f"{name:<24} {median(runs[1:]):.3f} s, ratio {median(runs[1:]) / theirs:.2f}")


if __name__ == "__main__":
    main()
