"""The scalable models in CasADi, vectorised. `symbol` is `MX.sym` or `SX.sym`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

Symbol = Callable[..., Any]


@dataclass(frozen=True)
class Nlp:
    """All constraints are equalities."""

    x: Any
    objective: Any
    rows: Any
    start: Any
    lower: Any
    upper: Any


def control(size: int, symbol: Symbol) -> Nlp:
    n = size // 3
    h, x = 10 / n, symbol("x", 3 * (n + 1))
    angle, speed, torque = ca.vertsplit(x, n + 1)
    pull = torque - ca.sin(angle) - 0.1 * speed
    objective = h * (ca.sumsqr(angle) + 0.1 * ca.sumsqr(speed) + 0.5 * ca.sumsqr(torque))
    rows = ca.vertcat(
        angle[1:] - angle[:-1] - h / 2 * (speed[1:] + speed[:-1]),
        speed[1:] - speed[:-1] - h / 2 * (pull[1:] + pull[:-1]),
        angle[0] - 2,
        speed[0],
    )
    lower, upper = np.repeat([[-np.inf, -1.2, -0.5], [np.inf, np.inf, 0.5]], n + 1, axis=1)
    return Nlp(x, objective, rows, np.zeros(len(lower)), lower, upper)


def grid(size: int, symbol: Symbol) -> Nlp:
    n = int(np.sqrt(size / 2))
    h, x = 1 / (n + 1), symbol("x", 2 * n * n)
    u, heat = ca.vertsplit(x, n * n)
    steps = h * np.arange(1, n + 1)
    wanted = 1 + np.outer(np.sin(6 * steps), steps).ravel()
    line = 2 * ca.DM.eye(n) - ca.DM(ca.Sparsity.band(n, 1), 1) - ca.DM(ca.Sparsity.band(n, -1), 1)
    laplacian = ca.kron(line, ca.DM.eye(n)) + ca.kron(ca.DM.eye(n), line)
    objective = h**2 * (ca.sumsqr(u - wanted) + 0.001 * ca.sumsqr(heat))
    start, lower, upper = np.repeat([[0, 1], [-np.inf, 0], [np.inf, 30]], n * n, axis=1)
    return Nlp(x, objective, laplacian @ u - h**2 * (heat - u**3), start, lower, upper)


def network(size: int, symbol: Symbol) -> Nlp:
    n = size // 3
    nodes, arcs = np.arange(n), np.arange(3 * n)
    tail = arcs // 3
    head = (tail + np.tile([1, 3, 10], n)) % n
    flow = symbol("flow", 3 * n)
    leaving, entering = (
        ca.DM(ca.Sparsity.triplet(n, 3 * n, end.tolist(), arcs.tolist()), 1) for end in (tail, head)
    )
    rows = (leaving - entering) @ flow - (np.sin(nodes) - np.sin((nodes + 5) % n))
    objective = ca.dot(ca.DM(2 + np.cos(tail + 2 * head)), flow + 0.15 * flow**4)
    return Nlp(flow, objective, rows[:-1], np.full(3 * n, 0.5), 0, 2)


def fit(size: int, symbol: Symbol) -> Nlp:
    i = np.arange(1.0, size + 1)
    times = 5 * i / size
    y = 2 * np.exp(-0.6 * times) * np.cos(3 * times + 0.4) + 0.2 * times + 0.1 * np.sin(i**2)
    x, t = symbol("x", 5), ca.DM(times)
    misfit = x[0] * ca.exp(-x[1] * t) * ca.cos(x[2] * t + x[3]) + x[4] * t - y
    lower = [-np.inf, 0, -np.inf, -np.inf, -np.inf]
    return Nlp(x, ca.sumsqr(misfit) / size, x[:0], np.array([1, 1, 2.6, 0, 0]), lower, np.inf)


def logistic(size: int, symbol: Symbol) -> Nlp:
    i = np.arange(1.0, size + 1)
    times = 10 * i / size
    y = 0.5 + 4 / (1 + np.exp(-1.3 * (times - 4.5))) + 0.1 * np.sin(i**2)
    x = symbol("x", 4)
    misfit = x[0] + x[1] / (1 + ca.exp(-x[2] * (ca.DM(times) - x[3]))) - y
    return Nlp(x, ca.sumsqr(misfit) / size, x[:0], np.array([0, 3, 1, 5]), -np.inf, np.inf)


def simulation(size: int, symbol: Symbol) -> Nlp:
    """One step is a function, and `mapaccum` chains it: twice as quick as a loop in Python."""
    n = 3 * size // 100
    h, state, rates = 60 / n, ca.SX.sym("state", 2), ca.SX.sym("rates", 2)
    infections = rates[0] * state[0] * state[1]
    following = state + h * ca.vertcat(-infections, infections - rates[1] * state[1])
    x = symbol("x", 2)
    states = ca.Function("step", [state, rates], [following]).mapaccum(n)([0.99, 0.01], x)
    seen = 0.3 * np.exp(-(((np.arange(1, n + 1) * h - 25) / 10) ** 2))
    return Nlp(x, ca.sumsqr(states[1, :].T - seen), x[:0], np.array([0.4, 0.1]), 0, np.inf)
