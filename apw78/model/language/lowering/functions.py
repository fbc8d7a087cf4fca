"""The user's own functions: the rules that they keep, so that putting them in comes to an end."""

from collections.abc import Iterable

from apw78.model import limits
from apw78.model.language import syntax as s
from apw78.model.language.dependencies import Dependencies
from apw78.model.language.source import Token


def checked_functions(statements: Iterable[s.Node]) -> dict[str, s.Function]:
    functions = {one.name: one for one in statements if isinstance(one, s.Function)}
    calls = {
        name: {n.name: n for n in s.walk(one.body) if isinstance(n, s.Call) and n.name in functions}
        for name, one in functions.items()
    }
    graph = Dependencies({name: list(called) for name, called in calls.items()}, calls.__getitem__)
    for name, function in functions.items():
        names = [argument.text for argument in function.arguments]
        for position, argument in enumerate(function.arguments):
            if argument.text in names[:position]:
                raise argument.error(f"'{name}' has two arguments called '{argument.text}'")
        if cycle := graph.recurrence(name):
            call = next(call for called, call in calls[name].items() if called in cycle)
            raise call.at.error(
                f"'{name}' calls itself" + f", through '{call.name}'" * (call.name != name),
                "Steps that follow from earlier ones make a family: 'var s {k in 0..n} = ...'.",
            )
    return functions


class Budget:
    """Functions that call others twice can double a formula at each level."""

    def __init__(self) -> None:
        self._left = limits.FUNCTION_NODES

    def spend(self, formula: s.Node, at: Token) -> None:
        level, depth = [formula], 0
        while level:
            self._left -= len(level)
            depth += 1
            if self._left < 0 or depth > limits.OPEN_SYMBOLS:
                raise at.error(
                    f"with '{at.text}' put in, this formula is too large",
                    "Give inner results a name: 'var inner = ...'.",
                )
            level = [child for node in level for child in s.children(node)]
