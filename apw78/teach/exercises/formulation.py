"""Exercises of the kind `formulate`: write a model that is equivalent to the teacher's."""

from dataclasses import replace

import numpy as np

from apw78.analysis.explain.functions import Functions
from apw78.api.model import Model
from apw78.arrays import Floats
from apw78.core.instance import Instance
from apw78.core.loading import instance_from_source
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.dummies import typical_member
from apw78.model.language.printing import as_text
from apw78.model.language.source import Source
from apw78.model.language.symbol_table import SymbolTable, objective_of
from apw78.model.language.syntax import is_named_expression
from apw78.report.explain.verdict import spell_point
from apw78.report.page import number
from apw78.teach.exercises.comparison import Comparison, probes
from apw78.teach.exercises.numbers import Numbers
from apw78.teach.exercises.region import Box, Region
from apw78.teach.exercises.task import Part, Slips, Task
from apw78.teach.exercises.toml_table import TomlTable

_MAX_UNKNOWNS, _MAX_CONSTRAINTS = 50, 200


class Formulation(Task):
    KEYS = ("model", "starter", "ranges", "feedback")
    SUFFIX = ".apw"

    def __init__(self, spec: TomlTable, numbers: Numbers) -> None:
        super().__init__(spec, numbers)
        model = self.model()
        index_map = model.index_map
        if _is_too_large(model) or index_map.objective_name is None:
            limits = f"at most {_MAX_UNKNOWNS} unknowns and {_MAX_CONSTRAINTS} constraints"
            raise spec.error("model", f"the model needs an objective, and {limits}")
        self._functions, self._names = Functions(model), index_map.variables.labels
        self._remarks = self.remarks(
            ["objective", *index_map.constraints.blocks, *index_map.variables.blocks]
        )
        self._box = self._box_of(model)
        with np.errstate(all="ignore"):
            own = list(range(len(self._names)))
            self._region = Region(self._functions, own, self._box, model.expansion.start)
            self._probes = probes(self._region, self._box, 0)
            itself = Comparison(self._region, self._region, self._box, self._probes)
            if len(itself.ranking[0]) < 2:
                cause = "hardly any feasible point was found, so answers could not be compared"
                raise spec.error("model", cause, "Give [ranges] that meet the feasible region.")
        self._starter = self.text("starter") if "starter" in spec.entries else _declarations(model)

    def instructions(self) -> str:
        return (
            f"Write a model whose unknowns are {', '.join(self._names)}.\n"
            "It must allow exactly the points that the problem allows, and rank them alike."
        )

    def blank(self) -> str:
        return self._starter + "\n"

    def solution(self) -> str:
        return self.model_text()

    @np.errstate(all="ignore")
    def mark(self, answer: Source, slips: Slips) -> list[Part]:
        model = self._read(answer)
        shared = [model.index_map.variables.positions[name] for name in self._names]
        given = Region(Functions(model), shared, self._box, model.expansion.start)
        points = [*self._probes, *probes(given, self._box, 1)]
        comparison = Comparison(self._region, given, self._box, points)
        return [self._excess(comparison), self._lack(comparison, model), self._aim(comparison)]

    def _box_of(self, model: Model) -> Box:
        """From the teacher's ranges, or else reaching well to each side of the optimum."""
        index_map = model.index_map
        ranges = self.ranges(index_map.variables.blocks)
        centre, size = np.zeros(len(self._names)), np.ones(len(self._names))
        if len(ranges) < len(index_map.variables.blocks):
            result = model.solve()
            if not result.success:
                cause = f"solving the model ends as {result.status}"
                raise self.spec.error("model", cause, "Give a better start, or [ranges] for all.")
            centre = result.x
            size = 2 * np.maximum(np.abs(centre), 0.1 * np.abs(centre).max() or 1.0)
        for name, (low, high) in ranges.items():
            where = index_map.variables.blocks[name].positions
            centre[where], size[where] = (low + high) / 2, high - low
        return Box(centre, size)

    def _read(self, answer: Source) -> Instance:
        written = instance_from_source(answer).symbol_table
        symbol_table = _with_unknowns(written, set(self._functions.index_map.variables.blocks))
        model = Instance(answer.name, lambda: symbol_table)
        model.expansion.require_continuous("this exercise")
        if _is_too_large(model):
            raise answer.error(0, "this model is far larger than the problem")
        if objective_of(symbol_table) is None:
            raise answer.error(0, "this model has no objective", "Add 'minimize' or 'maximize'.")
        for name in self._names:
            if name not in model.index_map.variables.positions:
                remedy = f"The problem's unknowns are {', '.join(self._names)}."
                raise answer.error(0, f"this model has no unknown {name}", remedy)
        return model

    def _excess(self, comparison: Comparison) -> Part:
        found = comparison.only_in(comparison.given, comparison.wanted)
        if found is None:
            return Part(True, "Your model allows nothing that the problem forbids.")
        x, row = found
        remark = self._remarks.get(self._functions.owner(row), "") if row >= 0 else ""
        text = f"Your model allows {self._spelled(x)}, which the problem forbids. {remark}"
        return Part(False, text.rstrip())

    def _lack(self, comparison: Comparison, model: Instance) -> Part:
        found = comparison.only_in(comparison.wanted, comparison.given)
        if found is None:
            return Part(True, "It allows all that the problem allows.")
        (x, row), functions = found, comparison.given.functions
        reason = "your objective has no value there"
        if row >= 0:
            blocks = model.index_map.constraints.blocks | model.index_map.variables.blocks
            line = blocks[functions.owner(row)].at.line
            reason = f"{functions.describe(row)} on line {line} forbids it"
        return Part(False, f"The problem allows {self._spelled(x)}, but {reason}.")

    def _aim(self, comparison: Comparison) -> Part:
        points, wanted, given = comparison.ranking
        if len(points) < 2:
            return Part(False, "The objective cannot be judged until the constraints are nearer.")
        pair = comparison.misranked()
        if pair is None:
            return Part(True, "Its objective ranks the points as the problem does.")
        sign = comparison.given.functions.index_map.sign
        values = " and ".join(number(sign * comparison.given.cost(x)) for x in pair)
        remark = self._remarks.get("objective", "")
        if np.ptp(given) and (np.diff(given[np.argsort(wanted)]) <= 1e-9 * np.ptp(given)).all():
            remark = "It ranks all points the wrong way round: minimize, or maximize?"
        better, worse = map(self._spelled, pair)
        text = f"The problem prefers ({better}) to ({worse}), but your objective does not"
        return Part(False, f"{text}: it gives {values}. {remark}".rstrip())

    def _spelled(self, x: Floats) -> str:
        return spell_point(self._names, np.where(np.abs(x) < 1e-12 * self._box.size, 0.0, x))


