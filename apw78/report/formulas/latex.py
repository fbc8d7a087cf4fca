"""Formulas and prose as LaTeX. No character of a user's text reaches TeX as a command."""

import re
import unicodedata

from apw78.report.formulas.typeset import GREEK, Typeset
from apw78.report.page import printable

_COMMANDS = {
    "·": "cdot",
    "≤": "le",
    "≥": "ge",
    "≠": "ne",
    "∈": "in",
    "⊆": "subseteq",
    "∪": "cup",
    "∩": "cap",
    "×": "times",
    "∖": "setminus",
    "¬": "neg",
    "∑": "sum",
    "∏": "prod",
    "∃": "exists",
    "∀": "forall",
    "…": "ldots",
    "∞": "infty",
    "∂": "partial",
    "≈": "approx",
    "∘": "circ",
    "⊤": "top",
    "‖": "Vert",
    "⌊": "lfloor",
    "⌋": "rfloor",
    "⌈": "lceil",
    "⌉": "rceil",
    "<<": "langle",
    ">>": "rangle",
    "{": "lbrace",
    "}": "rbrace",
    **{letter: name for name, letter in GREEK.items()},
}
_ARRANGEMENTS = {
    "sub": "{}_{{{}}}",
    "sup": "{{{}}}^{{{}}}",
    "under": r"\mathop{{{}}}\limits_{{{}}}",
    "frac": r"\frac{{{}}}{{{}}}",
    "sqrt": r"\sqrt{{{}}}",
}
_PLOT_HEIGHT = re.compile(r"\\(frac|mathop|begin)")
# These work in MathJax too, which has no text-mode escapes.
_IN_MATH = {
    **{letter: f"\\{letter}" for letter in "#$%&_{} "},
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "-": r"\text{-}",
    "'": r"\text{'}",
    **{letter: f"{{{letter}}}" for letter in "<>=+,:;[]"},
}
_IN_PROSE = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "-": "-{}",
    '"': "''",
    "`": "{`}",
    **{letter: f"${letter}$" for letter in "<>|"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # after \\ they would be its options
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip
_LETTERS = dict(zip("ßøØæÆœŒłŁ", ["ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L"], strict=True))


def _in_math(text: str) -> str:
    letters = printable(text).replace("\n", " ")
    return "".join(_IN_MATH.get(c, c) if c.isascii() else rf"\text{{{c}}}" for c in letters)


def prose(text: str) -> str:
    return "".join(_IN_PROSE.get(c, c) for c in printable(text).replace("\n", " "))


def for_pdflatex(source: str) -> str:
    """In ASCII. A letter that TeX's own fonts lack is shown by its code, as <U+4E2D>."""
    return re.sub(r"[^\x00-\x7f]", lambda match: _in_ascii(match[0]), source)


def _in_ascii(letter: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if letter in _COMMANDS:
        return rf"\ensuremath{{\{_COMMANDS[letter]}}}"
    if letter in _LETTERS:
        return rf"{{\{_LETTERS[letter]}}}"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"\ensuremath{{\langle}}U+{ord(letter):04X}\ensuremath{{\rangle}}"


class Latex(Typeset):
    def row(self, *parts: str) -> str:
        return " ".join(parts)

    def fenced(self, opening: str, inside: str, closing: str) -> str:
        left, right = self.symbol(opening), self.symbol(closing)
        if opening == "[" and not _PLOT_HEIGHT.search(inside):
            return f"{{[{inside}]}}"  # as a group, a condition stays on one line
        if _PLOT_HEIGHT.search(
            inside
        ):  # only then, since TeX breaks no line inside \left and \right
            return rf"\left{left} {inside} \right{right or '.'}"
        return (
            rf"\mathopen{left} {inside} \mathclose{right}"
            if opening in ("|", "‖")
            else (f"{left} {inside} {right}")
        )

    def identifier(self, name: str) -> str:
        if name in _COMMANDS:
            return self.symbol(name)
        return name if re.fullmatch("[A-Za-z]", name) else rf"\mathit{{{_in_math(name)}}}"

    def upright(self, text: str) -> str:
        return rf"\mathrm{{{_in_math(text)}}}"

    def digits(self, text: str) -> str:
        return text

    def symbol(self, sign: str) -> str:
        return f"\\{_COMMANDS[sign]}" if sign in _COMMANDS else sign.replace("−", "-")

    def space(self, ems: float) -> str:
        return r"\quad" if ems >= 1 else r"\;" if ems > 0.2 else r"\,"

    def arranged(self, how: str, *parts: str) -> str:
        return _ARRANGEMENTS[how].format(*parts)

    def table(self, rows: list[list[str]]) -> str:
        # The braces keep a leading [ from being read as an option of \\.
        lines = r" \\ ".join(" & ".join(rf"{{\displaystyle {c}}}" for c in row) for row in rows)
        return rf"\begin{{array}}{{{'l' * len(rows[0])}}} {lines} \end{{array}}"
