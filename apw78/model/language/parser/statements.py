"""Parses model and data text, and the files that it includes, into one list of statements."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from apw78.errors import ModelError
from apw78.model import limits
from apw78.model.language import commands as c
from apw78.model.language import syntax as s
from apw78.model.language.decoding import GUESSED
from apw78.model.language.files import exists, find_file, read_nearby, too_many_files
from apw78.model.language.parser.data_section import next_word, parse_data_statement, starts_data
from apw78.model.language.parser.declared import DeclaredNames
from apw78.model.language.parser.driver import DIRECTIVES, Driver
from apw78.model.language.parser.grammar import END
from apw78.model.language.parser.imported import LIBRARY
from apw78.model.language.parser.scanner import STRING, string_in
from apw78.model.language.script import first_model, parts_of
from apw78.model.language.source import Source, Token
from apw78.process_state import paused_collection

_DATA_SECTION = re.compile(r"^[ \t]*data[ \t]*;", re.MULTILINE)
_BEYOND_ASCII = re.compile(rf"(?:{STRING})|\#.*|/\*(?s:.*?)\*/|[^\x00-\x7f]")
_FILE_NAME = re.compile(rf"[ \t]*(?:({STRING})|([^\s;#]*))[ \t]*;?")


def parse_model(source: Source) -> list[s.Node]:
    """Of a script, the statements that make up the model of its first `solve`."""
    return first_model(parse_script([(source, False)]))


def parse_data(source: Source) -> list[s.Node]:
    return first_model(parse_script([(source, True)]))


def parse_script(
    sources: Sequence[tuple[Source, bool]], entities: Iterable[s.Entity] = ()
) -> list[s.Node]:
    """All statements of these texts, each with whether it starts as data.

    A fault that follows a `solve` or some output is a `Faulty` statement, so that those can run.
    """
    parser = _FileParser(DeclaredNames(entities))
    for source, in_data in sources:
        parser.parse_file(source, in_data)
    return parser.statements


def parse_phrase(source: Source, rule: str) -> Any:
    """An "expression", or the list that a "constraint" stands for. Line breaks are spaces."""
    with paused_collection():
        return Driver(source, rule, DeclaredNames()).run(0)[0]


class _FileParser:
    def __init__(self, declared: DeclaredNames) -> None:
        self.statements: list[s.Node] = []
        self._declared = declared
        self._open: list[Path] = []
        self._included = self._letters = 0

    def parse_file(self, source: Source, in_data: bool) -> None:
        self._open = [source.path.resolve()] if source.path else []
        self._letters += len(source.text)
        try:
            with paused_collection():
                self._parse(source, in_data)
        except ModelError as error:
            if not source.is_guessed or error.excerpt.isascii():
                raise
            remedy = f"{error.remedy}\nnote: {GUESSED}".lstrip()
            raise ModelError(error.cause, remedy, *error.args[2:]) from None

    def _parse(self, source: Source, in_data: bool) -> None:
        self.statements += _guessed_letters(source)
        offset: int | None = 0
        after_data = in_data
        while offset is not None:
            try:
                offset, in_data, after_data = self._parse_run(source, offset, in_data, after_data)
            except ModelError as error:
                if not any(map(_has_effect, self.statements)):
                    raise
                assert offset is not None
                self.statements.append(s.Faulty(_place_of(error, source, offset), error))
                # In GLPK's order, the model's data is still to come.
                data = _DATA_SECTION.search(source.text, self.statements[-1].at.offset + 1)
                offset, in_data, after_data = data and data.end(), True, True

    def _parse_run(
        self, source: Source, offset: int, in_data: bool, after_data: bool
    ) -> tuple[int | None, bool, bool]:
        """A data statement, or all else up to a directive. Gives the same three for the rest."""
        word = next_word(source, offset)
        if in_data and word.text == ";":
            return word.offset + 1, in_data, after_data
        if in_data and starts_data(word):
            statement, offset = parse_data_statement(word)
            self.statements.append(statement)
            return offset, in_data, after_data
        # As in AMPL, a command ends the data section.
        driver = Driver(source, "model", self._declared)
        try:
            statements, stop = driver.run(offset, after_data)
            driver.finished += statements
        finally:
            self._add(driver.finished)
        if stop.type == END or stop.text in ("end", "quit", "exit"):
            self.statements += _text_after(stop)
            self.statements += [c.Stop(stop, None)] * (stop.text in ("quit", "exit"))
            return None, in_data, after_data
        if stop.text not in DIRECTIVES:
            self._require_data(stop)
            return stop.offset, True, after_data
        name, offset = _file_name(stop)
        in_data = in_data and not driver.finished
        if name:
            self._include(stop, name, stop.text == "data" or (in_data and stop.text == "include"))
        elif stop.text in ("data", "model"):
            in_data = after_data = stop.text == "data"
        else:
            raise stop.error(f"'{stop.text}' needs the name of a file")
        return offset, in_data, after_data

    def _add(self, statements: list[s.Node]) -> None:
        for statement in statements:
            for part in c.parts_of_command(statement):
                if isinstance(part, c.Include) and part.at.text != "data":
                    self._declare_ahead(part)
            self.statements.append(statement)

    def _declare_ahead(self, command: c.Include) -> None:
        """A model that is read in a loop or a branch must be in the symbol table before it."""
        if not isinstance(command.file, s.Literal):
            return
        outer, self.statements = self.statements, []
        depth = len(self._open)
        with suppress(ModelError):  # it is reported if the command is reached
            self._include(command.at, str(command.file.value), in_data=False)
        del self._open[depth:]
        known = (one for one in parts_of(outer)[-1] if isinstance(one, s.Declaration))
        names = {one.name or one.at.place for one in known}
        inner = (one for one in self.statements if isinstance(one, s.Declaration))
        ahead = [one for one in inner if (one.name or one.at.place) not in names]
        outer += [*ahead, c.DeclaredAhead(command.at, len(ahead))]
        self.statements = outer

    @staticmethod
    def _require_data(word: Token) -> None:
        if not starts_data(next_word(word.source, word.offset)):
            raise word.error(
                f"unexpected '{word.text}' in a data section", "Write it in lower case."
            )

    def _include(self, at: Token, name: str, in_data: bool) -> None:
        path, written = find_file(at, name, "include"), self._declared.written
        if name == LIBRARY.name and not exists(path):
            self._parse(LIBRARY, in_data=False)
            return
        if name in written or (None in written and (in_data or not exists(path))):
            self.statements.append(c.Include(at, s.Literal(at, name)))  # the script makes it
            return
        if path.resolve() in self._open:
            raise at.error(f"'{name}' includes itself", "Remove one of the includes in the cycle.")
        self._included += 1
        if len(self._open) > limits.INCLUDE_DEPTH or self._included > limits.INCLUDED_FILES:
            raise too_many_files(at)
        source = read_nearby(at, name, path)
        self._letters += len(source.text)
        if self._letters > limits.FILE_BYTES:
            raise at.error(
                f"with '{name}' the text is over the limit of {limits.FILE_BYTES:,} bytes"
            )
        self._open.append(path.resolve())
        self._parse(source, in_data)
        self._open.pop()


def _has_effect(statement: s.Node) -> bool:
    return isinstance(statement, c.Output | s.Faulty) or c.has_solve(statement)


def _place_of(error: ModelError, source: Source, offset: int) -> Token:
    """At the start of the error's line, if that is in this text and no earlier than `offset`."""
    if error.file == source.name and error.line:
        offset = max(offset, sum(map(len, source.text.splitlines(True)[: error.line - 1])))
    return Token("NAME", "", source, offset)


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
