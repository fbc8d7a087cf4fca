"""A sympy expression as the place of a message."""

from functools import cached_property

from apw78.model.language.source import Source, Token
from apw78.model.operations.record import Expression


class Printed(Source):
    """Printing is slow, so it waits until a message needs the text."""

    expression: Expression

    def __init__(self, argument: str, expression: Expression) -> None:
        vars(self).update(name=f"<{argument}>", expression=expression)

    @cached_property
    def text(self) -> str:
        return " ".join(str(self.expression).split())


def place(argument: str, expression: Expression, word: str = "") -> Token:
    return Token("NAME", word, Printed(argument, expression), 0)
