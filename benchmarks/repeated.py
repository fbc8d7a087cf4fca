"""Model-predictive control: one model solved again and again, against warm-started IPOPT.

python -m benchmarks.repeated [--steps N] [--solves N] [--repeats N]

A pendulum with a weak motor is steered in a closed loop, under disturbances. Each solve has a new
initial state, and starts from the last solution and its multipliers. Both sides get the same
states, and must find the same torques. The first solve, which builds the model, is not timed.
"""

import os

from benchmarks.machine import ONE_THREAD

os.environ.update(ONE_THREAD)  # before numpy and CasADi start their threads

import argparse
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import casadi
import numpy as np

import apw78
from apw78.arrays import Floats

MODEL = """
param n
param h := 0.05
param angle0
param speed0
param reference {0..n} default 0
var angle {0..n}
var speed {0..n} >= -1.2, <= 1.2
var torque {0..n-1} >= -0.5, <= 0.5

minimize h*sum {i in 0..n} ((angle[i] - reference[i])^2 + 0.1*speed[i]^2)
       + h*sum {i in 0..n-1} 0.5*torque[i]^2

subject to
  turn {i in 0..n-1}: angle[i+1] - angle[i] = h/2*(speed[i] + speed[i+1])
  push {i in 0..n-1}: speed[i+1] - speed[i]
    = h*torque[i] - h/2*(sin(angle[i]) + sin(angle[i+1]) + 0.1*(speed[i] + speed[i+1]))
  angle[0] = angle0
  speed[0] = speed0
"""
STEP = 0.05
WARM_IPOPT = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-8,
    "warm_start_mult_bound_push": 1e-8,
    "warm_start_slack_bound_push": 1e-8,
}
Parameters = dict[str, Any]
Controller = Callable[[Parameters], tuple[Floats, int]]  # gives the torques and the iterations


def with_apw78(steps: int, first: Parameters) -> Controller:
    model = apw78.parse(MODEL, params={"n": steps, **first})
    last = model.solve()

    def control(parameters: Parameters) -> tuple[Floats, int]:
        nonlocal last
        last = model.solve(params=parameters, start=last)
        assert last.success
        return last["torque"], last.iterations

    return control


def with_ipopt(steps: int, first: Parameters) -> Controller:
    angle, speed, reference = (casadi.SX.sym(name, steps + 1) for name in "asr")
    torque, state = casadi.SX.sym("torque", steps), casadi.SX.sym("state", 2)
    pull = casadi.sin(angle) + 0.1 * speed
    cost = casadi.sumsqr(angle - reference) + 0.1 * casadi.sumsqr(speed)
    problem = {
        "x": casadi.vertcat(angle, speed, torque),
        "p": casadi.vertcat(state, reference),
        "f": STEP * (cost + 0.5 * casadi.sumsqr(torque)),
        "g": casadi.vertcat(
            casadi.diff(angle) - STEP / 2 * (speed[:-1] + speed[1:]),
            casadi.diff(speed) - STEP * torque + STEP / 2 * (pull[:-1] + pull[1:]),
            casadi.vertcat(angle[0], speed[0]) - state,
        ),
    }
    quiet = {"print_level": 0, "sb": "yes", "tol": 1e-8}
    cold, warm = (
        casadi.nlpsol(
            "control", "ipopt", problem, {"ipopt": own, "print_time": False, "calc_lam_p": False}
        )
        for own in (quiet, quiet | WARM_IPOPT)
    )
    limits = casadi.DM(np.repeat([np.inf, 1.2, 0.5], [steps + 1, steps + 1, steps]))
    fixed = {"lbx": -limits, "ubx": limits, "lbg": 0, "ubg": 0}

    def vector(parameters: Parameters) -> Floats:
        reference = parameters.get("reference", np.zeros(steps + 1))
        return np.concatenate([[parameters["angle0"], parameters["speed0"]], reference])

    last = cold(p=vector(first), **fixed)

    def control(parameters: Parameters) -> tuple[Floats, int]:
        nonlocal last
        start = {"x0": last["x"], "lam_x0": last["lam_x"], "lam_g0": last["lam_g"]}
        last = warm(p=vector(parameters), **start, **fixed)
        statistics = warm.stats()
        assert statistics["success"]
        return last["x"].full().ravel()[-steps:], statistics["iter_count"]

    return control


def closed_loop(steps: int, solves: int, is_tracking: bool) -> list[Parameters]:
    """The parameters of each solve, as the pendulum moves under the first torque of each."""

    def parameters(time: int, angle: float, speed: float) -> Parameters:
        reference = 0.4 * np.sin(0.5 * STEP * (time + np.arange(steps + 1)))
        return {"angle0": angle, "speed0": speed} | (
            {"reference": reference} if is_tracking else {}
        )

    angle, speed, random = 1.5, 0.0, np.random.default_rng(0)
    loop = [parameters(0, angle, speed)]
    control = with_ipopt(steps, loop[0])
    for time in range(1, solves + 1):
        torque = control(loop[-1])[0][0] + random.normal(0, 0.05)
        speed = np.clip(speed + STEP * (torque - np.sin(angle) - 0.1 * speed), -1.19, 1.19)
        angle += STEP * speed
        loop.append(parameters(time, float(angle), float(speed)))
    return loop


def run(
    build: Callable[[Parameters], Controller], loop: list[Parameters]
) -> tuple[float, float, Floats]:
    """The mean milliseconds and iterations of a solve, and all the torques."""
    control = build(loop[0])
    began = process_time()
    torques, iterations = zip(*map(control, loop[1:]), strict=True)
    seconds = process_time() - began
    return 1000 * seconds / len(torques), float(np.mean(iterations)), np.array(torques)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--solves", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    sides = [partial(build, arguments.steps) for build in (with_apw78, with_ipopt)]
    print("| what changes | apw78, ms | iterations | IPOPT, ms | iterations | ratio |")
    print("|---|---|---|---|---|---|")
    for name, is_tracking in (("the state", False), ("the state and the reference", True)):
        loop = closed_loop(arguments.steps, arguments.solves, is_tracking)
        turns = [[run(side, loop) for side in sides] for _ in range(arguments.repeats)]
        ours, theirs = (min(runs, key=lambda one: one[0]) for runs in zip(*turns, strict=True))
        # Where a bound is only just active, a barrier stays about √tol away from it.
        np.testing.assert_allclose(ours[2], theirs[2], atol=1e-3)
        assert np.median(np.abs(ours[2] - theirs[2])) < 1e-7
        figures = " | ".join(f"{side[0]:.2f} | {side[1]:.1f}" for side in (ours, theirs))
        print(f"| {name} | {figures} | {ours[0] / theirs[0]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
