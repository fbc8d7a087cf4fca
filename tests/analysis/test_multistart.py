import numpy as np
import pytest
from pytest import approx

import apw78
from apw78.analysis.multistart.starts import starting_points
from apw78.core.start_box import box

CAMEL = "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2"
CAMEL_MINIMA = [-1.0316285] * 2 + [-0.2154638] * 2 + [2.1042503] * 2


def test_fifty_starts_find_the_minima_of_the_camel(models):
    search = apw78.load(models / "camel.apw").multistart(50)
    assert [optimum.result.objective for optimum in search.optima] == approx(CAMEL_MINIMA)
    assert search.best is search.optima[0].result
    assert sum(optimum.count for optimum in search.optima) == len(search.runs) == 50
    assert "A better one may exist" in search.message and "global" not in str(search)


def test_without_bounds_and_maximised():
    search = apw78.parse(f"var x; var y; maximize -({CAMEL})").multistart(30, seed=3)
    values = [optimum.result.objective for optimum in search.optima]
    assert values[0] == approx(1.0316285) and values[2] < 1


def test_the_first_start_is_the_users_and_the_seed_decides_the_rest(models):
    model = apw78.load(models / "camel.apw")
    alone = model.multistart(1, start={"x": -2})
    assert alone.best.x == approx(model.solve(start={"x": -2}).x)
    few, many, other = (
        starting_points(model.expansion, np.ones(2), *given) for given in ((5, 1), (9, 1), (5, 2))
    )
    assert (few == many[:5]).all() and (few[1:] != other[1:]).all()


def test_the_box():
    model = apw78.parse(
        """var both >= -1e6, <= 1e6; var far := 100; var above >= 2; var written
        var nominal >= 0, <= 1e20; var fixed >= 3, <= 3; minimize both + far; 0 <= written <= 1"""
    )
    low, high = box(model.expansion, model.expansion.start)
    assert low.tolist() == [-1e6, -400, 2, 0, 0, 3] and high.tolist() == [1e6, 600, 12, 1, 5, 3]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("var x; var y; minimize (x + y - 1)^2", 1),
        ("var x; minimize (x^2 - 1)^4", 2),
        ("var x >= -7, <= 7; minimize 1e-9*(1 - cos(x))", 3),
        ("var x; var y; x^2 + y^2 = 2; x = y", 2),
        ("var x; minimize abs(x^2 - 4)", 2),
    ],
)
def test_optima_are_told_apart(text, count):
    assert len(apw78.parse(text).multistart(12).optima) == count


def test_failures_are_counted():
    search = apw78.parse("var x := 1; minimize x^3 - 3*x").multistart(8)
    assert search.best.objective == approx(-2) and search.statuses["unbounded"] > 0
    assert "improves without limit" in search.message
    hopeless = apw78.parse("var x; var y; low: x + y <= 0; high: x + y >= 1").multistart(3)
    assert not hopeless.success and set(hopeless.best.conflict) == {"low", "high"}


@pytest.mark.parametrize(
    "given",
    [{"starts": 0}, {"starts": 2.5}, {"starts": 10**9}, {"seed": -1}, {"jobs": 0}, {"executor": 2}],
)
def test_bad_input_is_explained(given):
    with pytest.raises(apw78.ModelError, match=next(iter(given))):
        apw78.parse("var x; minimize x^2").multistart(**{"starts": 2} | given)


def test_a_solve_that_runs_off_along_an_asymptote_is_no_optimum():
    # Beyond the hump the objective falls towards 0 for ever. The one minimum is at -1.
    search = apw78.parse("var x := -2; minimize x/(1 + x^2)").multistart(12)
    assert [optimum.result["x"] for optimum in search.optima] == approx([-1])
    assert all(run.status != "optimal" for run in search.runs if abs(run.x[0]) > 100)


def test_a_level_valley_far_from_the_starts_is_an_optimum():
    search = apw78.parse("var x; var y; minimize (x + y - 1e7)^2").multistart(4)
    assert search.statuses == {"optimal": 4}
