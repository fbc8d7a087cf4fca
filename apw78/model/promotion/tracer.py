"""A tracer for which some parameters are unknowns too."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Indices, Mask
from apw78.errors import ModelError
from apw78.model.expansion.names import Names
from apw78.model.expansion.tracer import Tracer
from apw78.model.graph.forms import LinearForm, Numeric, compact
from apw78.model.graph.recorder import Recorder
from apw78.model.interpreter.arithmetic import scaled
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.values import Value
from apw78.model.language import syntax as s
from apw78.model.promotion.influence import Influence, StructuralParameterError


@dataclass(frozen=True)
class Plan:
    """For each member of a parameter: value = its node, if any, plus its formula, if followed."""

    nodes: Indices  # -1 where the member is not promoted
    follows_formula: Mask


class ParametricTracer(Tracer):
    def __init__(
        self,
        store: Store,
        variables: Names,
        recorder: Recorder,
        influence: Influence,
        plans: dict[str, Plan],
    ) -> None:
        super().__init__(store, variables, recorder)
        self._influence, self._plans = influence, plans
        # A parameter that follows a promoted one is traced as a named expression would be.
        self.symbol_table = copy(store.symbol_table)
        self.symbol_table.entities = dict(store.symbol_table.entities)
        for name, formula in influence.derived.items():
            entity = self.symbol_table.entities[name]
            definition = s.Attribute(formula.at, "=", formula)
            self.symbol_table.entities[name] = s.Variable(
                entity.at, name, entity.indexing, [definition]
            )

    def entity(self, node: s.Reference, frame: Frame) -> Value:
        if (plan := self._plans.get(node.name)) is None:
            return super().entity(node, frame)
        table, positions = self.look_up(node, frame)
        positions = np.atleast_1d(positions)
        nodes, follows = plan.nodes[positions], plan.follows_formula[positions]
        promoted = nodes >= 0
        data = np.where(promoted | follows, 0.0, table.values[positions])
        terms: list[Numeric] = [compact(data)]
        if np.any(promoted):
            nodes = np.maximum(nodes, 0)
            own = int(nodes[0]) if np.all(nodes == nodes[0]) else nodes
            terms.append(LinearForm(0.0, [(own, compact(promoted.astype(float)))], [], 0))
        if np.any(follows):
            formula = self.named_expression(node, frame)
            terms.append(formula if np.all(follows) else scaled(formula, follows.astype(float)))
        return self.arithmetic.total(terms, frame.size)

    def formula(self, node: s.Node, frame: Frame) -> Numeric:
        try:
            return self.numeric(node, frame)
        except StructuralParameterError:
            raise
        except ModelError:
            # With numbers this worked, so a condition on a parameter hid the faulty branch.
            raise self._refusal(node, "decides what this expression reads") from None

    def not_constant(self, node: s.Node) -> ModelError:
        return self._refusal(node, "decides a subscript, a set or a list here")

    def _refusal(self, node: s.Node, role: str) -> StructuralParameterError:
        return self._influence.refusal(node.at, self.symbol_table.mentions(node), role)
