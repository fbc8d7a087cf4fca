"""An LALR(1) parser that is fed one token at a time, and runs on tables that Lark has made.

Making the tables takes longer than a small solve, and so does importing Lark. They are kept.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from apw78.cache import remembered
from apw78.model.language.source import Token
from apw78.resources import bundled

END = "$END"
_MAKERS = ("lark/__init__.py", "apw78/model/language/parser/parse_tables.py")


class Rule(NamedTuple):
    name: str
    size: int  # how many symbols it takes from the stack
    # Its parts: the position of one of those, and whether that is a list to splice in. Something
    # optional that was left out has no position.
    parts: list[tuple[int | None, bool]]
    build: Callable[[list[Any]], Any] | None  # None leaves the parts as a list
    yields_to_one: bool  # a single part stands for the whole


class Grammar:
    """`builder` has a method for each rule, which takes its parts."""

    def __init__(self, tables: dict[str, Any], builder: object) -> None:
        # The terminal for each fixed spelling, such as "<=" or "sum".
        self.terminals: dict[str, str] = tables["terminals"]
        self.states: list[dict[str, int]] = tables["states"]
        self.starts: dict[str, tuple[int, int]] = tables["starts"]
        self.rules = [
            Rule(name, size, parts, None if by[0] == "_" else getattr(builder, by, None), yields)
            for name, size, parts, by, yields in tables["rules"]
        ]

    @staticmethod
    def of(files: list[str], starts: list[str], builder: object) -> "Grammar":
        text = "".join((bundled("grammar") / name).read_text("utf-8") for name in files)

        def make() -> dict[str, Any]:
            from apw78.model.language.parser.parse_tables import parse_tables

            return parse_tables(text, starts)

        key = f"{starts} {text}"
        return remembered("grammars", key, _MAKERS, make, partial(Grammar, builder=builder))


class Parser:
    """One parse in progress."""

    def __init__(self, grammar: Grammar, start: str) -> None:
        self._states, self._rules = grammar.states, grammar.rules
        first, self._last = grammar.starts[start]
        self.stack = [first]
        self._values: list[Any] = []

    def accepts(self, terminal: str) -> bool:
        """Whether the terminal may come next. LALR tells only after its pending reductions."""
        depth, state = len(self.stack) - 1, self.stack[-1]
        while (action := self._states[state].get(terminal)) is not None:
            if action >= 0:
                return True
            rule = self._rules[~action]
            if not rule.size:
                # The only empty rule is the empty model, which nothing can follow.
                return terminal == END
            depth -= rule.size
            state = self._states[self.stack[depth]][rule.name]
            depth += 1
            if terminal == END and state == self._last:
                return True
        return False

    def feed(self, token: Token) -> bool:
        """Takes the token if it may come next."""
        while (action := self._states[self.stack[-1]].get(token.type)) is not None:
            if action >= 0:
                self.stack.append(action)
                self._values.append(token)
                return True
            self._reduce(self._rules[~action])
        return False

    def finish(self) -> Any:
        """The tree, once `accepts(END)` holds."""
        while self.stack[-1] != self._last:
            self._reduce(self._rules[~self._states[self.stack[-1]][END]])
        return self._values[-1]

    def _reduce(self, rule: Rule) -> None:
        name, size, wanted, build, yields_to_one = rule
        stack, values = self.stack, self._values
        first = len(values) - size
        parts: list[Any] = []
        for position, is_spliced in wanted:
            part: Any = None if position is None else values[first + position]
            if not is_spliced:
                parts.append(part)
            elif parts:
                parts += part
            else:  # without a copy, so that a long list takes linear time
                parts = part
        del stack[first + 1 :], values[first:]
        is_one = yields_to_one and len(parts) == 1
        values.append(parts[0] if is_one else build(parts) if build else parts)
        stack.append(self._states[stack[-1]][name])
