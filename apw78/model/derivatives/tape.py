"""The values of a deep graph, such as that of a simulation, element by element on Python's floats.

A call of numpy costs as much as ten such elements, and a deep graph has a few in each layer. The
tape has one call for each element, of a function that is written for its shape and for the numbers
of terms in its slots. Only generated names are in that code.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import repeat
from operator import mul
from typing import Any

import numpy as np

from apw78.arrays import Floats
from apw78.model.derivatives.straight_line import FUNCTIONS
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph
from apw78.model.graph.shapes import Shape
from apw78.process_state import paused_collection

_WRITTEN_TERMS = 8  # a slot with more has a loop
_SAME_IN_MATH = "exp log log10 sqrt sin cos tan atan tanh erf".split()
_OPERATORS = {"times": "({} * {})", "divide": "({} / {})", "identity": "({})"}
# Where these raise an error, those of numpy give the infinity or NaN that is wanted.
_ON_FLOATS = {name: getattr(math, name) for name in _SAME_IN_MATH} | {
    "power": math.pow,
    "abs": abs,
    "max": lambda a, b: a if a >= b or a != a else b,
    "min": lambda a, b: a if a <= b or a != a else b,
    "select": lambda condition, then, otherwise: then if condition else otherwise,
}


class Tape:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._nodes = [0.0] * graph.size
        self._calls: list[Callable[[], float]] = self._recorded(on_floats=True)
        self._careful_calls: list[Callable[[], float]] = []

    def nodes(self, x: Floats) -> Floats:
        nodes, first = self._nodes, len(x)
        nodes[:first] = x.tolist()
        try:
            for node, call in enumerate(self._calls, first):
                nodes[node] = call()
        except (ArithmeticError, ValueError):
            self._careful_calls = self._careful_calls or self._recorded(on_floats=False)
            nodes[:] = np.array(nodes)  # numpy's scalars
            for later, call in enumerate(self._careful_calls[node - first :], node):
                nodes[later] = call()
        return np.array(nodes)

    @paused_collection()
    def _recorded(self, on_floats: bool) -> list[Callable[[], float]]:
        graph = self._graph
        calls = np.empty(graph.size, object)
        for family in graph.pools:
            widths = np.minimum(graph.slots.widths[family.slots], _WRITTEN_TERMS + 1)
            kinds = (_WRITTEN_TERMS + 2) ** np.arange(len(widths)) @ widths
            for kind in np.unique(kinds):
                chosen = kinds == kind
                own = tuple(widths[:, chosen.argmax()].tolist())
                arguments = [
                    column
                    for slots, width in zip(family.slots, own, strict=True)
                    for column in _arguments(graph.slots.take(slots[chosen]), width, on_floats)
                ]
                function = repeat(_function(family.shape, own, on_floats))
                made = map(partial, function, repeat(self._nodes), *arguments)
                calls[family.nodes[chosen]] = np.fromiter(made, object)
        return calls[graph.unknowns :].tolist()


def _arguments(rows: Affine, width: int, on_floats: bool) -> list[list[Any]]:
    """For each argument of `_function` that belongs to this slot, its value in each element."""
    constants = rows.constants.tolist() if on_floats else list(rows.constants)
    nodes, weights = rows.nodes.tolist(), rows.coefficients.tolist()
    if width > _WRITTEN_TERMS:
        runs = list(map(slice, rows.starts.tolist(), (rows.starts + rows.widths).tolist()))
        return [constants, [nodes[run] for run in runs], [weights[run] for run in runs]]
    return [constants, *(part[term::width] for term in range(width) for part in (nodes, weights))]


@cache
def _function(shape: Shape, widths: tuple[int, ...], on_floats: bool) -> Callable[..., float]:
    names, slots = ["v"], []
    for leaf, width in enumerate(widths):
        if width > _WRITTEN_TERMS:
            names += [f"c{leaf}", f"n{leaf}", f"w{leaf}"]
            terms = [f"sum(map(mul, w{leaf}, map(v.__getitem__, n{leaf})))"]
        else:
            names += [f"c{leaf}", *(f"{part}{leaf}_{k}" for k in range(width) for part in "nw")]
            terms = [f"w{leaf}_{k}*v[n{leaf}_{k}]" for k in range(width)]
        slots.append(f"({' + '.join([*terms, f'c{leaf}'])})")

    def apply(name: str, arguments: list[str]) -> str:
        if name in _OPERATORS:
            return _OPERATORS[name].format(*arguments)
        is_whole = name == "power" and arguments[1].lstrip("-").isdigit()
        return f"{'whole_power' if is_whole else name}({', '.join(arguments)})"

    known = FUNCTIONS | (_ON_FLOATS if on_floats else {}) | {"sum": sum, "map": map, "mul": mul}
    code = f"lambda {', '.join(names)}: {shape.evaluate(slots, str, apply)}"
    return eval(code, {"__builtins__": {}, **known})
