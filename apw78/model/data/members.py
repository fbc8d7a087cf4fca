"""An ordered set of tuples, stored by column so that a whole family is looked up at once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from apw78.arrays import Column, Indices

Atom = float | str
Key = tuple[Atom, ...]
# A computed key, as in x[t + 0.1], finds the member that it misses by no more than rounding.
_KEY_TOLERANCE = 1e-13


def column_of(atoms: Sequence[object] | Column) -> Column:
    """Floats where all are numbers, else objects."""
    if isinstance(atoms, np.ndarray) and atoms.dtype.kind in "fiub":
        return atoms.astype(float, copy=False)
    if any(isinstance(atom, str) for atom in atoms):
        return np.array(atoms, dtype=object)
    return np.array(atoms, dtype=float)


def spell(atom: Atom) -> str:
    if isinstance(atom, str):
        return atom
    return str(int(atom)) if abs(atom) < 1e15 and atom == int(atom) else repr(float(atom))


def label(name: str, key: Sequence[Atom]) -> str:
    return f"{name}[{','.join(map(spell, key))}]" if key else name


def _spell_column(column: Column) -> list[str]:
    if column.dtype != object and np.all((np.abs(column) < 1e15) & (column == np.floor(column))):
        return list(map(str, column.astype(np.int64).tolist()))
    return list(map(spell, column.tolist()))


class _Numbering:
    """Gives each distinct value of a column a code from 0 up to `count`, and -1 to any other."""

    def __init__(self, column: Column) -> None:
        self._names: dict[Atom, int] | None = None
        self._sorted: Column | None = None
        if column.dtype == object or not len(column):
            self._names = {atom: code for code, atom in enumerate(dict.fromkeys(column.tolist()))}
            self.count = len(self._names)
            return
        least, most = column.min(), column.max()
        compact = max(-least, most) < 2**53 and most - least <= 4 * len(column) + 16
        if compact and np.all(column == np.floor(column)):
            self._least, self.count = int(least), int(most - least) + 1
        else:
            self._sorted = np.unique(column, return_counts=True)[0]  # or it imports numpy.ma
            self.count = len(self._sorted)

    def __call__(self, column: Column) -> Indices:
        if self._names is not None:
            looked_up = map(self._names.get, column.tolist(), [-1] * len(column))
            return np.fromiter(looked_up, np.intp, len(column))
        if column.dtype == object:
            column = np.array([np.nan if isinstance(a, str) else a for a in column], dtype=float)
        if self._sorted is not None:
            found = np.minimum(np.searchsorted(self._sorted, column), self.count - 1)
            return found if (self._sorted[found] == column).all() else self._nearest(column, found)
        with np.errstate(invalid="ignore"):
            codes = column.astype(np.intp)
        if (invalid := codes != column).any():
            whole = np.rint(column)
            with np.errstate(invalid="ignore"):
                codes = whole.astype(np.intp)
                slack = _KEY_TOLERANCE * np.maximum(np.abs(whole), 0.01)
                invalid = ~(np.abs(column - whole) <= slack) | (codes != whole)
        codes -= self._least
        invalid |= codes.view(np.uintp) >= self.count  # unsigned, so negative is too large
        codes[invalid] = -1
        return codes

    @np.errstate(invalid="ignore")
    def _nearest(self, column: Column, above: Indices) -> Indices:
        assert self._sorted is not None
        members, below = self._sorted, np.maximum(above - 1, 0)
        found = np.where(column - members[below] < members[above] - column, below, above)
        near = members[found]
        smallest = np.abs(members[members != 0]).min(initial=1.0)
        slack = _KEY_TOLERANCE * np.maximum(np.abs(near), smallest)
        is_exact = (column == np.rint(column)) & (near == np.rint(near))  # as long codes are
        return np.where((near == column) | (~is_exact & (np.abs(column - near) < slack)), found, -1)


class _Finder:
    """Finds rows by folding their columns into one code, which is renumbered to stay small."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._stages: list[tuple[_Numbering, _Numbering | None]] = []
        codes = np.zeros(len(columns[0]), np.intp)
        count = 0
        for column in columns:
            numbering, folding = _Numbering(column), None
            codes = codes * numbering.count + numbering(column)
            count = numbering.count
            if self._stages:
                folding = _Numbering(codes.astype(float))
                codes, count = folding(codes.astype(float)), folding.count
            self._stages.append((numbering, folding))
        # The spare last entry answers for code -1. Written backwards, the first duplicate wins.
        self._rows = np.full(count + 1, -1, np.intp)
        self._rows[codes[::-1]] = np.arange(len(codes))[::-1]
        self._columns, self._codes = columns, codes

    def __call__(self, columns: Sequence[Column]) -> Indices:
        if columns is self._columns:
            return self._rows[self._codes]
        codes = np.zeros(len(columns[0]), np.intp)
        for (numbering, folding), column in zip(self._stages, columns, strict=True):
            own = numbering(column)
            if folding is not None:
                folded = codes * float(numbering.count) + own
                own = folding(np.where((own < 0) | (codes < 0), -1.0, folded))
            codes = own
        return self._rows[codes]


