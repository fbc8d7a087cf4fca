"""Read a corpus: agreement with `reference.csv` at the start, and the time to build callbacks.

python -m benchmarks.reading FOLDER
"""

import argparse
import csv
import os
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
from sympy.core.cache import clear_cache

import apw78
from apw78.analysis.inspection import inspect
from apw78.model.derivatives.differentiation import gradient
from apw78.model.derivatives.kernels import kernel

COLUMNS = ("variables", "constraints", "objective_at_start", "violation_at_start")


def build(path: Path) -> tuple[apw78.Model, float]:
    """From the file to the first Hessian, with no sympy work left over from another model."""
    kernel.cache_clear()
    gradient.cache_clear()
    clear_cache()
    began = perf_counter()
    model = apw78.load(path, relax=True)
    problem = model.expansion.reformulation().problem
    assert problem.hessian is not None
    problem.hessian.entries(problem.start, 1.0, np.ones(problem.rows))
    return model, perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of .mod files, with reference.csv beside it")
    folder = parser.parse_args().folder.resolve()
    with (folder.parent / "reference.csv").open(newline="") as file:
        reference = {row["name"]: row for row in csv.DictReader(file)}
    apw78.solve(minimize="cosh(x*y)")  # loads the libraries
    os.environ["XDG_CACHE_HOME"] = os.path.abspath(__file__)  # no folder, so no kernel is kept
    seconds: dict[str, float] = {}
    agreed = compared = 0
    for path in sorted(folder.glob("*.mod")):
        published = [reference.get(path.stem, {}).get(column, "") for column in COLUMNS]
        compared += all(published)
        try:
            model, seconds[path.stem] = build(path)
        except apw78.ModelError as error:
            print(f"{path.stem}: refused: {error.cause}")
            continue
        figures = inspect(model).to_dict()
        ours = np.array([figures[column] for column in COLUMNS], float)
        if all(published) and np.allclose(ours, np.array(published, float), 1e-8, 1e-12, True):
            agreed += 1
        elif all(published):
            print(f"{path.stem}: {ours.tolist()}, against {', '.join(published)}")
    slowest = max(seconds, key=seconds.__getitem__)
    print(f"read {len(seconds)}; {agreed} of {compared} with reference values agree")
    print(
        f"build: median {median(seconds.values()):.3f} s, most {seconds[slowest]:.2f} s ({slowest})"
    )


if __name__ == "__main__":
    main()
