"""Files that are read when their command is reached: by `read`, `data`, `model` and `commands`."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from apw78.model.commands.items import frames_of, references_in
from apw78.model.commands.workspace import Workspace
from apw78.model.data.atoms import atom_in
from apw78.model.data.members import Atom, spell
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.tables import locate
from apw78.model.interpreter.values import at_row
from apw78.model.language import commands as c
from apw78.model.language import syntax as s
from apw78.model.language.files import find_file, read_nearby
from apw78.model.language.parser.scanner import GAP, SPACE, STRING
from apw78.model.language.source import Source, Token

_WORD = re.compile(rf"{GAP}(?:,{GAP})*+({STRING}|[^{SPACE},\#]++|\Z)")


class Inputs:
    """Finds the files of a script, and keeps its place in those that `read` has open."""

    def __init__(self, store: Workspace) -> None:
        self._store = store
        self._open: dict[str, Iterator[Token]] = {}
        self.written: dict[str, Path] = {}  # where the script has put those that it made
        self.unwritten: set[str] = set()  # a command that would have written them was skipped

    def name(self, file: s.Node, frame: Frame) -> str:
        """In GLPK, a bare word is the symbolic parameter of that name."""
        if isinstance(file, s.Literal) and file.value == file.at.text:
            entity = self._store.symbol_table.entities.get(file.at.text)
            if entity and entity.attribute("symbolic") and not entity.indexing:
                file = s.Reference(file.at, entity.name, [])
        return spell(at_row(self._store.constant(file, frame), 0))

    def path(self, at: Token, name: str) -> Path:
        if name in self.unwritten:
            cause = f"'{name}' is written by this script, whose output is skipped here"
            raise at.error(cause, "Use `apw78 run`.")
        return self.written.get(name) or find_file(at, name)

    def source(self, at: Token, name: str) -> Source:
        return read_nearby(at, name, self.path(at, name))

    def close(self, name: str | None) -> None:
        self._open = {own: words for own, words in self._open.items() if name not in (None, own)}

    def read(self, node: c.Read, frame: Frame) -> None:
        """Each value is in place before the next is read, so it may size what follows."""
        store, at = self._store, node.redirection.file.at
        name = self.name(node.redirection.file, frame)
        if name == "-":
            raise at.error("'read' takes a file, and not the keyboard", "Use --set for a value.")
        if name not in self._open:
            self._open[name] = words_in(self.source(at, name))
        for own in frames_of(node.indexing, frame, store):
            for target, row in references_in(node.items, own, store, one_by_one=True):
                entity = store.declaration(target)
                if not isinstance(entity, s.Parameter | s.Variable) or type(target) is s.Suffixed:
                    raise target.at.error("'read' gives values to parameters and variables")
                if (word := next(self._open[name], None)) is None:
                    raise target.at.error(f"'{name}' ends before '{target.name}' has its values")
                members = store.members_of(entity)
                position = locate(target, members, store.subscripts(target, row), row)
                if word.text != "." and not store.is_overridden(entity):
                    store.assign(entity, int(np.ravel(position)[0]), _value(word, entity))


def words_in(source: Source) -> Iterator[Token]:
    for match in _WORD.finditer(source.text):
        if match[1]:
            yield Token("VALUE", match[1], source, match.start(1))


def _value(word: Token, entity: s.Entity) -> Atom:
    value = atom_in(word)
    if isinstance(value, str) and not entity.attribute("symbolic"):
        raise word.error(
            f"'{entity.name}' needs a number, not '{value}'",
            "A parameter that holds names is declared 'symbolic'.",
        )
    return value
