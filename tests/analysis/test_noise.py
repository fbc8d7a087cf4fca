"""Noise prints as 0 in every table, and a real value never does."""

from dataclasses import replace

import numpy as np
import pytest

import apw78


def row(table, name):
    return next(line.split() for line in str(table).splitlines() if line.startswith(f"{name} "))


def changed(result, **fields):
    """As another machine's rounding might leave it."""
    arrays = {name: np.array(value) for name, value in fields.items()}
    return replace(result, outcome=replace(result.outcome, **arrays))


def test_a_multiplier_of_rounding_size(models):
    result = changed(apw78.load(models / "guide.apw").solve(), multipliers=[2, 3.454203e-15])
    assert row(result, "balance") == ["balance", "0", "0", "0", "active"]
    assert row(result, "total") == ["total", "0", "2", "-2", "active"]


@pytest.mark.parametrize(
    ("objective", "x"),
    [
        ("x^2 + x*y + y^2", [1e-17, -3e-17]),
        ("(x - 1)^2 + y^2", [1, 4e-10]),
        ("x^2 + (y - 0.1)^2 + (y - 0.2)^2 + (y + 0.3)^2", [0, 3e-17]),
        ("abs(x - 1) + abs(y)", [1, 2e-16]),
    ],
)
def test_an_unknown_that_should_be_zero(objective, x):
    result = apw78.parse(f"var x := 2; var y := 2; minimize {objective}").solve()
    assert row(changed(result, x=np.array(x, float)), "y") == ["y", "0"]


@pytest.mark.parametrize(
    ("text", "y"),
    [
        ("subject to x = 0.1; subject to x*y = 3e-11", 3e-10),
        ("subject to x = 0.1; subject to x*y = 3e-31", 3e-30),
        ("subject to x = 0.1; subject to x + y = 0.1000000003", 3e-10),
        ("minimize (x - 0.1)^2 + (y - 3e-20)^2", 3e-20),
        ("minimize (x - 0.1)^2 + y*log(y/3e-10) - y", 3e-10),
        ("minimize (x - 0.1)^2 + abs(y - 3e-10)", 3e-10),
        ("minimize (x - 0.1)^2 + (y^2/9e-20 - 1)^2", 3e-10),  # 0 is stationary too
    ],
)
def test_a_small_real_value(text, y):
    result = apw78.parse(f"var x := 1; var y >= 0, := 1; {text}").solve()
    outcome = replace(result.outcome, status=type(result.outcome.status).OPTIMAL)
    exact = changed(replace(result, outcome=outcome), x=[0.1, y], bound_multipliers=[0.0, 0.0])
    assert row(exact, "y") == ["y", f"{y:g}"]


def test_small_prices_slacks_and_objectives_are_real():
    result = apw78.parse("""
        var c := 1e-10
        minimize cost: 1e-6*c
        subject to least: c >= 3e-10
        subject to most: c <= 1e-9
    """).solve()
    assert row(result, "cost") == ["cost", "=", "3e-16"]
    assert row(result, "least") == ["least", "0", "1e-06", "1e-06", "active"]
    assert row(result, "most") == ["most", "7e-10", "0", "0"]


def test_an_objective_that_is_only_the_error_of_the_point():
    result = apw78.parse("var x; minimize f: (x - 1)^2").solve()
    assert row(changed(result, x=[1 + 1e-11], objective=1e-22), "f") == ["f", "=", "0"]


def test_an_expression_at_a_pole_is_not_noise():
    result = apw78.parse("var x; var r = 1/(x - 1); var tiny = 1e-9*x; minimize (x - 1)^2").solve()
    assert float(row(changed(result, x=[1 + 2**-52]), "r")[1]) > 1e15


def test_the_tables_of_the_analyses():
    model = apw78.parse("""
        param a := 1
        var x := 1
        var c := 1e-10
        var y := 1
        minimize (x^2 - 1e6*a)^2/1e6 + (y - 0.1)^2 + (y - 0.2)^2 + (y + 0.3)^2
        subject to c = 3e-10*a
    """)
    slopes = model.solve().sensitivity()
    assert (row(slopes, "c"), row(slopes, "y")) == (["c", "3e-10"], ["y", "0"])
    assert row(model.sweep({"a": [1, 4]}), "4")[2:5] == ["2000", "1.2e-09", "0"]
    search = model.multistart(8)
    assert [row(search, rank)[-2:] for rank in "12"] == [["3e-10", "0"]] * 2


@pytest.mark.parametrize("least", [0, 3e-20])
@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("100*(y - x^2)^2 + (0.7 - x)^2", [0.7 + 2e-12, 0.49]),
        ("sin(x)^2 + (3*y - 1)^2", [np.pi + 2e-13, 1 / 3]),
        ("(3*x - 1)^2 + (y - x)^4", [1 / 3, 1 / 3 + 2e-7]),
        ("(3*x - 1)^2; subject to y = 2*x", [1 / 3 + 1e-13, 2 / 3 + 2e-13]),
    ],
)
def test_an_objective_at_an_optimum_that_is_no_short_decimal(text, x, least):
    model = apw78.parse(f"var x := 3; var y := 1; minimize {least} + {text}")
    result = changed(model.solve(), x=x)
    result = replace(result, outcome=replace(result.outcome, objective=model.callbacks().F(x)))
    assert float(row(result, "objective")[-1]) == pytest.approx(least, rel=0.1, abs=0)
