"""Drives the parser through model text, token by token.

Two things depend on what the parser can take next. A word is a keyword only where one fits
(contextual keywords), and a line break may stand for a `;` (automatic semicolon insertion).
"""

from functools import cache
from typing import Any

from apw78.model import limits
from apw78.model.language.builtins import RESERVED_FUNCTIONS
from apw78.model.language.parser.builder import Builder
from apw78.model.language.parser.diagnostics import diagnose
from apw78.model.language.parser.grammar import END, Grammar, Parser
from apw78.model.language.parser.line_breaks import CLOSING, OPENING, Lookahead, ends_statement
from apw78.model.language.parser.scanner import scan
from apw78.model.language.source import Source, Token

DIRECTIVES = frozenset(["data", "model", "include", "commands", "end", "quit", "exit"])
_SKIPPED = frozenset("solve display print printf option options expand show reset close".split())
_REFUSED = frozenset(
    "node arc shell table read write drop restore objective problem environ "
    "suffix delete purge redeclare update call load unload cd remove solution xref".split()
)
_BEFORE_BRACES = frozenset("sum prod min max exists forall setof card union inter".split())
_ANY_CASE = {
    **{word: word for word in ("minimize", "maximize", "var", "param", "set")},
    "minimise": "minimize",
    "maximise": "maximize",
}
_SENSES = {"min": "minimize", "max": "maximize"}
_STATEMENT_WORDS = frozenset([*_ANY_CASE, "let", "fix", "unfix", "for", "repeat", "check"])
_SPECIAL = DIRECTIVES | _SKIPPED | _REFUSED


@cache
def model_grammar() -> Grammar:
    return Grammar(
        ["model.lark", "commands.lark"], ["model", "expression", "constraint"], Builder()
    )


