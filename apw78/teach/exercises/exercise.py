"""An exercise with one student's numbers: what it says, its starter file and its marks."""

import re
from dataclasses import dataclass
from pathlib import Path

from apw78.core.isolation.calls import run_isolated
from apw78.errors import ModelError, suggest
from apw78.model.language.decoding import read_source
from apw78.model.language.source import Source
from apw78.model.limits import deep_recursion
from apw78.resources import bundled
from apw78.teach.exercises.derivatives import Gradient, Hessian
from apw78.teach.exercises.formulation import Formulation
from apw78.teach.exercises.numbers import draw_numbers, filled
from apw78.teach.exercises.points import Points
from apw78.teach.exercises.steps import Steps
from apw78.teach.exercises.task import Part, Slips, Task
from apw78.teach.exercises.toml_table import TomlTable

_KINDS: dict[str, type[Task]] = {
    "formulate": Formulation,
    "gradient": Gradient,
    "hessian": Hessian,
    "kkt": Points,
    "step": Steps,
}
_COMMON_KEYS = ("format", "kind", "title", "statement", "hints", "numbers")
_SEED_LINE = re.compile(r"^[^\S\n]*#[^\S\n]*seed:(.*)", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Mark:
    parts: list[Part]
    slips: Slips

    @property
    def is_right(self) -> bool:
        return not self.slips and all(part.is_right for part in self.parts)

    @property
    def score(self) -> float:
        return sum(part.is_right for part in self.parts) / len(self.parts)


class Exercise:
    def __init__(self, name: str, spec: TomlTable, seed: str | None = None) -> None:
        self.name, self.seed = name, seed
        kind = spec.get("kind", str)
        if kind not in _KINDS:
            remedy = suggest(kind, _KINDS) or f"The kinds are {', '.join(_KINDS)}."
            raise spec.error("kind", f"unknown kind '{kind}'", remedy)
        spec.allow(*_COMMON_KEYS, *_KINDS[kind].KEYS)
        with deep_recursion():
            numbers = draw_numbers(spec.table("numbers"), seed)
            self.task = _KINDS[kind](spec, numbers)
        self.title, self._statement = self.task.text("title"), self.task.text("statement")
        self.hints = [filled(hint, numbers) for hint in spec.texts("hints")]

    def text(self) -> str:
        return f"{self._statement}\n\n{self.task.instructions()}"

    def starter(self) -> str:
        lines = [self.title, "", *self.text().splitlines()]
        comments = "".join(f"# {line}".rstrip() + "\n" for line in lines)
        return f"{self._seed_line()}{comments}\n{self.task.blank()}"

    def solution(self) -> str:
        return self._seed_line() + self.task.solution()

    def mark(self, answer: Source, seconds: float) -> Mark:
        """An unreadable model raises `ModelError`, and an endless answer `Unfinished`."""
        # With no path, the text can include no other file.
        return run_isolated(seconds, _mark, self.task, Source(answer.name, answer.text))

    def _seed_line(self) -> str:
        return "" if self.seed is None else f"# seed: {self.seed}\n"


def _mark(task: Task, answer: Source) -> Mark:
    with deep_recursion():
        slips = Slips()
        return Mark(task.mark(answer, slips), slips)


def seed_in(answer: Source) -> str | None:
    found = _SEED_LINE.search(answer.text)
    return (found[1].strip() or None) if found else None


def bundled_exercises() -> dict[str, Path]:
    """In rising order, which the number at the front of each file's name sets."""
    paths = sorted(bundled("exercises").glob("*.toml"))
    return {path.stem.partition("-")[2]: path for path in paths}


def find_exercise(name: str) -> tuple[str, TomlTable]:
    """A bundled exercise by its name, or a teacher's by its file."""
    known = bundled_exercises()
    if name in known:
        return name, TomlTable.read(read_source(known[name]))
    if Path(name).suffix or Path(name).name != name:
        return Path(name).stem, TomlTable.read(read_source(name))
    remedy = (
        f"{suggest(name, known)} `apw78 exercise list` lists them; a file's name ends in .toml."
    )
    raise ModelError(f"there is no exercise '{name}'", remedy.lstrip())
