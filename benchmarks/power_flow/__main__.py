"""Solve AC optimal power flow on each network of a folder, and compare with the published cost.

    python -m benchmarks.power_flow FOLDER [CASE ...] [--peer] [--threads N] [--repeats N]

The folder has the model `acopf.apw`, a `.dat` file for each network, and `reference.csv` with the
columns `case` and `objective`. Times are from the text to the answer.
"""

import argparse
import csv
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from benchmarks.machine import with_threads
from benchmarks.power_flow.measure import Figures
from benchmarks.power_flow.networks import read_network

COST_TOLERANCE = 5e-5  # the costs are published to five digits
MIN_BUSES = 1000  # of the networks in the mean


def measure(case: str, given: argparse.Namespace) -> list[Figures]:
    """The quickest run of ours, and of the peer in either kind of symbol. They take turns."""

    def run(tool: str) -> Figures:
        words = [sys.executable, "-m", "benchmarks.power_flow.measure", tool, given.folder, case]
        figures = json.loads(subprocess.check_output(words, env=with_threads(given.threads)))
        return figures | {"tool": tool, "seconds": figures[given.clock]}

    def quickest(runs: list[Figures]) -> Figures:
        return min(runs, key=lambda figures: figures["seconds"])

    ours, peers = list[Figures](), list[Figures]()
    for _ in range(given.repeats):
        ours.append(run("apw78"))
        if given.peer:
            peers += map(run, [quickest(peers)["tool"]] if peers else ["MX", "SX"])
    return [quickest(runs) for runs in (ours, peers) if runs]


def reaches(figures: Figures, published: float) -> bool:
    return figures["solved"] and figures["cost"] <= published + COST_TOLERANCE * abs(published)


def cells(figures: Figures, published: float) -> list[str]:
    verdict = "yes" if reaches(figures, published) else "NO"
    return [
        f"{figures['cost']:.7g}",
        verdict,
        f"{figures['iterations']}",
        f"{figures['seconds']:.2f}",
    ]


def compare(costs: dict[str, float], given: argparse.Namespace) -> None:
    titles = ["network", "buses", "cost", "as published", "iterations", "seconds"]
    titles += ["IPOPT's cost", *titles[3:], "symbols", "ratio"] * given.peer
    print("| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    reached, ratios = 0, []
    for case, published in costs.items():
        buses = len(read_network(given.folder / f"{case}.dat")["BUS"])
        ours, *peers = measure(case, given)
        reached += reaches(ours, published)
        line = [case, str(buses), *cells(ours, published)]
        for peer in peers:
            ratio = ours["seconds"] / peer["seconds"]
            ratios += [ratio] * (buses >= MIN_BUSES)
            line += [*cells(peer, published), peer["tool"], f"{ratio:.2f}"]
        print("| " + " | ".join(line) + " |", flush=True)
    print(f"\n{reached} of {len(costs)} reach the published cost")
    if ratios:
        mean, worst = geometric_mean(ratios), max(ratios)
        print(f"from {MIN_BUSES} buses up: geometric mean {mean:.2f}, worst {worst:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Solves AC optimal power flow on public networks.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="only these networks")
    parser.add_argument("--peer", action="store_true", help="also run CasADi with IPOPT")
    parser.add_argument("--threads", type=int, default=1, help="that each side may use")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument(
        "--clock",
        choices=("wall", "processor"),
        default="wall",
        help="processor time is steadier on a busy machine",
    )
    given = parser.parse_args()
    with (given.folder / "reference.csv").open(newline="", encoding="utf-8") as file:
        costs = {row["case"]: float(row["objective"]) for row in csv.DictReader(file)}
    if unknown := [case for case in given.cases if case not in costs]:
        parser.error(f"reference.csv has no case {unknown[0]}")
    compare({case: costs[case] for case in given.cases or costs}, given)


if __name__ == "__main__":
    main()
