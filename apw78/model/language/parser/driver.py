"""Drives the parser through model text, token by token.

Two things depend on what the parser can take next. A word is a keyword only where one fits
(contextual keywords), and a line break may stand for a `;` (automatic semicolon insertion).
"""

from typing import Any

from apw78.model import limits
from apw78.model.language import syntax as s
from apw78.model.language.builtins import RESERVED_FUNCTIONS, SUFFIXES
from apw78.model.language.commands import Option
from apw78.model.language.parser.builder import Command, model_grammar
from apw78.model.language.parser.commands import COMMAND_WORDS, end_of_command, parse_command
from apw78.model.language.parser.declared import DeclaredNames
from apw78.model.language.parser.diagnostics import diagnose
from apw78.model.language.parser.grammar import END, Parser
from apw78.model.language.parser.line_breaks import Lookahead, ends_statement
from apw78.model.language.parser.scanner import scan
from apw78.model.language.parser.words import leading, position_of
from apw78.model.language.source import Source, Token

DIRECTIVES = frozenset(["data", "model", "include", "commands", "end", "quit", "exit"])
_BEFORE_BRACES = frozenset("sum prod min max exists forall setof card union inter".split())
_ANY_CASE = {
    **{word: word for word in ("minimize", "maximize", "var", "param", "set")},
    "minimise": "minimize",
    "maximise": "maximize",
}
_SENSES = {"min": "minimize", "max": "maximize"}
_BEFORE_LOOP_NAME = ("FOR", "REPEAT", "BREAK", "CONTINUE")
_COMMAND_TYPES = frozenset("LET FIX UNFIX FOR REPEAT WHILE UNTIL CHECK".split())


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
        self._has_commands = False
        # From the first command on, each whole statement is put aside, so that a fault in a later
        # one does not cost it.
        self.finished: list[s.Node] = []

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
                return self._finish(stop), stop
            offset = self._tokens[-1].offset + 1

    def _finish(self, stop: Token) -> Any:
        if self._parser.accepts(END):
            return self._parser.finish()
        if stop.type != END:
            raise stop.error(f"'{stop.text}' cannot stand inside a loop or a branch")
        raise diagnose(self._tokens[self._first : -1], stop, self._parser)

    def _put_aside(self, token: Token) -> None:
        if token.text not in ("else", "while", "until") and self._parser.accepts(END):
            self.finished += self._parser.finish()
            self._parser = Parser(model_grammar(), "model")

    def _feed_tokens(self, after_data: bool) -> Token | None:
        tokens, index = self._tokens, 0
        while index < len(tokens):
            token, following = tokens[index], index + 1
            if (token.starts_line or token.type in (END, "_SUBJECT_TO")) and self._in_model:
                self._settle_line_break(index)
            if self._has_commands and self._in_model:
                self._put_aside(token)
            parser = self._parser
            if token.type == END:
                return token
            if token.type == "NAME":
                self._tag(index)
                if token.type == "DIRECTIVE" or (after_data and self._restates(index)):
                    return token
                if token.type == "COMMAND":
                    token, following = self._command(index)
            elif token.text == "," and tokens[following].text in s.RELATION_SIGNS:
                index = following  # GLPK allows a comma before any relation
                continue
            elif token.text == "{" and tokens[following].text in ("}", ";"):
                self._fill_empty_block(index)
            elif token.text == "." and parser.accepts("_DOT") and self._is_suffix(index):
                token.type, tokens[following].type = "_DOT", "SUFFIX"
            elif token.type == "NUMBER" and tokens[index - 1].type in ("BREAK", "CONTINUE"):
                token.type = "LOOP"
            elif token.type == "STRING" and parser.accepts("_ALIAS"):
                token.type = "_ALIAS"
            if not parser.feed(token) and not (self._end_before(index) and parser.feed(token)):
                raise diagnose(tokens[self._first : index], token, parser)
            if len(parser.stack) > limits.OPEN_SYMBOLS:
                raise token.error(
                    f"the nesting is too deep: the limit is {limits.OPEN_SYMBOLS:,} open symbols",
                    "Give inner parts a name: 'var inner = ...'.",
                )
            index = following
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
        if before in _BEFORE_LOOP_NAME and self._is_loop_name(token):
            token.type = "LOOP"
            return
        if index == self._first and word not in declared.names:
            word = _ANY_CASE.get(word.lower(), word)
            if word.lower() in _SENSES and self._starts_objective(index):
                word = _SENSES[word.lower()]
        if word in self._terminals or word in COMMAND_WORDS:
            token.type = self._keyword_type(index, word) or "NAME"
        if token.type == "NAME" and following.text == "(":
            known = word in RESERVED_FUNCTIONS and word not in declared.names
            if (known or not following.starts_line) and self._parser.accepts("FUNCTION"):
                token.type = "FUNCTION"

    def _is_loop_name(self, token: Token) -> bool:
        return not token.starts_line and token.text not in ("while", "until", "else")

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
        terminal = self._terminals.get(word, "COMMAND")
        if not parser.accepts(terminal):
            return None
        if parser.accepts("NAME"):
            if word in _BEFORE_BRACES:
                iterated = self._tokens[index + 1].text == "{" and not self._is_label(index)
                return terminal if iterated else None
            named = (
                index and self._tokens[index - 1].type == "_SUBJECT_TO" and not token.starts_line
            )
            labels = named or not self._takes_colon(index, word)
            if word in self._declared.names or (labels and self._is_label(index)):
                return None
        following = self._tokens[index + 1]
        if word in DIRECTIVES:  # one that depends on values is left until it is reached
            has_code = word in ("quit", "exit") and following.type == "NUMBER"
            has_formula = has_code or following.text in ("(", "$")
            return "DIRECTIVE" if parser.accepts(END) and not has_formula else "COMMAND"
        if word == "function" and not self._defines_function(index):
            return "COMMAND"
        return "COMMAND" if word == "check" and following.text == ";" else terminal

    def _takes_colon(self, index: int, word: str) -> bool:
        """`print {i in S}: ...` is a command, and `drop {i in S}: ...` a constraint."""
        if word in ("for", "display", "read", "expand"):
            rest = leading(self._tokens[index + 1 :], "{")[1]
            if word == "for":
                return len(rest) > 1 and rest[1].text in ("{", "for", "let", *COMMAND_WORDS)
            return position_of(rest, ("<=", ">=", "=")) is None
        return word in ("check", "minimize", "maximize", "print", "printf")

    def _restates(self, index: int) -> bool:
        if self._tokens[index].type not in ("SET", "PARAM", "VAR"):
            return False
        name = self._tokens[index + 1].text
        return name == ":" or name in self._declared.names

    def _command(self, index: int) -> tuple[Token, int]:
        """The command that starts here as one token, and the position after it."""
        tokens, word = self._tokens, self._tokens[index]
        end = end_of_command(tokens, index, self._declared.terse)
        node = parse_command(word, tokens[index + 1 : end], self._phrase)
        self._declared.observe(node)
        self._has_commands = True
        return Command("COMMAND", word.text, word.source, word.offset, word.starts_line, node), end

    def _fill_empty_block(self, index: int) -> None:
        """With a command that does nothing, since to the grammar `{}` is a set."""
        at, before = self._tokens[index], self._tokens[index - 1]
        if index > self._first and (self._parser.accepts("COMMAND") or before.type == "REPEAT"):
            nothing = Command("COMMAND", "", at.source, at.offset, node=Option(at, []))
            self._tokens[index + 1 : index + 1] = [
                nothing,
                Token("SEMICOLON", ";", at.source, at.offset),
            ]

    def _phrase(self, words: list[Token], before: Token) -> s.Node:
        if not words:
            raise before.error(f"something is missing after '{before.text}'")
        inner = Driver(self._source, "expression", self._declared)
        end = Token(END, "", self._source, words[-1].offset + len(words[-1].text))
        inner._tokens, inner._has_commands = [*words, end], True
        inner._feed_tokens(after_data=False)
        return inner._finish(end)

    def _is_suffix(self, index: int) -> bool:
        """Outside commands, `np.exp(x)` and `x.lo` are habits from elsewhere, and get a hint."""
        tokens = self._tokens
        if tokens[index + 1].type != "NAME" or tokens[index + 2].text == "(":
            return False
        if self._has_commands and not self._in_model:
            return True
        statement = [token.type for token in tokens[self._first : index]]
        is_data = statement[:1] in (["PARAM"], ["SET"]) and tokens[index + 1].text in SUFFIXES
        return is_data or not _COMMAND_TYPES.isdisjoint(statement) or statement[:1] == ["IF"]