class Members:
    """With no columns, the one empty key of a scalar, unless it is not `present`."""

    def __init__(self, columns: Sequence[Column], present: bool = True) -> None:
        self.columns = tuple(columns)
        self.size = len(columns[0]) if columns else int(present)
        self._single_look_ups = 0

    @property
    def dimension(self) -> int:
        return len(self.columns)

    def key(self, position: int) -> Key:
        return tuple(column.item(position) for column in self.columns)

    def keys(self) -> list[Key]:
        if not self.columns:
            return [()] * self.size
        return list(zip(*(column.tolist() for column in self.columns), strict=True))

    def labels(self, name: str) -> list[str]:
        if not self.columns:
            return [name] * self.size
        spelled = zip(*map(_spell_column, self.columns), strict=True)
        return [f"{name}[{','.join(key)}]" for key in spelled]

    def locate(self, columns: Sequence[Column]) -> Indices:
        """The position of each row of `columns`, or -1."""
        return self._finder(columns)

    def position(self, key: Key) -> int:
        """The position of one key, or -1."""
        # A dictionary is quickest, but building one costs a vector look-up per 50 members.
        self._single_look_ups += 1
        if self.size <= 50 * self._single_look_ups:
            found = self._positions.get(key, -1)
            if found >= 0 or all(isinstance(atom, str) or atom % 1 == 0 for atom in key):
                return found
        return int(self.locate([column_of([atom]) for atom in key])[0])

    def repeats(self) -> Indices:
        """The positions of rows that an earlier row equals."""
        if not self.columns:
            return np.zeros(0, np.intp)
        return np.flatnonzero(self.locate(self.columns) != np.arange(self.size))

    def select(self, chosen: Column) -> "Members":
        return Members([column[chosen] for column in self.columns])

    def distinct(self) -> "Members":
        first = self.locate(self.columns) == np.arange(self.size)
        return self if first.all() else self.select(first)

    @cached_property
    def grid(self) -> tuple[int, ...] | None:
        """The array shape, if the members are all combinations of their columns' values in turn."""
        if not self.size:
            return None
        if not self.columns:
            return ()
        counts = [
            np.count_nonzero(Members([c]).locate([c]) == np.arange(len(c))) for c in self.columns
        ]
        shape = tuple(map(int, counts))
        if np.prod(shape, dtype=float) != self.size:
            return None
        for axis, column in enumerate(self.columns):
            by_axis = np.moveaxis(column.reshape(shape), axis, 0).reshape(shape[axis], -1)
            if np.any(by_axis != by_axis[:, :1]):
                return None
        return shape

    @cached_property
    def _finder(self) -> _Finder:
        return _Finder(self.columns)

    @cached_property
    def _positions(self) -> dict[Key, int]:
        return {key: position for position, key in enumerate(self.keys())}


SCALAR = Members([])


def natural_order(members: Members) -> Indices:
    """The positions that sort the members: numbers by size, and then names by their letters."""
    keys = [[(isinstance(atom, str), atom) for atom in key] for key in members.keys()]  # noqa: SIM118
    return np.array(sorted(range(members.size), key=keys.__getitem__), np.intp)
