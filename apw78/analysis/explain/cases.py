"""Finds the KKT points of a small model as a textbook does: one case for each active set."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from time import monotonic

import numpy as np
import sympy

from apw78.analysis.explain.equations import Solutions, real_values, solve_exactly
from apw78.analysis.explain.functions import Functions
from apw78.analysis.explain.kkt import Finding, Kind, examine
from apw78.analysis.explain.root_search import is_same_root, search
from apw78.analysis.explain.standard_form import multiplier_letter
from apw78.analysis.explain.unrolled import unroll
from apw78.arrays import Floats
from apw78.core.instance import Instance
from apw78.core.isolation.calls import (
    Unfinished,
    run_isolated,
    start_worker,
    wait_for_worker,
)
from apw78.errors import ModelError
from apw78.model.language import nodes
from apw78.model.operations.record import Expression

_MAX_UNKNOWNS, _MAX_INEQUALITIES, _MAX_EQUALITIES = 8, 8, 8
_TIME_SHARES_OF_A_CASE = 4  # a case may take this many even shares of the time that is left


@dataclass(frozen=True)
class Candidate:
    """A solution of one case's equations: the unknowns, then the multipliers of its rows."""

    exact: list[Expression] | None  # None if it was found by search
    values: Floats | None  # None for a whole family of solutions
    finding: Finding | None


@dataclass
class Case:
    active: list[int]  # rows of `Functions`: the equalities, and the inequalities taken as active
    symbols: list[Expression]
    candidates: list[Candidate] = field(default_factory=list)
    doubt: str = ""  # why solutions may be missing
    all_violate: int | None = None


class Casework:
    def __init__(self, model: Instance) -> None:
        _require_small(model.index_map.variables.size, _MAX_UNKNOWNS, "unknowns")
        self.functions = functions = Functions(model)
        self._equalities = np.flatnonzero(functions.is_equality).tolist()
        self._inequalities = np.flatnonzero(~functions.is_equality).tolist()
        _require_small(len(self._inequalities), _MAX_INEQUALITIES, "inequalities and bounds")
        _require_small(len(self._equalities), _MAX_EQUALITIES, "equalities")
        self._start = model.expansion.start
        self._model = unroll(model, functions)
        self.algebra = self._model.algebra
        letter = multiplier_letter(model.symbol_table)
        self._multipliers = [
            self.algebra.atom(nodes.Multiplier(nodes.token(), f"{letter}_{name}", [], letter))
            for name in functions.row_names
        ]
        # Multipliers can always be chosen so that the rows which have one are independent.
        sets = list(self._active_sets(functions.size))
        self.skipped = 2 ** len(self._inequalities) - len(sets)
        self.cases = [
            Case(active, [*self._model.unknowns, *(self._multipliers[row] for row in active)])
            for active in sets
        ]

    def work(self, seconds: float) -> None:
        left = seconds
        for done, case in enumerate(self.cases):
            if left <= 0:
                case.doubt = "there was no time left for this case"
                continue
            wait_for_worker(solve_exactly.__module__)
            began = monotonic()
            self._solve(case, left * min(0.8, _TIME_SHARES_OF_A_CASE / (len(self.cases) - done)))
            left -= monotonic() - began

    def _active_sets(self, most: int) -> Iterator[list[int]]:
        for count in range(min(most, len(self._inequalities)) + 1):
            for chosen in combinations(self._inequalities, count):
                yield sorted([*chosen, *self._equalities])

    def _solve(self, case: Case, seconds: float) -> None:
        model = self._model
        rows = [model.rows[row] for row in case.active]
        terms = (self._multipliers[row] * model.rows[row] for row in case.active)
        lagrangian = model.objective + sympy.Add(*terms)
        equations = [*(lagrangian.diff(unknown) for unknown in model.unknowns), *rows]
        try:
            solutions = run_isolated(seconds, solve_exactly, equations, case.symbols, model.rows)
            case.doubt = "" if solutions.is_complete else "sympy may not have found every solution"
        except Unfinished as reason:
            start_worker(solve_exactly.__module__)  # the next one, during the search below
            solutions, case.doubt = Solutions(), f"sympy was stopped, as {reason}"
        case.all_violate = solutions.all_violate
        for solution in solutions.found:
            case.candidates += self._exact_candidate(solution)
        case.candidates.sort(key=lambda one: () if one.values is None else tuple(one.values))
        if case.doubt and all(one.values is not None for one in case.candidates):
            self._add_searched(case)

    def _exact_candidate(self, solution: list[Expression]) -> list[Candidate]:
        size = self.functions.size
        if any(value.free_symbols for value in solution[:size]):
            return [Candidate(solution, None, None)]
        # Free multipliers leave the point as it is, and the test of the point finds its own.
        is_whole = not any(value.free_symbols for value in solution)
        values = real_values(solution if is_whole else solution[:size])
        if values is None:
            return []
        finding = examine(self.functions, values[:size])
        # Clearing denominators brings in solutions at which they are zero.
        return [] if finding.kind is Kind.UNDEFINED else [Candidate(solution, values, finding)]

    def _add_searched(self, case: Case) -> None:
        size = self.functions.size
        known = [one.values[:size] for one in case.candidates if one.values is not None]
        for values in search(self.functions, case.active, self._start):
            if not any(is_same_root(values[:size], x) for x in known):
                case.candidates.append(
                    Candidate(None, values, examine(self.functions, values[:size]))
                )


def _require_small(count: int, most: int, things: str) -> None:
    if count > most:
        cause = f"--exact takes at most {most} {things}, and this model has {count:,}"
        raise ModelError(cause, "Solve it, and test the result with --at.")
