"""The layer of each element, for a graph whose elements were not recorded layer by layer."""

import numpy as np

from apw78.arrays import Indices

_OPEN = -1  # on the path of the search


class Cycle(Exception):
    """An element needs itself."""


def layers_of(takers: Indices, taken: Indices, wanted: Indices, size: int) -> Indices:
    """For each of `size` nodes, its layer, or 0 if none of those that are `wanted` needs it.

    Element `takers[k]` takes element `taken[k]`. A layer is the length of the longest such path,
    found depth first with a stack of our own.
    """
    order = np.argsort(takers, kind="stable")
    counts = np.bincount(takers, minlength=size)
    edges, needs = [0, *np.cumsum(counts).tolist()], taken[order].tolist()
    layers = (counts == 0).astype(np.intp).tolist()
    stack = wanted[counts[wanted] > 0][::-1].tolist()
    while stack:
        node = stack[-1]
        if layers[node] > 0:
            stack.pop()
            continue
        deepest, layers[node] = 0, _OPEN
        for other in needs[edges[node] : edges[node + 1]]:
            if (layer := layers[other]) > deepest:
                deepest = layer
            elif not layer:
                stack.append(other)
            elif layer == _OPEN:
                raise Cycle
        if stack[-1] == node:
            layers[stack.pop()] = deepest + 1
    found, is_needed = np.array(layers), np.zeros(size, bool)
    is_needed[wanted] = is_needed[taken[found[takers] > 0]] = True
    return found * is_needed
