"""Long steps save iterations at a singular solution, and pass over nothing that lies before it."""

import numpy as np
import pytest

from apw78.solver import events
from apw78.solver.callbacks import dense_problem
from apw78.solver.driver import solve
from apw78.solver.options import Options


def minimise(polynomial, start, listener=None):
    slope, curvature = polynomial.deriv(), polynomial.deriv(2)
    problem = dense_problem(
        polynomial, None, slope, [start], hessian=lambda x, weight, _: weight * curvature(x)
    )
    return solve(problem, Options(), listener)


@pytest.mark.parametrize("power", [4, 6, 10])
def test_a_flat_minimum_takes_few_iterations(power):
    heard = []
    outcome = minimise(np.polynomial.Polynomial.basis(power), 0.7, heard.append)
    assert outcome.status == "optimal" and abs(outcome.x[0]) < 1e-6
    assert outcome.iterations <= 12  # plain steps leave 1 - 1/(power - 1), and take 35 or more
    first = [event.first_step for event in heard if isinstance(event, events.SearchStarted)]
    taken = [event.step for event in heard if isinstance(event, events.SearchEnded)]
    assert first == taken and max(taken) == pytest.approx(power - 1, rel=0.01)


def test_of_two_minima_close_together_the_nearer_is_found():
    random = np.random.default_rng(0)
    for _ in range(15):
        root = random.choice((-1, 1)) * 10 ** random.uniform(-2, 2)
        wells = np.polynomial.Polynomial.fromroots([root, -root]) ** 2
        outcome = minimise(wells, root * 10 ** random.uniform(1, 5))
        assert outcome.x == pytest.approx([root], rel=1e-6)


def test_of_two_roots_close_together_the_nearer_is_found():
    random = np.random.default_rng(1)
    for _ in range(15):
        root = random.choice((-1, 1)) * 10 ** random.uniform(-7, 2)
        problem = dense_problem(
            lambda x: 0,
            lambda x, root=root: x**2 - root**2,
            lambda x: [0, 2 * x[0]],
            [root * 10 ** random.uniform(1, 7)],
            equalities=1,
            hessian=lambda x, _, y: 2 * y,
        )
        outcome = solve(problem, Options())
        assert outcome.status == "optimal" and outcome.x == pytest.approx([root], rel=1e-6)


def test_a_point_of_inflection_is_still_no_minimum():
    outcome = minimise(np.polynomial.Polynomial([0, 0, 0, 1, 0, 0, 1e-3]), 0.1)
    assert outcome.x == pytest.approx([-(500 ** (1 / 3))])
