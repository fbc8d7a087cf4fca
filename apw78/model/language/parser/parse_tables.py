"""Lark's LALR(1) tables for a grammar, as plain data. Only this file of the parser imports Lark."""

from typing import Any

import lark
from lark.grammar import Rule, Terminal
from lark.parsers.lalr_analysis import Shift


def parse_tables(text: str, starts: list[str]) -> dict[str, Any]:
    """In each state, a symbol maps to the next state, or to `~k` for a reduction by rule k."""
    made = lark.Lark(text, parser="lalr", lexer="basic", start=starts)
    tables = {start: made.parse_interactive("", start).parser_state.parse_conf for start in starts}
    states, numbers = tables[starts[0]].states, {rule: k for k, rule in enumerate(made.rules)}
    return {
        "terminals": {terminal.pattern.value: terminal.name for terminal in made.terminals},
        "starts": {start: (own.start_state, own.end_state) for start, own in tables.items()},
        "rules": list(map(_rule, made.rules)),
        "states": [
            {
                symbol: target if action is Shift else ~numbers[target]
                for symbol, (action, target) in states[state].items()
            }
            for state in range(len(states))
        ],
    }


def _rule(rule: Rule) -> tuple[Any, ...]:
    """The fields of a `grammar.Rule`, by the meaning that Lark gives to `_`, `?`, `!` and `[]`."""
    options, symbols = rule.options, iter(enumerate(rule.expansion))
    parts: list[tuple[int | None, bool]] = []
    for is_absent in options.empty_indices or [False] * len(rule.expansion):
        if is_absent:
            parts.append((None, False))
            continue
        position, symbol = next(symbols)
        if not isinstance(symbol, Terminal):
            parts.append((position, symbol.name.startswith("_")))
        elif options.keep_all_tokens or not symbol.filter_out:
            parts.append((position, False))
    name = rule.origin.name
    return name, len(rule.expansion), parts, rule.alias or name, options.expand1 and not rule.alias
