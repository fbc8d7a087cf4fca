"""The one exception that bad input raises."""

from collections.abc import Iterable
from numbers import Integral


class ModelError(ValueError):
    """Bad input: a model, its data or an option.

    Args:
        cause: What is wrong.
        remedy: What to do about it, if that is known.
        file, line, column: Where, counting from 1. None for a value that came from no text.
        excerpt: The line itself, with a mark under the place.

    Each is also an attribute.

    >>> import apw78
    >>> try:
    ...     apw78.parse("var x; minimize y")
    ... except apw78.ModelError as error:
    ...     print(error.line, error.column, error.cause)
    1 17 unknown name 'y'
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        excerpt: str = "",
    ) -> None:
        super().__init__(cause, remedy, file, line, column, excerpt)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line
        self.column = column
        self.excerpt = excerpt

    def __str__(self) -> str:
        place = "".join(f"{part}:" for part in (self.file, self.line, self.column) if part)
        parts = (f"{place} {self.cause}".lstrip(), self.excerpt, self.remedy)
        return "\n".join(part for part in parts if part)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    from difflib import get_close_matches

    by_folded, folded = {candidate.casefold(): candidate for candidate in known}, name.casefold()
    for candidate in get_close_matches(folded, by_folded, n=10, cutoff=0.5):
        if _is_near(folded, candidate):
            return f"Did you mean '{by_folded[candidate]}'?"
    return ""


def _is_near(one: str, other: str) -> bool:
    """One slip in three letters, letters in another order, or a name cut short."""
    from difflib import SequenceMatcher

    shorter, longer = sorted((one, other), key=len)
    edits = SequenceMatcher(None, one, other).get_opcodes()
    slips = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    is_part = len(shorter) >= 3 and (longer.startswith(shorter) or longer.endswith(shorter))
    return slips <= max(1, len(shorter) // 3) or sorted(one) == sorted(other) or is_part


def require_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{name} must be a whole number, {least} or more, not {value!r}")
    if most is not None and int(value) > most:
        raise ModelError(f"{name} may be at most {most:,}")
