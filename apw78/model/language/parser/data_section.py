"""AMPL data statements to syntax nodes."""

import re
from functools import cache, cached_property

from apw78.model.language import syntax as s
from apw78.model.language.decoding import CONTROL, CONTROL_BYTES
from apw78.model.language.parser.builder import Parts
from apw78.model.language.parser.grammar import END, Grammar, Parser
from apw78.model.language.parser.scanner import GAP, SPACE, STRING
from apw78.model.language.source import Source, Token

_KINDS = ("set", "param", "var")
_TOKEN = re.compile(
    rf"""{GAP}(?:,{GAP})*+(?P<text>{STRING}|:=|[^{SPACE},;:=()\[\]\#'"{CONTROL_BYTES}]++|.|\Z)""",
)
_PLAIN_REST = re.compile(r"[ \t\r\n]*+(?P<text>[-+.\w \t\r\n]++);", re.ASCII)


class PlainValues(Token):
    """All that follows a `:=`, if it is only bare words and numbers, as one token.

    Most of a large file is like that, and a token for each value would take most of the time.
    """

    @cached_property
    def words(self) -> list[str]:
        return self.text.split()

    def tokens(self) -> list[Token]:
        words = re.finditer(r"\S+", self.text)
        return [Token("VALUE", word[0], self.source, self.offset + word.start()) for word in words]


class _Builder:
    def single(self, parts: Parts) -> s.Node:
        kind, name, default, *records = parts
        return s.Data(kind, kind.text, [name], None, False, default, records)

    def columns(self, parts: Parts) -> s.Node:
        kind, default, keys_into, names, late_default, *records = parts
        return s.Data(kind, kind.text, names, keys_into, True, default or late_default, records)

    def default(self, parts: Parts) -> Token:
        return parts[0]

    def template(self, parts: Parts) -> s.Node:
        return s.Template(parts[0], parts[1:])

    def header(self, parts: Parts) -> s.Node:
        return s.Header(parts[0], parts[1])

    def values(self, parts: Parts) -> Parts:
        return parts


@cache
def _grammar() -> Grammar:
    return Grammar.of(["data.lark"], ["statement"], _Builder())


def next_word(source: Source, offset: int) -> Token:
    match = _TOKEN.match(source.text, offset)
    assert match, "the pattern matches any text"
    return Token("VALUE", match["text"], source, match.start("text"))


def starts_data(word: Token) -> bool:
    return word.text in _KINDS


def parse_data_statement(kind: Token) -> tuple[s.Data, int]:
    """The statement that starts with this word, and the offset after it."""
    source, terminals = kind.source, _grammar().terminals
    parser = Parser(_grammar(), "statement")
    parser.feed(Token("KIND", kind.text, source, kind.offset))
    offset = kind.offset + len(kind.text)
    while match := _TOKEN.match(source.text, offset):
        text, start = match["text"], match.start("text")
        # The `;` may be left out before the next statement, as in the model language.
        next_statement = text in _KINDS and "\n" in source.text[offset:start]
        if text in (";", "") or next_statement:
            end = Token(END, text, source, start)
            if not parser.accepts(END):
                raise end.error(
                    "this data statement is incomplete",
                    "Check its brackets, and that a table's header ends with ':='.",
                )
            return parser.finish(), start + (text == ";")
        token = Token(terminals.get(":=" if text == "=" else text, "VALUE"), text, source, start)
        if text in "'\"" or CONTROL.match(text) or not parser.feed(token):
            raise token.error(f"unexpected '{text}' in a data statement", "Is a ';' missing above?")
        offset = match.end()
        if text == ":=" and (rest := _PLAIN_REST.match(source.text, offset)):
            values = PlainValues("VALUE", rest["text"], source, rest.start("text"))
            if {*_KINDS, "default", "."}.isdisjoint(values.words) and parser.feed(values):
                offset = rest.end("text")
    raise AssertionError("the pattern matches any text")