def _is_too_large(model: Instance) -> bool:
    index_map = model.index_map
    return index_map.variables.size > _MAX_UNKNOWNS or index_map.constraints.size > _MAX_CONSTRAINTS


def _declarations(model: Instance) -> str:
    """The unknowns without their bounds, which are part of the answer."""
    lines = []
    for block in model.index_map.variables.blocks.values():
        keys = [nodes.grouped([*map(nodes.literal, key)]) for key in block.members.keys() if key]  # noqa: SIM118
        members = as_text(s.Braces(block.at, keys, None)) if keys else ""
        lines.append(f"var {block.name} {members}".rstrip())
    return "\n".join(lines)


def _with_unknowns(symbol_table: SymbolTable, names: set[str]) -> SymbolTable:
    """`var h = 330/r^2` eliminates an unknown of the problem. It comes back, with an equation."""
    statements: list[s.Node] = []
    for node in symbol_table.statements:
        if isinstance(node, s.Variable) and node.name in names and is_named_expression(node):
            member, indexing = typical_member(symbol_table, node)
            sides = [member, *filter(None, [node.value_of("=")])]
            equation = s.Comparison(node.at, sides, [nodes.token("=")])
            definition = s.Constraint(
                node.at, f"that defines {node.name}", indexing, equation, None
            )
            statements += [replace(node, attributes=[]), definition]
        else:
            statements.append(node)
    return SymbolTable(statements)
