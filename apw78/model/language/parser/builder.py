"""Makes a syntax node of each rule of model.lark and commands.lark as it is reduced."""

from dataclasses import dataclass
from functools import cache
from itertools import chain, pairwise
from typing import Any

from apw78.model.language import syntax as s
from apw78.model.language.nodes import interleaved
from apw78.model.language.parser.attributes import plain_attributes
from apw78.model.language.parser.complements import as_equation
from apw78.model.language.parser.grammar import Grammar
from apw78.model.language.parser.relations import numbered, relations_in
from apw78.model.language.parser.scanner import number_in, string_in
from apw78.model.language.source import Token

Parts = list[Any]  # what a rule matched: its tokens, and what was built for its inner rules
Label = tuple[Token | None, s.Braces | None, s.Node | None]
_NO_LABEL: Label = (None, None, None)


@dataclass(slots=True, eq=False)
class Command(Token):
    """The first word of a command that has been read already."""

    node: s.Node | None = None


def _entities(kind: type[s.Entity], parts: Parts) -> Parts:
    """A name with nothing after it shares the indexing and the attributes of the next."""
    entities: list[s.Entity] = []
    for part in chain.from_iterable(one if type(one) is list else [one] for one in parts):
        if isinstance(part, Token):
            entities.append(kind(part, part.text, None, []))
        elif isinstance(part, s.Attribute):
            entities[-1].attributes += plain_attributes(kind, part)
        else:
            entities[-1].indexing = part
    for later, entity in pairwise(reversed(entities)):
        if not entity.attributes:
            entity.indexing, entity.attributes = entity.indexing or later.indexing, later.attributes
    return entities


def _nodes(parts: Parts) -> Parts:
    groups = (part if isinstance(part, list) else [part] for part in parts)
    return [node for group in groups for node in group if not isinstance(node, Token)]


