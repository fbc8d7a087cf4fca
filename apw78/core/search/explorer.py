"""Our own local solves. They pause after each iteration, so that the search can share out time."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count, product

import numpy as np

from apw78.arrays import Floats
from apw78.core.model_solver import ModelSolver
from apw78.core.search.incumbent import Candidate, Incumbent, evaluated
from apw78.core.start_box import box
from apw78.engines.presolve import whole_bounds
from apw78.model.expansion.expanded_model import Expansion
from apw78.solver.options import Options
from apw78.solver.outcome import Outcome, Status

Steps = Iterator[None]

_MAX_ITERATIONS = 200  # from a random start: another is likelier to pay than more of this one
_UNIT_SAMPLES, _SMALL_SPREAD = 9, 1e-2
# A point that misses no constraint by more than this gains nothing from the tolerance. Any other
# gives way to its polished form, unless that is worse by more than this share.
_EXACT_VIOLATION, _MAX_POLISH_LOSS = 1e-9, 1e-2


class Explorer:
    def __init__(self, expansion: Expansion, options: Options, start: Floats) -> None:
        self._expansion, self._options, self._start = expansion, options, start
        self._is_integer, self._random = expansion.is_integer, np.random.default_rng(0)
        self._lower, self._upper = whole_bounds(expansion)
        self.relaxed = expansion.relaxed(self._lower, self._upper)
        self._is_discrete = bool((self._is_integer | (self._lower == self._upper)).all())
        self.crossed = np.flatnonzero(self._is_integer & (self._lower > self._upper)).tolist()
        self._running: ModelSolver | None = None
        self.unit = self._objective_unit()
        self.incumbent = Incumbent(evaluated(expansion, self._rounded(start)), self.unit)
        self.relaxation: Outcome | None = None  # from the user's start, with no integers
        self.starts = 0  # that have been followed to their end

    def multistart(self) -> Steps:
        """From the user's start, and then without end from random ones."""
        start, options = self._start, self._options
        for number in count():
            found = yield from self._solve(self.relaxed, start, options)
            if not number:
                self.relaxation = found
            if self._is_integer.any():
                for x in (found.x, start):
                    self.incumbent.consider((yield from self._completed(x, options)))
            else:
                self.incumbent.consider(Candidate.of(self._expansion, found, start))
            self.starts += 1
            yield
            start = self._random_point()
            options = replace(options, max_iter=min(options.max_iter, _MAX_ITERATIONS))

    def descend(self) -> Steps:
        """Ends where no change of one integer by 1 leads to a better point."""
        incumbent, here = self.incumbent, None
        while incumbent.best is not here and incumbent.best.is_feasible:
            here = incumbent.best
            for position, step in product(self._expansion.integers.tolist(), (-1, 1)):
                x = incumbent.best.outcome.x.copy()
                x[position] += step
                if self._lower[position] <= x[position] <= self._upper[position]:
                    incumbent.consider((yield from self._completed(x, self._options)))
                    yield

    def polish(self, rough: Candidate) -> Steps:
        """Offers the incumbent this point, after a local solve from it with the integers held."""
        x, incumbent = rough.outcome.x, self.incumbent
        polished = yield from self._solve_held(x, self._options)
        is_near = polished.value <= rough.value + _MAX_POLISH_LOSS * incumbent.size_of(rough.value)
        if polished.is_polished and is_near and rough.violation > _EXACT_VIOLATION:
            if incumbent.best is rough:
                incumbent.best = polished
        else:
            incumbent.consider(rough)
        incumbent.consider(polished)

    def keep_running_point(self) -> None:
        """A solve that is cut short may have reached a good point."""
        if self._running:
            x = self._rounded(self._running.current().x)
            self.incumbent.consider(evaluated(self._expansion, x))

    def _completed(self, x: Floats, options: Options) -> Generator[None, None, Candidate]:
        """With its integers rounded, and the other unknowns solved for."""
        x = self._rounded(x)
        if self._is_discrete:
            return evaluated(self._expansion, x)
        return (yield from self._solve_held(x, options))

    def _solve_held(self, x: Floats, options: Options) -> Generator[None, None, Candidate]:
        """Holding an integer replaces its bounds, which may have left it no whole value."""
        if self.crossed:
            return evaluated(self._expansion, x)
        found = yield from self._solve(self._expansion.held_at(x), x, options)
        return Candidate.of(self._expansion, found, x)

    def _solve(
        self, model: Expansion, start: Floats, options: Options
    ) -> Generator[None, None, Outcome]:
        unlimited = replace(options, time_limit=None)
        solver = ModelSolver(model.reformulation(start), unlimited)
        while (outcome := solver.step()) is None:
            self._running = solver
            yield
        self._running = None
        if outcome.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        return outcome

    def _rounded(self, x: Floats) -> Floats:
        x = np.where(np.isfinite(x), x, self._start)
        return np.clip(np.where(self._is_integer, np.round(x), x), self._lower, self._upper) + 0.0

    @cached_property
    def _box(self) -> tuple[Floats, Floats]:
        return box(self.relaxed, self._start)

    def _random_point(self) -> Floats:
        return self._random.uniform(*self._box)

    def _objective_unit(self) -> float:
        """1, unless F varies so little that an engine's absolute tolerances would hide that."""
        points = (self._random_point() for _ in range(_UNIT_SAMPLES))
        values = np.array([self._expansion.values(x)[0] for x in points])
        values = values[np.isfinite(values)]
        spread = np.median(np.abs(values - np.median(values))) if len(values) else 0.0
        return 2.0 ** math.floor(math.log2(spread)) if 1e-30 < spread < _SMALL_SPREAD else 1.0
