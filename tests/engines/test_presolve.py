import numpy as np
import pytest

import apw78
from apw78.engines.presolve import Presolved


def presolved(text):
    return Presolved(apw78.parse(text).expansion)


@pytest.mark.parametrize(
    ("declaration", "rest", "equalities"),
    [
        ("t", "minimize t; t = x^2", 0),
        ("t", "maximize t; x^2 = 2*t", 0),
        ("t <= 9", "minimize t; t = x^2", 0),
        ("t", "var u; minimize u; u = 2*t + x; t = x^2", 0),
        ("t >= 1", "minimize t; t = x^2", 1),
        ("t integer", "minimize t; t = x^2", 1),
        ("t", "minimize t; t = x^2; t + x >= 1", 1),
        ("t", "minimize t; t = x^2; sin(t) <= 0", 1),
    ],
)
def test_a_definition_is_loosened_only_if_nothing_needs_it(declaration, rest, equalities):
    assert (
        presolved(f"var x; var {declaration}; {rest};").task(0.0, 1.0).is_equality.sum()
        == equalities
    )


def test_a_restored_point_meets_the_definitions_and_is_whole():
    model = presolved("var n integer; var t; var u; minimize u; u = 2*t + n; 3*t = n^2;")
    assert model.restore(np.array([3.0000001, 5, 20])).tolist() == [3, 3, 9]


def test_convex_kinks_leave_a_task_linear():
    assert presolved("var n integer; var x; minimize abs(n - x) + max(x, 2);").is_linear
    assert not presolved("var n integer; var x; maximize abs(n - x);").is_linear
