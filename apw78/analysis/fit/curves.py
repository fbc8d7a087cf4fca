"""A fit in one regressor as points and a curve.

A residual is split into the observation and the fitted value. A regressor is then any index, or
parameter along an index, that alone carries the fitted value from row to row: put into the first
row's formula, it must give all the others. That formula can then be evaluated between the points.
A simulation has no such formula, and is drawn through the steps that it has.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from apw78.analysis.fit.definitions import is_data, signed_terms, signed_total
from apw78.analysis.fit.residuals import Term, residuals_of
from apw78.arrays import Floats
from apw78.core.solution import Solution
from apw78.errors import ModelError
from apw78.model.graph.forms import per_row
from apw78.model.interpreter.expressions import Interpreter
from apw78.model.interpreter.frame import ROOT, Frame
from apw78.model.interpreter.store import Store
from apw78.model.interpreter.tables import Table, locate
from apw78.model.interpreter.values import Constant, Value, as_column
from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.printing import as_text
from apw78.model.limits import deep_recursion

_MIN_POINTS, _MAX_CURVES = 3, 6
_CURVE_POINTS = 400
_MAX_SUBSTEPS = 100  # of a simulation, between two observations
_REGRESSOR = "the regressor"  # a dummy that no model can name, so that inner sums inherit it


@dataclass(frozen=True)
class Curve:
    regressor: str
    response: str
    places: Floats  # of the observations, along the regressor
    observed: Floats
    fitted: Floats
    line: tuple[Floats, Floats]  # ascending places, and the model's value at each


def curves_of(solution: Solution) -> list[Curve]:
    """One for each series of data. None unless the model is a fit of all in the same regressor."""
    model = solution.model
    if model is None or not model.has_declarations or not (residuals := residuals_of(model)):
        return []
    with deep_recursion(), np.errstate(all="ignore"):
        terms = [term for term in residuals.terms if term.frame.size >= _MIN_POINTS]
        series = [_Series(residuals.store, solution, term) for term in terms]
        series = [one for one in series if one.observation]  # the others are penalties
        curves = [one.curve() for one in series[: _MAX_CURVES + 1]]
    found = [curve for curve in curves if curve]
    is_whole = len(found) == len(curves) <= _MAX_CURVES
    return found if is_whole and len({curve.regressor for curve in found}) == 1 else []


class _AtSolution(Interpreter):
    """Formulas as numbers, with one parameter taken from the frame instead of its table."""

    def __init__(
        self, store: Store, solution: Solution, regressor: str = "", rows: Iterable[str] = ()
    ) -> None:
        super().__init__(store.symbol_table, store.arithmetic)
        self._store, self._solution, self._regressor = store, solution, regressor
        dependencies = store.symbol_table.dependencies
        self._following = dependencies.dependents(regressor) if regressor else set()
        self._rows = set(rows)  # the dummies that tell the row: t[1] and max(t) stay as they are
        self.read_states = False  # whether a value came from a step of a simulation

    def table(self, node: s.Reference) -> Table:
        return self._store.table(node)

    def subscripts(self, node: s.Reference, frame: Frame) -> list[Constant]:
        """3*(1 + 1/3) is to find step 4."""
        return list(map(_snapped, super().subscripts(node, frame)))

    def entity(self, node: s.Reference, frame: Frame) -> Value:
        name, solution = node.name, self._solution
        entity = self.symbol_table.entities[name]
        is_of_row = any(self._rows & s.names_in(part) for part in node.subscripts)
        if name == self._regressor and is_of_row:
            return frame.dummies.get(_REGRESSOR, np.nan)
        if formula := self._open_formula(entity, is_of_row):
            inside, outer = self._inside(entity, node, frame), self._rows
            self._rows = set(inside.dummies if is_of_row else ())
            value, self._rows = self.value(formula, inside), outer
            return value
        if not isinstance(entity, s.Variable):
            return super().entity(node, frame)
        if block := solution.index_map.variables.blocks.get(name):
            values = solution.outcome.x
        else:
            block, values = solution.expression_names.blocks[name], solution.expression_values
        positions = locate(node, block.members, self.subscripts(node, frame), frame)
        self.read_states |= len(np.unique(positions)) == frame.size > 1
        return per_row(values[block.first + positions], frame.size)

    def _open_formula(self, entity: s.Entity, is_of_row: bool) -> s.Node | None:
        """One that gives a value between the members too."""
        formula = entity.value_of("=")
        if isinstance(entity, s.Parameter):
            follows = entity.name in self._following and not self._store.assignments(entity.name)
            formula = entity.value_of(":=", "=") if follows and is_of_row else None
        is_stepped = self.symbol_table.dependencies.is_recursive(entity.name)
        return None if is_stepped or isinstance(formula, s.List) else formula

    def _inside(self, entity: s.Entity, node: s.Reference, frame: Frame) -> Frame:
        """The frame of a definition, with the subscripts of this reference as its dummies."""
        own, subscripts = self.sets.scope(entity.indexing, ROOT), self.subscripts(node, frame)
        dummies = {_REGRESSOR: frame.dummies.get(_REGRESSOR, np.nan)}
        if len(own.frame.dummies) == len(subscripts):
            dummies |= zip(own.frame.dummies, subscripts, strict=True)
        else:
            positions = np.broadcast_to(locate(node, own.members, subscripts, frame), frame.size)
            dummies |= own.frame.take(positions).dummies
        return Frame(frame.size, dummies, own.frame.ranges_over)


def _snapped(value: Constant) -> Constant:
    if not isinstance(value, np.ndarray) or value.dtype == object:
        return value
    return np.where(np.abs(value - np.round(value)) < 1e-9, np.round(value), value)


class _Series:
    def __init__(self, store: Store, solution: Solution, term: Term) -> None:
        self._store, self._solution, self._frame = store, solution, term.frame
        terms = list(signed_terms(term.node))
        self.observation = self._observation(terms)
        side = next((sign for sign, node in terms if node is self.observation), 1.0)
        self._formula = signed_total(
            [(-side * sign, node) for sign, node in terms if node is not self.observation]
        )

    def _observation(self, terms: list[tuple[float, s.Node]]) -> s.Node | None:
        """Data that varies by row. Of several, the one that shares fewest names, then signs."""
        mentions, dummies = self._store.symbol_table.mentions, self._frame.dummies.keys()

        def company(own: tuple[float, s.Node]) -> tuple[int, int]:
            others, names = [term for term in terms if term is not own], mentions(own[1]) - dummies
            sharing = sum(bool(names & mentions(node)) for _, node in others)
            return sharing, sum(sign == own[0] for sign, _ in others)

        varying = [t for t in terms if is_data(self._store, t[1]) and mentions(t[1]) & dummies]
        return min(varying, key=company)[1] if varying else None

    def curve(self) -> Curve | None:
        assert self.observation
        frame, at_solution = self._frame, _AtSolution(self._store, self._solution)
        try:
            observed = per_row(at_solution.number(self.observation, frame), frame.size)
            fitted = per_row(at_solution.number(self._formula, frame), frame.size)
        except ModelError:  # the solve ended where the model has no value
            return None
        node = self.observation
        response = node.name if isinstance(node, s.Reference) else as_text(node)
        for name, places in self._regressors(fitted):
            line = self._between(name, places, at_solution.read_states)
            # An index carries any data from row to row, so alone it does not make one regressor.
            if line or at_solution.read_states or name not in frame.dummies:
                return Curve(
                    name, response, places, observed, fitted, line or _joined(places, fitted)
                )
        return None

    def _regressors(self, fitted: Floats) -> Iterator[tuple[str, Floats]]:
        in_use = self._reached(self._formula) | self._frame.dummies.keys()
        for name, places in self._candidates():
            with suppress(ModelError):
                if name in in_use and np.allclose(self._along(name, places), fitted, 1e-9, 0):
                    yield name, places

    def _between(self, name: str, places: Floats, is_stepped: bool) -> tuple[Floats, Floats] | None:
        """Finely if the formula allows it, or else at every step of a simulation."""
        low, high = places.min(), places.max()
        grids = [np.union1d(np.linspace(low, high, _CURVE_POINTS), places)]
        if low > 0:
            grids[0] = np.union1d(grids[0], np.geomspace(low, high, _CURVE_POINTS))
        if is_stepped and high - low <= _CURVE_POINTS:
            counts = (int(high - low) * parts + 1 for parts in range(_MAX_SUBSTEPS, 0, -1))
            grids += [np.linspace(low, high, count) for count in counts if count > len(places)]
        for grid in grids:
            with suppress(ModelError):
                return grid, self._along(name, grid)
        return None

    def _along(self, name: str, places: Floats) -> Floats:
        """The first row's formula, at these values of a regressor."""
        first, is_index = self._frame.row(0), name in self._frame.dummies
        dummies = {**first.dummies, (name if is_index else _REGRESSOR): places}
        frame = Frame(len(places), dummies, first.ranges_over)
        regressor = "" if is_index else name
        at_solution = _AtSolution(self._store, self._solution, regressor, first.dummies)
        return per_row(at_solution.number(self._formula, frame), len(places))

    def _candidates(self) -> Iterator[tuple[str, Floats]]:
        """In the order of declaration, so that data comes before what follows from it."""
        frame = self._frame
        entities = self._store.symbol_table.entities.values()
        parameters = [one.name for one in entities if isinstance(one, s.Parameter) and one.indexing]
        for dummy in frame.dummies:
            for name in parameters:
                with suppress(ModelError):
                    member = nodes.reference(name, [nodes.reference(dummy)])
                    yield from _if_varying(name, self._store.constant(member, frame), frame)
        for dummy, values in frame.dummies.items():
            yield from _if_varying(dummy, values, frame)

    def _reached(self, node: s.Node) -> set[str]:
        symbol_table, found = self._store.symbol_table, set[str]()
        for name in symbol_table.mentions(node) & symbol_table.entities.keys():
            found.update(symbol_table.dependencies.topological_order(name, found))
        return found


def _if_varying(name: str, value: Constant, frame: Frame) -> Iterator[tuple[str, Floats]]:
    values = as_column(value, frame.size)
    if values.dtype != object and np.isfinite(values).all() and np.ptp(values):
        yield name, values


def _joined(places: Floats, fitted: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(places, kind="stable")
    return places[order], fitted[order]
