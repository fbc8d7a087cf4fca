"""Fit NIST's nonlinear regressions from both starts, and count the digits that are right.

The standard errors are compared with the certified standard deviations in the same way.

python -m benchmarks.nist FOLDER
"""

import argparse
import csv
from collections import defaultdict
from itertools import permutations
from pathlib import Path

import numpy as np

import apw78
from apw78.arrays import Floats

WANTED_DIGITS, WANTED_ERROR_DIGITS, CERTIFIED_DIGITS = 6, 4, 11
# Terms that may change places, as the positions of their parameters.
TERMS = {"MGH17": [(1, 3), (2, 4)]} | {f"Lanczos{k}": [(0, 1), (2, 3), (4, 5)] for k in (1, 2, 3)}
# Parameters that may change their signs together.
SIGNS = {"Eckerle4": [-1, -1, 1]}


def twins(name: str, certified: Floats) -> list[Floats]:
    """The certified parameters, and the others that describe the same curve."""
    found, terms = [certified * SIGNS.get(name, 1)], np.array(TERMS.get(name, []), int)
    for order in permutations(terms):
        found.append(certified.copy())
        found[-1][terms] = certified[np.array(order, int)]
    return found


def right_digits(name: str, x: Floats, certified: Floats) -> float:
    """NIST's log relative error, of the worst parameter."""
    error = min(np.abs(np.nan_to_num(x / twin) - 1).max() for twin in twins(name, certified))
    return float(np.clip(-np.log10(max(error, 10.0**-CERTIFIED_DIGITS)), 0, None))


def read_certified(folder: Path, column: str = "certified") -> dict[str, Floats]:
    values = defaultdict(list)
    with (folder / "reference.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            values[row["name"]].append(float(row[column]))
    return {name: np.array(numbers) for name, numbers in values.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, digits = parser.parse_args().folder, []
    deviations, error_digits = read_certified(folder, "certified_sd"), defaultdict(list)
    print("model      start status           accuracy  iter digits of errors")
    for name, certified in read_certified(folder).items():
        model = apw78.load(folder / f"{name}.apw", folder / f"{name}.csv")
        for start in (1, 2):
            result = model.with_params({"start": start}).solve()
            digits.append(right_digits(name, result.x, certified) if result.success else 0.0)
            errors = np.array(list(result.standard_errors.values()))
            error_digits[start].append(right_digits(name, errors, deviations[name]))
            print(
                f"{name:10} {start:5} {result.status:16} {result.accuracy:8} "
                f"{result.iterations:5} {digits[-1]:6.1f} {error_digits[start][-1]:9.1f}"
            )
    good = sum(count >= WANTED_DIGITS for count in digits)
    print(f"\nwith {WANTED_DIGITS} right digits: {good} of {len(digits)}")
    for start, own in error_digits.items():
        good = sum(count >= WANTED_ERROR_DIGITS for count in own)
        print(f"errors with {WANTED_ERROR_DIGITS} from start {start}: {good} of {len(own)}")


if __name__ == "__main__":
    main()
