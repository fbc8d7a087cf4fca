"""Whether a model is convex, or else the term that is in the way, in words."""

from collections.abc import Iterable

from apw78.core.instance import Instance
from apw78.model.convexity.proof import Obstacle
from apw78.model.language import syntax as s
from apw78.model.language.printing import as_text
from apw78.model.language.source import Token
from apw78.model.limits import deep_recursion

_LONGEST_TERM = 60
_NO_TERMS = (s.Sum, s.Comparison, s.Literal, s.Reference)


def describe_convexity(model: Instance) -> str:
    expansion, convexity = model.expansion, model.convexity
    has_integers = len(expansion.integers) > 0
    subject = "With its integers relaxed, the model" if has_integers else "The model"
    if convexity.obstacle:
        reason = _reason(model, convexity.obstacle)
        return f"{subject} could not be shown to be convex, because of {reason}."
    kind = "linear" if convexity.is_linear else "convex"
    if has_integers or expansion.objective_name is None:
        return f"{subject} is {kind}."
    return f"{subject} is {kind}, so every local optimum is global."


def _reason(model: Instance, obstacle: Obstacle) -> str:
    expansion, term = model.expansion, "a term"
    with deep_recursion():
        if model.has_declarations and (node := _term_at(obstacle.at, model.symbol_table.written)):
            text = as_text(node)
            text = text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]}..."
            term = f"'{text}' ({node.at.place})" if node.at.source.text else f"'{text}'"
    if obstacle.row is None:
        needed = "concave" if expansion.maximize else "convex"
        return f"{term} in the objective, which must be {needed}"
    name = expansion.constraints.label(expansion.rows.constraint[obstacle.row])
    if obstacle.row >= expansion.rows.inequalities:
        return f"{term} in the equality {name}, which must be linear"
    return f"{term} in the inequality {name}, which must read convex <= concave"


def _term_at(at: Token, statements: Iterable[s.Node]) -> s.Node | None:
    """The largest product, power or call that starts at this token, or has it as a sign."""
    for statement in statements:
        for node in s.walk(statement):
            tokens = [node.at, *(node.operators if isinstance(node, s.Chain) else ())]
            if node is not statement and not isinstance(node, _NO_TERMS) and at in tokens:
                return node
    return None
