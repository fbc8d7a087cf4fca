"""A data statement that is a plain list of whole rows, read a column at a time."""

from dataclasses import dataclass

from apw78.errors import ModelError
from apw78.model.data.assignment import DataAssignment, InText, Rank
from apw78.model.data.atoms import column_in
from apw78.model.data.members import Atom
from apw78.model.language.parser.data_section import PlainValues
from apw78.model.language.source import Token


class PlainRows:
    """Each row has a key of `width` parts and `per_key` values."""

    def __init__(self, plain: PlainValues, width: int, per_key: int) -> None:
        self._plain, self._width, self._stride = plain, width, width + per_key
        self._keys = tuple(column_in(plain.words[part :: self._stride]) for part in range(width))

    def members(self, name: Token, subscript: tuple[Atom, ...] = ()) -> DataAssignment:
        places = _InPlainValues(name, self._plain, self._width % self._stride, self._stride)
        return DataAssignment(name.text, self._keys, None, Rank.DATA, places, subscript)

    def values(self, name: Token, column: int) -> DataAssignment:
        first = self._width + column
        values = column_in(self._plain.words[first :: self._stride])
        places = _InPlainValues(name, self._plain, first, self._stride)
        return DataAssignment(name.text, self._keys, values, Rank.DATA, places)


@dataclass(frozen=True)
class _InPlainValues:
    """As `InText`, but the tokens are only made for an error."""

    whole: Token
    plain: PlainValues
    first: int
    stride: int

    def __call__(self, row: int | None, cause: str, remedy: str) -> ModelError:
        tokens = self.plain.tokens()[self.first :: self.stride]
        return InText(self.whole, tokens)(row, cause, remedy)
