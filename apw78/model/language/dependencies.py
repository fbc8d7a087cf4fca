"""The dependency graph of a model's sets, parameters and variables."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property

Edges = Mapping[str, Sequence[str]]


class Dependencies:
    def __init__(self, needs: Edges, in_formula: Callable[[str], Container[str]]) -> None:
        self.needs = needs  # for each entity, those that its declaration mentions
        self._in_formula = in_formula  # those that give it its value, as against a check or a set

    def is_recursive(self, name: str) -> bool:
        return name in self._recurrences

    def recurrence(self, name: str) -> Sequence[str]:
        """The entities whose formulas lead to this one's and back, as in `p[i] := 2*p[i-1]`.

        They include this one, unless there are none.
        """
        return self._recurrences.get(name, ())

    @cached_property
    def _recurrences(self) -> Edges:
        position = {name: number for number, name in enumerate(self.needs)}
        looking_ahead = (
            name
            for name, needs in self.needs.items()
            if any(position[needed] >= position[name] for needed in needs)
        )
        # Every cycle has such an entity, and most models have none.
        by_formula = {
            name: [needed for needed in self.needs[name] if needed in self._in_formula(name)]
            for name in postorder(self.needs, looking_ahead, ())
        }
        cycles = (sorted(cycle, key=position.__getitem__) for cycle in _cycles(by_formula))
        return {name: cycle for cycle in cycles for name in cycle}

    @cached_property
    def _users(self) -> Edges:
        return _reversed(self.needs)

    def dependents(self, name: str) -> set[str]:
        """The other entities whose value follows from this one's."""
        return set(postorder(self._users, [name], ())) - {name}

    def topological_order(self, name: str, done: Container[str]) -> list[str]:
        """`name`, after all that it needs and that is not `done`."""
        return postorder(self.needs, [name], done)


def _reversed(edges: Edges) -> Edges:
    sources: dict[str, list[str]] = {name: [] for name in edges}
    for name, targets in edges.items():
        for target in targets:
            sources[target].append(name)
    return sources


def postorder(edges: Edges, roots: Iterable[str], done: Container[str]) -> list[str]:
    """Depth first with a stack of our own, for a chain of 100,000 definitions."""
    order: list[str] = []
    seen: set[str] = set()
    for root in roots:
        path = [] if root in seen else [(root, iter(edges[root]))]
        seen.add(root)
        while path:
            target = next((n for n in path[-1][1] if n not in seen and n not in done), None)
            if target is None:
                order.append(path.pop()[0])
            else:
                seen.add(target)
                path.append((target, iter(edges[target])))
    return order


def _cycles(edges: Edges) -> Iterable[list[str]]:
    """The strongly connected components that have an edge, by Kosaraju's algorithm."""
    backwards, placed = _reversed(edges), set[str]()
    for name in reversed(postorder(edges, edges, ())):
        if name not in placed:
            component = postorder(backwards, [name], placed)
            placed.update(component)
            if len(component) > 1 or name in edges[name]:
                yield component