class Builder:
    def model(self, parts: Parts) -> Parts:
        return _nodes(parts)

    def set(self, parts: Parts) -> Parts:
        return _entities(s.SetDeclaration, parts)

    def parameter(self, parts: Parts) -> Parts:
        return _entities(s.Parameter, parts)

    def variable(self, parts: Parts) -> Parts:
        return _entities(s.Variable, parts)

    def attribute(self, parts: Parts) -> Parts:
        word, *later = (part for part in parts if part is not None)
        if len(later) > 1:  # `ordered by T`
            order = s.Attribute(later[0], " ".join(one.text for one in later[:-1]), later[-1])
            return [s.Attribute(word, word.text, None), order]
        return [s.Attribute(word, word.text, later[0] if later else None)]

    def function(self, parts: Parts) -> s.Node:
        return s.Function(parts[0], parts[0].text, None, parts[1:-1], parts[-1])

    def objective(self, parts: Parts) -> s.Node:
        sense, body = parts[0], parts[-1]
        name, indexing, _ = parts[1] if isinstance(parts[1], tuple) else _NO_LABEL
        maximize = sense.type == "MAXIMIZE"
        return s.Objective(name or sense, name.text if name else "", indexing, maximize, body)

    def constraint(self, parts: Parts) -> Parts:
        (name, indexing, multiplier), relations = parts[0] or _NO_LABEL, relations_in(parts[1:])
        names = numbered(name.text if name else "", len(relations))
        return [
            s.Constraint(name or relation.at, text, indexing, relation, multiplier)
            for text, relation in zip(names, relations, strict=True)
        ]

    def complementarity(self, parts: Parts) -> Parts:
        return self.constraint([parts[0], as_equation(*parts[1:])])

    def check(self, parts: Parts) -> s.Node:
        return s.Check(parts[0], parts[1], parts[-1])

    def label(self, parts: Parts) -> Label:
        return parts[0], parts[1], parts[2]

    def unnamed_label(self, parts: Parts) -> Label:
        return None, parts[0], None

    def logic(self, parts: Parts) -> s.Node:
        return interleaved(s.Logic, parts)

    def comparison(self, parts: Parts) -> s.Node:
        return interleaved(s.Comparison, parts)

    def set_chain(self, parts: Parts) -> s.Node:
        return interleaved(s.SetChain, parts)

    def sum(self, parts: Parts) -> s.Node:
        return interleaved(s.Sum, parts)

    def product(self, parts: Parts) -> s.Node:
        is_matrix = any(sign.text == "@" for sign in parts[1::2])
        return interleaved(s.MatrixProduct if is_matrix else s.Product, parts)

    def logical_not(self, parts: Parts) -> s.Node:
        return s.Not(*parts)

    def membership(self, parts: Parts) -> s.Node:
        left, negated, word, right = parts
        test = (s.Membership if word.type == "IN" else s.Within)(left.at, left, right)
        return s.Not(left.at, test) if negated else test

    def number_range(self, parts: Parts) -> s.Node:
        return s.Range(parts[0].at, parts[0], parts[2], parts[3])

    def power(self, parts: Parts) -> s.Node:
        return s.Power(parts[0].at, parts[0], parts[2])

    def transpose(self, parts: Parts) -> s.Node:
        return s.Transpose(parts[0].at, parts[0])

    def whole_axis(self, parts: Parts) -> s.Node:
        return s.WholeAxis(parts[0])

    def signed(self, parts: Parts) -> s.Node:
        return s.Negation(*parts) if parts[0].text == "-" else parts[1]

    def iterated(self, parts: Parts) -> s.Node:
        return s.Iterated(parts[0], parts[0].text, parts[1], parts[2])

    def conditional(self, parts: Parts) -> s.Node:
        return s.Conditional(*parts)

    def piecewise(self, parts: Parts) -> s.Node:
        return s.Piecewise(parts[0], parts[1] or [], parts[2], parts[3])

    def slopes(self, parts: Parts) -> Parts:
        return parts

    def each(self, parts: Parts) -> s.Node:
        return s.Iterated(parts[0].at, "each", parts[0], parts[1])

    def number(self, parts: Parts) -> s.Node:
        return s.Literal(parts[0], number_in(parts[0].text))

    def string(self, parts: Parts) -> s.Node:
        return s.Literal(parts[0], string_in(parts[0].text))

    def reference(self, parts: Parts) -> s.Node:
        if len(parts) > 1 and isinstance(parts[-1], Token):
            return s.Suffixed(parts[0], parts[0].text, parts[1:-1], parts[-1].text)
        return s.Reference(parts[0], parts[0].text, parts[1:])

    def option_value(self, parts: Parts) -> s.Node:
        return s.Call(parts[0], "$", [s.Literal(parts[1], parts[1].text)])

    def joined(self, parts: Parts) -> s.Node:
        return interleaved(s.Joined, parts)

    def call(self, parts: Parts) -> s.Node:
        is_angle = parts[0].text == "atan" and len(parts) == 3  # as in GLPK
        return s.Call(parts[0], "atan2" if is_angle else parts[0].text, parts[1:])

    def brackets(self, parts: Parts) -> s.Node:
        return parts[1] if len(parts) == 2 else s.Tuple(parts[0], parts[1:])

    def list(self, parts: Parts) -> s.Node:
        return s.List(parts[0], parts[1:])

    def braces(self, parts: Parts) -> s.Node:
        if len(parts) > 2 and isinstance(parts[-2], Token):
            return s.Braces(parts[0], parts[1:-2], parts[-1])
        return s.Braces(parts[0], parts[1:], None)

    def assignment(self, parts: Parts) -> s.Node:
        command, indexing, target, *_, value = parts
        if value is None and command.text == "let":
            raise target.at.error("'let' needs a value", f"Write 'let {target.name} := ...'.")
        return s.Assignment(command, command.text, indexing, target, value)

    def jump(self, parts: Parts) -> s.Node:
        return s.Jump(*parts)

    def command(self, parts: Parts) -> s.Node:
        return parts[0].node

    def for_loop(self, parts: Parts) -> s.Node:
        word, name, indexing, body = parts
        return s.For(word, indexing, body, name.text if name else "")

    def repeat_loop(self, parts: Parts) -> s.Node:
        word, name, before, body, after = parts
        return s.Repeat(word, before, body, after, name.text if name else "")

    def test(self, parts: Parts) -> s.Node:
        return parts[1] if parts[0].text == "while" else s.Not(*parts)

    def branch(self, parts: Parts) -> s.Node:
        return s.Branch(parts[0], parts[1], parts[2], parts[3] or [])

    def block(self, parts: Parts) -> Parts:
        return _nodes(parts)


@cache
def model_grammar() -> Grammar:
    return Grammar.of(
        ["model.lark", "commands.lark"], ["model", "expression", "constraint"], Builder()
    )
