"""
A family of smooth problems that tends to a model with kinks.

It has two parameters, both without units: the *width* below which a norm is not told from 0, and
the *penalty* on complementarity. `core/continuation.py` moves them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from apw78.arrays import Floats
from apw78.model.reformulation.branches import without_branches
from apw78.model.reformulation.complementarity import (
    Complementarity,
    as_complementarity,
    kinks_with_slopes,
)
from apw78.model.reformulation.cones import Cones, as_cones
from apw78.model.reformulation.knots import is_table, with_hinges_near
from apw78.model.reformulation.norms import find_norms, smoothed
from apw78.model.reformulation.problem import Reformulation, rewrite_exactly
from apw78.model.reformulation.program import Program
from apw78.model.reformulation.ramps import with_shared_ramps
from apw78.model.reformulation.sizes import Sizes

_AGREEMENT = 1e-9  # of the largest value
_NEARBY_KNOTS = 8  # on each side, in a long table
_TIGHT = 1e-7  # relative
_WIDEST_CONE = 1e-4  # beside norms that are smoothed, whose width starts far larger


def regularisations(base: Reformulation, points: list[Floats]) -> Iterator["Regularisation"]:
    """Those worth a try, which start at the first of these points of the base's problem.

    In `d = sqrt(s)` a larger norm might help, but mostly it is d that is minimised. So cones are
    first tried for such norms too.
    """
    points = [base.program.completed(x) for x in points]
    joined = replace(base.program, start=points[0])
    if any(map(is_table, joined.graph.pools)):
        slots = joined.slots_at(points[0])
        joined = joined.with_graph(with_hinges_near(joined.graph, slots, _NEARBY_KNOTS))
    joined = without_branches(joined)
    joined = with_shared_ramps(joined, kinks_with_slopes(joined.graph))
    program, sizes = rewrite_exactly(joined), Sizes(points[1:], base.program.inside)
    norms = find_norms(program.graph)
    if not norms and joined.graph is base.program.graph:
        return
    for is_hopeful in (True, False):
        cones = as_cones(program, norms, sizes.of_norms(program), is_hopeful)
        yield Regularisation(base, joined, program, cones, sizes)
        if cones.is_exact.all():
            return


class Regularisation:
    def __init__(
        self, base: Reformulation, joined: Program, exact: Program, cones: Cones, sizes: Sizes
    ) -> None:
        """Each program was made from the one before."""
        self._base, self._joined, self._exact = base, joined, exact
        self._all_norms = list(zip(find_norms(exact.graph), sizes.of_norms(exact), strict=True))
        self._cones, coned = cones, cones.program
        self._cone_unknowns = slice(len(exact.start), len(coned.start))
        self._pairs: Complementarity | None = None
        self._program, self._is_loose = coned, False
        if kinks := kinks_with_slopes(coned.graph):
            self._pairs = as_complementarity(
                coned, kinks, sizes.of_kinks(coned, kinks), sizes.of_objective(coned)
            )
            self._program = self._pairs.penalised(1.0)
        self._norms, self._sizes = find_norms(self._program.graph), sizes.of_norms(self._program)

    @property
    def is_smoothed(self) -> bool:
        """Whether some norms are not cones."""
        return bool(self._norms)

    @property
    def has_pairs(self) -> bool:
        return self._pairs is not None

    def stage(
        self, width: float, penalty: float, x: Floats | None = None, leaning: Floats | None = None
    ) -> Reformulation:
        """All stages have the same unknowns and rows, so `x` may be the end of another.

        `leaning` is the rows there, if the smaller of each pair is to be pressed to 0.
        """
        program = self._pairs.penalised(penalty, leaning) if self._pairs else self._program
        lower, start = program.lower.copy(), program.start if x is None else program.completed(x)
        lower[self._cone_unknowns] = min(width, _WIDEST_CONE)
        program = replace(program, lower=lower, start=np.clip(start, lower, program.upper))
        if self._is_loose:
            program = self._counted_from_floors(program)
        if self._norms:
            widths = [width * sizes for sizes in self._sizes]
            program = program.with_graph(smoothed(program.graph, self._norms, widths))
        return Reformulation.of(self._base.written, program, is_exact=False)

    def loosen(self) -> bool:
        """Let rows count each cone from its floor, as `norm <= 0` needs. False if they do."""
        is_new, self._is_loose = len(self._cones.nodes) > 0 and not self._is_loose, True
        return is_new

    def gap(self, rows: Floats) -> float:
        """Of complementarity, from the rows of a stage."""
        return self._pairs.gap(rows) if self._pairs else 0.0

    def relative_norms(self, x: Floats) -> Floats:
        """Each norm over its size."""
        slots = self._exact.slots_at(x)
        return np.hstack([[], *(own.values(slots) / sizes for own, sizes in self._all_norms)])

    def is_tight_at(self, x: Floats, width: float) -> bool:
        """Whether each cone that is no exact epigraph has the value of its norm."""
        cones, ours = self._cones, x[self._cone_unknowns]
        nodes = self._exact.evaluator.nodes_and_slots(self._exact.completed(x))[0]
        is_tight = ours - nodes[cones.nodes] / cones.sizes <= 2 * width + _TIGHT * ours
        return bool((is_tight | cones.is_exact).all())

    def bias(self, width: float) -> float:
        """By how much this width may raise the sum of all norms."""
        return width * sum(float(sizes.sum()) for _, sizes in self._all_norms)

    @np.errstate(all="ignore")
    def is_faithful_at(self, x: Floats) -> bool:
        """That the branches of an `if` meet was tested only at a few points."""
        x, programs = self._joined.completed(x), (self._joined, self._base.program)
        ours, theirs = (np.hstack(program.evaluator.values(x)) for program in programs)
        size = np.abs(np.hstack([x, theirs])).max()
        return bool((np.abs(ours - theirs) <= _AGREEMENT * size).all())

    def _counted_from_floors(self, program: Program) -> Program:
        outputs, floors = program.graph.outputs, np.zeros(program.graph.size)
        floors[self._cone_unknowns] = program.lower[self._cone_unknowns]
        shifts = np.bincount(
            outputs.rows, outputs.coefficients * floors[outputs.nodes], outputs.size
        )
        shifts[1 + self._exact.inequalities : 1 + program.inequalities] = 0.0  # the cones' own rows
        outputs = replace(outputs, constants=outputs.constants - shifts)
        return program.with_graph(replace(program.graph, outputs=outputs))
