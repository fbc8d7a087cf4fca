"""Checks, now that the sets have their members, that two arrays fit each other."""

from collections.abc import Callable

import numpy as np

from apw78.model.data.members import Members, spell
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.row_sets import RowSets
from apw78.model.interpreter.values import first_row
from apw78.model.language import syntax as s
from apw78.model.language.printing import as_text

Evaluate = Callable[[s.Node, Frame], RowSets]


def check_alignment(node: s.Alignment, frame: Frame, evaluate: Evaluate) -> None:
    axes = node.left[node.axes[0]], node.right[node.axes[1]]
    one, other = (evaluate(axis, frame) for axis in axes)
    differ = one.runs(frame.size)[1] != other.runs(frame.size)[1]
    if differ.any():
        row = frame.row(first_row(differ))
        left, right = (_shape(sets, row, evaluate) for sets in (node.left, node.right))
        varies = not (one.owners is None and other.owners is None)
        raise node.at.error(
            f"the shapes {left} and {right} do not fit{row.describe(0) * varies}",
            _remedy(node) + _sets_of(axes),
        )
    if one.owners is None and other.owners is None and one.members is not other.members:
        _check_members(node, axes, one.members, other.members)


def _remedy(node: s.Alignment) -> str:
    if node.at.text == "@":
        return "The last axis on the left must be as long as the first on the right. "
    if turned := _turned(node):
        return turned
    line = node.at.source.text.split("\n")[node.at.line - 1]
    if "*" in line and max(len(node.left), len(node.right)) == 2:
        return "'*' multiplies member by member, and the matrix product is '@'. "
    return ""


def _turned(node: s.Alignment) -> str:
    left, right = ([as_text(axis) for axis in side] for side in (node.left, node.right))
    return "Transpose one of them with .T. " * (left == right[::-1])


def _shape(sets: list[s.Node], frame: Frame, evaluate: Evaluate) -> str:
    """As numpy writes it."""
    return str(tuple(evaluate(axis, frame).members.size for axis in sets))


def _sets_of(axes: tuple[s.Node, s.Node]) -> str:
    return "One runs over {}, the other over {}.".format(*map(as_text, axes))


def _check_members(
    node: s.Alignment, axes: tuple[s.Node, s.Node], one: Members, other: Members
) -> None:
    if not (node.labelled and one.size and one.dimension == other.dimension):
        return
    positions = other.locate(one.columns)
    if node.by_member and (positions < 0).any():
        member = ",".join(map(spell, one.key(first_row(positions < 0))))
        raise node.at.error(
            f"these line up by member, but only the first has '{member}'",
            _turned(node) + _sets_of(axes),
        )
    if not node.by_member and positions.min() >= 0 and (np.diff(positions) < 0).any():
        raise node.at.error(
            "these have the same members in another order, so they could line up in two ways",
            f"{_sets_of(axes)} Declare both over the same set.",
        )
