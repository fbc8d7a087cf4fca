"""Parses model and data text, and the files that it includes, into one list of statements."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from apw78.errors import ModelError
from apw78.model import limits
from apw78.model.language import syntax as s
from apw78.model.language.decoding import GUESSED, read_source
from apw78.model.language.parser.data_section import next_word, parse_data_statement, starts_data
from apw78.model.language.parser.driver import DIRECTIVES, DeclaredNames, Driver
from apw78.model.language.parser.grammar import END
from apw78.model.language.parser.scanner import STRING, string_in
from apw78.model.language.source import Source, Token

_CHANGES_MODEL = (s.Assignment, s.Data, s.Variable, s.Constraint, s.Objective)
_BEYOND_ASCII = re.compile(rf"(?:{STRING})|\#.*|/\*(?s:.*?)\*/|[^\x00-\x7f]")
_FILE_NAME = re.compile(rf"[ \t]*(?:({STRING})|([^\s;#]*))[ \t]*;?")


@contextmanager
def paused_collection() -> Iterator[None]:
    """Building millions of nodes makes no garbage, but would set off the collector many times."""
    # A thread that finds it paused leaves it alone, so it cannot stay paused by a race.
    if enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def parse_model(source: Source) -> list[s.Node]:
    return _FileParser(source).parse_all(in_data=False)


def parse_data(source: Source) -> list[s.Node]:
    return _FileParser(source).parse_all(in_data=True)


def parse_phrase(source: Source, rule: str) -> Any:
    """An "expression", or the list that a "constraint" stands for. Line breaks are spaces."""
    with paused_collection():
        return Driver(source, rule, DeclaredNames()).run(0)[0]


class _FileParser:
    def __init__(self, source: Source) -> None:
        self._root = source
        self._statements: list[s.Node] = []
        self._declared = DeclaredNames()
        self._open: list[Path] = [source.path.resolve()] if source.path else []
        self._included = 0
        self._letters = len(source.text)

    def parse_all(self, in_data: bool) -> list[s.Node]:
        try:
            with paused_collection():
                self._parse(self._root, in_data)
        except ModelError as error:
            if not self._root.is_guessed or error.excerpt.isascii():
                raise
            remedy = f"{error.remedy}\nnote: {GUESSED}".lstrip()
            raise ModelError(error.cause, remedy, *error.args[2:]) from None
        return _until_solve(self._statements)

    def _parse(self, source: Source, in_data: bool) -> None:
        self._statements += _guessed_letters(source)
        offset, after_data = 0, in_data
        while True:
            word = next_word(source, offset)
            if in_data and word.text == ";":
                offset = word.offset + 1
                continue
            if in_data and starts_data(word):
                statement, offset = parse_data_statement(word)
                self._statements.append(statement)
                continue
            # As in AMPL, a command ends the data section.
            statements, stop = Driver(source, "model", self._declared).run(offset, after_data)
            self._statements.extend(statements)
            if stop.type == END or stop.text in ("end", "quit", "exit"):
                self._statements.extend(_text_after(stop))
                return
            if stop.text not in DIRECTIVES:
                self._require_data(stop)
                offset, in_data = stop.offset, True
                continue
            name, offset = _file_name(stop)
            in_data = in_data and not statements
            if name:
                self._include(
                    stop, name, stop.text == "data" or (in_data and stop.text == "include")
                )
            elif stop.text in ("data", "model"):
                in_data = after_data = stop.text == "data"
            else:
                raise stop.error(f"'{stop.text}' needs the name of a file")

    @staticmethod
    def _require_data(word: Token) -> None:
        if not starts_data(next_word(word.source, word.offset)):
            raise word.error(
                f"unexpected '{word.text}' in a data section", "Write it in lower case."
            )

    def _include(self, at: Token, name: str, in_data: bool) -> None:
        path = self._nearby(at, name)
        if path.resolve() in self._open:
            raise at.error(f"'{name}' includes itself", "Remove one of the includes in the cycle.")
        self._included += 1
        if len(self._open) > limits.INCLUDE_DEPTH or self._included > limits.INCLUDED_FILES:
            raise at.error(
                f"too many included files: the limits are {limits.INCLUDED_FILES:,} in all "
                f"and {limits.INCLUDE_DEPTH} inside one another"
            )
        try:
            source = read_source(path, self._root.encoding)
        except ModelError as error:
            raise at.error(f"cannot read '{name}': {error.cause}", error.remedy) from None
        self._letters += len(source.text)
        if self._letters > limits.FILE_BYTES:
            raise at.error(
                f"with '{name}' the text is over the limit of {limits.FILE_BYTES:,} bytes"
            )
        self._open.append(path.resolve())
        self._parse(source, in_data)
        self._open.pop()

    def _nearby(self, at: Token, name: str) -> Path:
        """A model from someone else must not be able to read files outside its own folder."""
        if at.source.path is None or self._root.path is None:
            raise at.error(
                f"cannot include '{name}': this text is not a file, so no file is nearby",
                "Put the contents in the text, or load the model from a file.",
            )
        path = at.source.path.parent / name.replace("\\", "/")
        try:
            inside = path.resolve().is_relative_to(self._root.path.parent.resolve())
        except (OSError, ValueError, RuntimeError):
            inside = False
        if not inside:
            raise at.error(
                f"cannot include '{name}': it is outside the model's folder",
                "Move it beside the model, or name it as a data file on the command line.",
            )
        return path


def _guessed_letters(source: Source) -> list[s.Node]:
    """A note at the first letter that may be wrong, unless all are in comments."""
    for match in _BEYOND_ASCII.finditer(source.text) if source.is_guessed else ():
        if not match[0].isascii() and not match[0].startswith(("#", "/*")):
            return [s.LeftOut(Token("VALUE", match[0], source, match.start()), GUESSED)]
    return []


def _text_after(stop: Token) -> list[s.Node]:
    word = next_word(stop.source, stop.offset + len(stop.text))
    while word.text == ";":
        word = next_word(stop.source, word.offset + 1)
    warning = f"the text after '{stop.text}' is left out"
    return [s.LeftOut(word, warning)] if word.text else []


def _file_name(directive: Token) -> tuple[str, int]:
    match = _FILE_NAME.match(directive.source.text, directive.offset + len(directive.text))
    assert match, "the pattern matches any text"
    return string_in(match[1]) if match[1] else match[2], match.end()


def _until_solve(statements: list[s.Node]) -> list[s.Node]:
    """The model is the one that the first `solve` would see."""
    kept: list[s.Node] = []
    solved = False
    for statement in statements:
        is_command = not isinstance(statement, s.Declaration | s.Data)
        parts = list(s.walk(statement)) if is_command else [statement]
        skipped = [part for part in parts if isinstance(part, s.Skipped)]
        if not solved:
            kept.append(statement)
            solved = any(part.at.text == "solve" for part in skipped)
        elif any(isinstance(part, _CHANGES_MODEL) for part in parts):
            warning = "this would change the model after 'solve', and is left out"
            kept.append(s.LeftOut(statement.at, warning))
        elif isinstance(statement, s.LeftOut):
            kept.append(statement)
        else:
            kept.extend(part for part in skipped if part.at.text != "solve")
    return kept
