"""Several constraints in one statement: `x, y >= 0`, `0 <= x, y <= 1` or `x >= 0, y <= 1`."""

from collections.abc import Sequence
from dataclasses import replace

from apw78.model.language import syntax as s
from apw78.model.language.checks import checked_relation


def relations_in(items: Sequence[s.Node]) -> list[s.Comparison]:
    """`items` is what stands between the commas."""
    if len(items) == 1:
        return [checked_relation(items[0])]
    relations: list[s.Comparison] = []
    names: list[s.Node] = []  # that wait for a relation
    opening: s.Comparison | None = None  # the `0 <= x` before them
    for item in items:
        if isinstance(item, s.Reference):
            names.append(item)
            continue
        if not isinstance(item, s.Comparison):
            raise item.at.error(
                "only names can share a relation, as in 'x, y >= 0'",
                "Decimals take a point, and each constraint stands by itself.",
            )
        if opening and _continues(opening, item):
            names = [relations.pop().operands[1], *names, item.operands[0]]
            low, high, signs = opening.operands[0], item.operands[1], item.operators * 2
            relations += [
                s.SharedRange(name.at, [low, name, high], signs, own_half=min(position, 1))
                for position, name in enumerate(names)
            ]
            opening = None
        else:
            relations += [*_sharing(names, opening, item), item]
            opening = item if _opens(item) else None
        names = []
    return list(map(checked_relation, [*relations, *_sharing(names, opening, None)]))


def _opens(item: s.Comparison) -> bool:
    return len(item.operands) == 2 and _is_name(item.operands[1])


def _continues(opening: s.Comparison, item: s.Comparison) -> bool:
    signs = [sign.text for sign in (*opening.operators, *item.operators)]
    return signs in (["<=", "<="], [">=", ">="]) and _is_name(item.operands[0])


def _is_name(node: s.Node) -> bool:
    return isinstance(node, s.Reference)


def _sharing(
    names: list[s.Node], before: s.Comparison | None, after: s.Comparison | None
) -> list[s.Comparison]:
    if after and _is_name(after.operands[0]):
        return [s.Comparison(n.at, [n, *after.operands[1:]], after.operators) for n in names]
    if before and not _is_name(before.operands[0]):
        return [replace(before, at=name.at, operands=[before.operands[0], name]) for name in names]
    if names:
        raise names[0].at.error(
            "this name has no relation to share", "Write 'x, y >= 0', or each constraint by itself."
        )
    return []


def numbered(name: str, count: int) -> list[str]:
    """The names of the constraints that one label stands before."""
    return [f"{name}_{k + 1}" if name and count > 1 else name for k in range(count)]