class DeclaredNames:
    """What the text so far has declared. A declared name wins over a keyword."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.variables: set[str] = set()
        self.terse = False  # a `;` has been left out


class Driver:
    """One run of model statements, or one expression."""

    def __init__(self, source: Source, start: str, declared: DeclaredNames) -> None:
        self._source, self._declared = source, declared
        self._terminals = model_grammar().terminals
        self._parser = Parser(model_grammar(), start)
        self._in_model = start == "model"
        self._tokens: list[Token] = []
        self._first = 0  # of the statement being read
        self._declaring = ""  # the terminal that began the latest declaration
        self._splits: set[int] = set()
        self._surveyed = 0  # line breaks before this token are settled

    def run(self, offset: int, after_data: bool = False) -> tuple[Any, Token]:
        """
        The tree, and the token that stopped it: the end, a directive such as `data`, or, with
        `after_data`, a statement that names again what is declared and so must be data.
        """
        while True:
            self._tokens = scan(self._source, offset, self._terminals)
            self._first, self._surveyed, self._splits = 0, 0, set()
            stop = self._feed_tokens(after_data)
            if stop is not None:
                if not self._parser.accepts(END):
                    raise self._unfinished(stop)
                return self._parser.finish(stop), stop
            offset = self._tokens[-1].offset + 1

    def _unfinished(self, stop: Token) -> Exception:
        if stop.type != END:
            return stop.error(f"'{stop.text}' cannot stand inside a loop or a branch")
        return diagnose(self._tokens[self._first : -1], stop, self._parser)

    def _feed_tokens(self, after_data: bool) -> Token | None:
        tokens, parser, index = self._tokens, self._parser, 0
        while index < len(tokens):
            token = tokens[index]
            if (token.starts_line or token.type in (END, "_SUBJECT_TO")) and self._in_model:
                self._settle_line_break(index)
            if token.type == END:
                return token
            if token.type == "NAME":
                self._tag(index)
                if token.type == "DIRECTIVE" or (after_data and self._restates(index)):
                    return token
            elif token.type == "STRING" and parser.accepts("_ALIAS"):
                token.type = "_ALIAS"
            if not parser.feed(token) and not (self._end_before(index) and parser.feed(token)):
                raise diagnose(tokens[self._first : index], token, parser)
            if len(parser.stack) > limits.OPEN_SYMBOLS:
                raise token.error(
                    f"the nesting is too deep: the limit is {limits.OPEN_SYMBOLS:,} open symbols",
                    "Give inner parts a name: 'var inner = ...'.",
                )
            index = self._end_of_command(index) if token.type == "SKIPPED" else index + 1
            if token.type == "_SUBJECT_TO":
                self._first = index
        return None

    def _end_before(self, index: int) -> bool:
        """Ends the statement before this token, if it may end there."""
        token = self._tokens[index]
        if index == self._first or not ends_statement(token):
            return False
        if not self._parser.feed(Token("SEMICOLON", ";", self._source, token.offset)):
            return False
        self._first, self._declared.terse = index, True
        return True

    def _settle_line_break(self, index: int) -> None:
        token, parser = self._tokens[index], self._parser
        if index == self._first or parser.accepts("REPEAT"):
            self._first = index
            return
        if token.text in ("+", "-"):
            if index >= self._surveyed and parser.accepts("SEMICOLON"):
                lookahead = Lookahead(self._tokens, self._first, self._declared.variables)
                self._splits = set(lookahead.splits(self._declared.terse))
                self._surveyed = lookahead.end
            continues = index not in self._splits
        elif token.type == "NAME":
            keyword = self._terminals.get(token.text)
            is_name = token.text in self._declared.names or self._is_label(index)
            continues = keyword is not None and not is_name and parser.accepts(keyword)
            continues = continues or parser.accepts("NAME")
        else:
            continues = token.type != END and parser.accepts(token.type)
        if not continues and parser.accepts("SEMICOLON"):
            self._end_before(index)

    def _is_label(self, index: int) -> bool:
        """Whether a colon follows the word, perhaps after an indexing."""
        depth = 0
        for later in range(index + 1, len(self._tokens)):
            text = self._tokens[later].text
            depth += (text == "{") - (text == "}")
            if not depth and (text != "}" or later == index + 1):
                return text == ":"
        return False

    def _tag(self, index: int) -> None:
        token, following = self._tokens[index : index + 2]
        word, declared = token.text, self._declared
        before = self._tokens[index - 1].type if index else ""
        if before == "COMMA" and self._is_further_name(word):
            token.type, before = "FURTHER_NAME", self._declaring
        if before in ("SET", "PARAM", "VAR"):
            self._declaring = before
            declared.names.add(word)
            if before == "VAR":
                declared.variables.add(word)
            return
        if before == "_DEFINE":
            token.type = "FUNCTION"
            return
        if index == self._first and word not in declared.names:
            word = _ANY_CASE.get(word.lower(), word)
            if word.lower() in _SENSES and self._starts_objective(index):
                word = _SENSES[word.lower()]
        if word in self._terminals or word in _SPECIAL:
            token.type = self._keyword_type(index, word) or "NAME"
        if token.type == "NAME" and following.text == "(":
            known = word in RESERVED_FUNCTIONS and word not in declared.names
            if (known or not following.starts_line) and self._parser.accepts("FUNCTION"):
                token.type = "FUNCTION"

    def _is_further_name(self, word: str) -> bool:
        """As `y` is in `var x, y`, and `integer` is not."""
        keyword = self._terminals.get(word)
        return self._parser.accepts("FURTHER_NAME") and not self._parser.accepts(keyword or "")

    def _starts_objective(self, index: int) -> bool:
        """`max(x, y) <= 1` is a constraint, and `max (x - y)^2` an objective."""
        following = self._tokens[index + 1]
        if not self._parser.accepts("MINIMIZE") or following.type == END:
            return False
        if following.type in ("NAME", "NUMBER"):
            return following.text not in ("div", "mod", "less")
        if following.text not in ("(", ":", "+", "-"):
            return False
        lookahead = Lookahead(self._tokens, index, self._declared.variables)
        return not lookahead.has_relation(on_first_line=following.text != "(")

    def _defines_function(self, index: int) -> bool:
        """AMPL's `function f;` brings in compiled code instead."""
        later = [token.text for token in self._tokens[index + 2 : index + 200]]
        return (
            later[:1] == ["("] and ")" in later[:-1] and later[later.index(")") + 1] in ("=", ":=")
        )

    def _keyword_type(self, index: int, word: str) -> str | None:
        token, parser = self._tokens[index], self._parser
        terminal = self._terminals.get(word, "SKIPPED")
        if not parser.accepts(terminal):
            return None
        if parser.accepts("NAME"):
            if word in _BEFORE_BRACES:
                iterated = self._tokens[index + 1].text == "{" and not self._is_label(index)
                return terminal if iterated else None
            named = (
                index and self._tokens[index - 1].type == "_SUBJECT_TO" and not token.starts_line
            )
            labels = named or word not in ("check", "minimize", "maximize", "print", "printf")
            if word in self._declared.names or (labels and self._is_label(index)):
                return None
        if word == "function" and not self._defines_function(index):
            raise token.error(
                "'function' is not supported without a formula", "Write 'function f(x) = ...'."
            )
        if word in _REFUSED:
            raise token.error(
                f"'{word}' is not supported",
                "Declarations, data, let, fix, unfix, for, repeat and if are read.",
            )
        return "DIRECTIVE" if word in DIRECTIVES else terminal

    def _restates(self, index: int) -> bool:
        if self._tokens[index].type not in ("SET", "PARAM", "VAR"):
            return False
        name = self._tokens[index + 1].text
        return name == ":" or name in self._declared.names

    def _end_of_command(self, index: int) -> int:
        """A skipped command runs to its `;`, or, where `;` is left out, to the end of its line."""
        tokens, depth = self._tokens, 0
        by_line = self._declared.terse or tokens[-1].type == END
        for later in range(index + 1, len(tokens)):
            text, wrapped = tokens[later].text, tokens[later - 1].text == ","
            depth += (text in OPENING and text != "<<") - (text in CLOSING and text != ">>")
            new_line = tokens[later].starts_line and not depth and not wrapped
            if depth < 0 or (new_line and (by_line or self._is_new_statement(index, later))):
                return later
        return len(tokens) - 1

    def _is_new_statement(self, command: int, index: int) -> bool:
        """Whether this token cannot continue a skipped command, whose `;` was then forgotten."""
        before, token = self._tokens[index - 1 : index + 1]
        if token.text in _STATEMENT_WORDS or token.type == "_SUBJECT_TO":
            return True
        if self._tokens[command].text.startswith("option"):  # its values are bare words
            return False
        ends_value = before.text in (")", "]", "solve") or (
            index - 1 > command and self._is_value(before)
        )
        return ends_value and self._is_value(token)

    def _is_value(self, token: Token) -> bool:
        return token.type in ("NAME", "NUMBER") and token.text not in self._terminals
