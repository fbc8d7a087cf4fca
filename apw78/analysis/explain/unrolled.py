"""A small model with its data put in, as one exact sympy expression for each row."""

from dataclasses import dataclass

from apw78.analysis.explain.algebra import Algebra
from apw78.analysis.explain.functions import Functions
from apw78.core.instance import Instance
from apw78.errors import ModelError
from apw78.model.data.members import Key
from apw78.model.expansion.stages import prepare
from apw78.model.expansion.unrolled import Unroller
from apw78.model.interpreter.frame import Frame
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.operations.record import Expression
from apw78.model.operations.symbolic import differentiable


@dataclass(frozen=True)
class Unrolled:
    unknowns: list[Expression]
    objective: Expression
    rows: list[Expression]  # in the order of `Functions`
    algebra: Algebra  # to write expressions down again


def unroll(model: Instance, functions: Functions) -> Unrolled:
    unroller, index_map = _Smooth(model), model.index_map
    variables, members = index_map.variables, list(unroller.constraints())
    unknowns, value = unroller.unknowns(variables), unroller.objective()
    rows = [
        unroller.row(members[position], is_lower=per_side > 0)
        for position, per_side in zip(
            index_map.row_constraint, index_map.per_right_side, strict=True
        )
    ]
    for position, sign, bound in functions.bounds:
        limit = unroller.bound(variables, position, ">=" if sign < 0 else "<=", bound)
        rows.append(int(sign) * (unknowns[position] - limit))
    unroller.algebra.prefers_decimals = False
    return Unrolled(unknowns, -value if index_map.maximize else value, rows, unroller.algebra)


class _Smooth(Unroller):
    max_nodes = 20_000

    def __init__(self, model: Instance) -> None:
        super().__init__(prepare(model.symbol_table, model.assignments())[0])
        self.algebra = Algebra(model.symbol_table)

    def row(self, member: tuple[s.Comparison, Frame], is_lower: bool) -> Expression:
        relation, frame = member
        sides = relation.operands[:: -1 if relation.operators[0].text == ">=" else 1]
        if len(sides) == 3:
            sides = sides[:2] if is_lower else sides[1:]
        return self.expression(sides[0], frame) - self.expression(sides[1], frame)

    def unknown(self, name: str, key: Key) -> Expression:
        return self.algebra.atom(nodes.reference(name, [nodes.literal(part) for part in key]))

    def function(self, name: str, arguments: list[Expression]) -> Expression:
        return differentiable(name)(*arguments)

    def other(self, node: s.Node, frame: Frame) -> Expression:
        if isinstance(node, s.Call) and node.name == "spline":
            cause = "--exact needs one formula, and a spline has one for each piece"
            raise node.at.error(cause, "Test a point with --at.")
        raise node.at.error(
            "--exact needs smooth functions, and this has a kink or a jump",
            "Rewrite it with constraints, or test a point with --at.",
        )

    def huge_power(self, node: s.Power, base: Expression, exponent: Expression) -> Expression:
        cause = "--exact needs smooth functions, and powers of moderate size"
        raise node.exponent.at.error(cause, "Test a point with --at.")

    def too_long(self) -> ModelError:
        return ModelError("--exact: the formulas of this model are too long", "Try --at.")
