"""What every kind of exercise can do, and what several of them share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

from apw78.api.functions import parse
from apw78.api.model import Model
from apw78.errors import ModelError, suggest
from apw78.model.language import syntax as s
from apw78.model.language.decoding import source_from_text
from apw78.model.language.parser.statements import parse_model
from apw78.model.language.source import Source
from apw78.teach.exercises.numbers import Numbers, declarations, filled
from apw78.teach.exercises.toml_table import TomlTable, is_number

TYPED_NUMBER_TOLERANCE = 1e-3  # four digits are enough in an answer
_CONTENT = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)
_PLAIN_SIGNS = str.maketrans({"∂": "d", "²": "2", "^": None})


@dataclass(frozen=True)
class Part:
    """One thing that is marked, and what the student is told of it."""

    is_right: bool
    feedback: str


class Slips(list[ModelError]):
    """The lines that could not be read. The rest of an answer is marked without them."""

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            self.append(error)


class Task(ABC):
    """Making one checks the teacher's file. A `ModelError` from `mark` is the student's."""

    KEYS: ClassVar[tuple[str, ...]]  # of the file, besides those that all kinds have
    SUFFIX: ClassVar[str] = ".txt"  # of an answer

    def __init__(self, spec: TomlTable, numbers: Numbers) -> None:
        self.spec, self.numbers = spec, numbers  # the teacher's file, and the student's numbers

    @abstractmethod
    def instructions(self) -> str:
        """How to write the answer."""

    @abstractmethod
    def blank(self) -> str: ...

    @abstractmethod
    def solution(self) -> str: ...

    @abstractmethod
    def mark(self, answer: Source, slips: Slips) -> list[Part]: ...

    def text(self, key: str) -> str:
        return filled(self.spec.get(key, str), self.numbers)

    def model_text(self) -> str:
        """The teacher's model, after the numbers that it uses."""
        text = self.spec.get("model", str).strip("\n")
        with self.spec.blame("model"):
            statements = parse_model(source_from_text("model", text))
        used = frozenset().union(*map(s.names_in, statements))
        return declarations({k: v for k, v in self.numbers.items() if k in used}) + text + "\n"

    def model(self) -> Model:
        with self.spec.blame("model"):
            model = parse(self.model_text())
            model.expansion.require_continuous("an exercise")
            return model

    def remarks(self, names: Iterable[str]) -> dict[str, str]:
        """The teacher's own sentences, by what they are about."""
        table = self.spec.table("feedback")
        table.allow(*names)
        return {name: filled(table.get(name, str), self.numbers) for name in table.entries}

    def ranges(self, names: Iterable[str]) -> dict[str, tuple[float, float]]:
        table = self.spec.table("ranges")
        table.allow(*names)
        for name, ends in table.entries.items():
            is_pair = isinstance(ends, list) and len(ends) == 2 and all(map(is_number, ends))
            if not is_pair or not ends[0] < ends[1]:
                raise table.error(name, f"the range of '{name}' must be [low, high]")
        return {name: (ends[0], ends[1]) for name, ends in table.entries.items()}


@dataclass(frozen=True)
class Piece:
    """A stretch of one line of an answer."""

    source: Source
    offset: int
    text: str

    def split(self, sign: str, form: str) -> tuple[str, "Piece"]:
        """What stands before the first `sign`, and the piece after it."""
        before, found, after = self.text.partition(sign)
        if not found:
            raise self.error(f"this line has no '{sign}'", f"Write {form}.")
        start = self.offset + len(self.text) - len(after.lstrip())
        return before.strip(), Piece(self.source, start, after.strip().rstrip(";"))

    def error(self, cause: str, remedy: str = "") -> ModelError:
        return self.source.error(self.offset, cause, remedy)

    @contextmanager
    def alone(self) -> Iterator[Source]:
        """The piece as a text of its own. Errors in it get their place in the answer."""
        try:
            yield Source("", self.text)
        except ModelError as error:
            if error.file:
                raise
            offset = self.offset + (error.column or 1) - 1
            raise self.source.error(offset, error.cause, error.remedy) from None


def lines_of(answer: Source) -> list[Piece]:
    """Without comments and empty lines."""
    matches = _CONTENT.finditer(answer.text)
    return [Piece(answer, match.start(1), match[1].rstrip()) for match in matches]


def mark_entries(
    answer: Source, names: Mapping[str, str], mark: Callable[[str, Piece], Part], slips: Slips
) -> list[Part]:
    """Marks the lines `NAME = ...`. `names` gives the entry for each way to spell one."""
    asked = list(dict.fromkeys(names.values()))
    parts = {name: Part(False, f"{name} is not answered.") for name in asked}
    given: dict[str, tuple[str, str]] = {}
    for line in lines_of(answer):
        with slips.noted():
            written, value = line.split("=", "NAME = VALUE")
            spelling = "".join(written.split()).removesuffix(":").translate(_PLAIN_SIGNS)
            if spelling not in names:
                remedy = f"{suggest(spelling, asked)} The names are {', '.join(asked)}.".lstrip()
                raise line.error(f"'{written}' is not asked for", remedy)
            name = names[spelling]
            if value.text and name not in given:
                given[name] = spelling, value.text
                parts[name] = Part(False, f"{name} could not be read.")
                parts[name] = mark(name, value)
            # Both triangles of a Hessian may be written out.
            elif value.text and (given[name][0] == spelling or given[name][1] != value.text):
                raise line.error(f"{name} is given twice")
    return list(parts.values())
