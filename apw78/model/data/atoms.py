"""The words of a data statement, as numbers and names."""

import re
from contextlib import suppress

import numpy as np

from apw78.arrays import Column
from apw78.model.data.members import Atom, column_of
from apw78.model.language.parser.scanner import MINUS_SIGNS, NUMBER, STRING, number_in, string_in
from apw78.model.language.source import Token

_NUMBER = re.compile(rf"[-+{MINUS_SIGNS}]?(?:{NUMBER}|Infinity)")
_NUMERALS = re.compile(r"[-+.0-9eE]*")
_STRING = re.compile(STRING)


def atom_in(token: Token) -> Atom:
    return _atom(token.text)


def _atom(text: str) -> Atom:
    if _NUMBER.fullmatch(text):
        return number_in(text) if "Infinity" not in text else _infinity(text)
    return string_in(text) if _STRING.fullmatch(text) else text


def _infinity(text: str) -> float:
    return np.inf if text[0] in "+I" else -np.inf


def column_in(words: list[str]) -> Column:
    if _NUMERALS.fullmatch("".join(words)):  # or numpy would take `nan` and `1_0` for numbers
        with suppress(ValueError):
            return np.array(words, dtype=float)
    return column_of([_atom(word) for word in words])
