"""The parser on kept tables builds what Lark's own parser does."""

import json
import random

import lark

from apw78.model.language.parser.grammar import END, Grammar, Parser
from apw78.model.language.parser.parse_tables import parse_tables
from apw78.model.language.source import Source, Token

TEXT = """
start: _item*
_item: [label] sum ["by" [NOT] atom] ";"
label: "let" NAME? ":"
!?sum: atom (("+" | "-") atom)*
?atom: NAME | "(" sum ("," sum)* ")" -> brackets | "[" sum "]" | NOT atom
NOT: "not"
%declare NAME
"""


class Trees:
    def __getattr__(self, rule):
        return lambda parts: lark.Tree(rule, parts)


def test_random_sentences():
    theirs, draw = lark.Lark(TEXT, parser="lalr", lexer="basic"), random.Random(0)
    grammar = Grammar(json.loads(json.dumps(parse_tables(TEXT, ["start"]))), Trees())
    terminals = sorted([*grammar.terminals.values(), "NAME"])
    for _ in range(40):
        ours, other = Parser(grammar, "start"), theirs.parse_interactive("")
        while not (ours.accepts(END) and draw.random() < 0.4):
            allowed = [terminal for terminal in terminals if ours.accepts(terminal)]
            weights = [9 if terminal in ("NAME", "RPAR", "RSQB") else 2 for terminal in allowed]
            token = Token(draw.choices(allowed, weights)[0], "", Source("", ""), 0)
            assert ours.feed(token)
            other.feed_token(token)
        assert ours.finish() == other.feed_eof()
