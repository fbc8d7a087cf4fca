"""AC optimal power flow in polar form in CasADi, vectorised, with a variable for each line flow."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.power_flow.networks import Network


def formulate(network: Network, symbol: Callable[..., Any]) -> tuple[dict[str, Any], ...]:
    """The arguments of `nlpsol`, and those of the solver that it makes."""
    n, order = network, np.argsort(network["BUS"])
    buses, generators, lines = (len(n[name]) for name in ("BUS", "GEN", "BRANCH"))
    at, tail, head, reference = (
        order[np.searchsorted(n["BUS"], n[name], sorter=order)].tolist()
        for name in ("at", "from", "to", "REF")
    )

    def into(ends: list[int]) -> Any:
        return ca.DM(ca.Sparsity.triplet(buses, len(ends), ends, list(range(len(ends)))), 1)

    offsets = np.cumsum([0, buses, buses, generators, generators, *[lines] * 4]).tolist()
    x = symbol("x", offsets[-1])
    va, vm, pg, qg, pf, qf, pt, qt = ca.vertsplit(x, offsets)
    admittance = 1 / (n["r"] + 1j * n["x"])
    g, b, shunted = map(
        ca.DM, (admittance.real, admittance.imag, admittance.imag + n["charge"] / 2)
    )
    angle, v_tail, v_head = va[tail] - va[head], vm[tail] / n["tap"], vm[head]
    delta, product = angle - n["shift"], v_tail * v_head
    cosine, sine = product * ca.cos(delta), product * ca.sin(delta)
    supplied, leaving, arriving = into(at), into(tail), into(head)
    equalities = ca.vertcat(
        supplied @ pg - leaving @ pf - arriving @ pt - vm**2 * n["gs"] - n["pd"],
        supplied @ qg - leaving @ qf - arriving @ qt + vm**2 * n["bs"] - n["qd"],
        pf - g * v_tail**2 + g * cosine + b * sine,
        qf + shunted * v_tail**2 + g * sine - b * cosine,
        pt - g * v_head**2 + g * cosine - b * sine,
        qt + shunted * v_head**2 - g * sine - b * cosine,
    )
    rows = ca.vertcat(equalities, pf**2 + qf**2, pt**2 + qt**2, angle)
    cost = ca.dot(ca.DM(n["c2"]), pg**2) + ca.dot(ca.DM(n["c1"]), pg) + n["c0"].sum()
    swing, rate, zeros = np.full(buses, np.inf), np.tile(n["rate"], 4), np.zeros(equalities.numel())
    swing[reference] = 0
    return {"x": x, "f": cost, "g": rows}, {
        "x0": np.repeat([0.0, 1.0, 0.0], [buses, buses, offsets[-1] - 2 * buses]),
        "lbx": np.concatenate((-swing, n["vmin"], n["pmin"], n["qmin"], -rate)),
        "ubx": np.concatenate((swing, n["vmax"], n["pmax"], n["qmax"], rate)),
        "lbg": np.concatenate((zeros, np.full(2 * lines, -np.inf), n["angmin"])),
        "ubg": np.concatenate((zeros, np.tile(n["rate"] ** 2, 2), n["angmax"])),
    }
