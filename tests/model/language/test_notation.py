"""Ordinary notation and the user's functions, and that older models keep their meaning."""

import math

import pytest

import apw78


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("var x, y >= 0\nmax ln(x) + ln(y)\nx + y <= 4", 2 * math.log(2)),
        ("var x, y\nmin (x + 1)^2 + (y + 2)^2\nx, y >= 0", 5),
        ("var x, y\nmin cost: (x - 3)^2 + (y + 1)^2\n0 <= x, y <= 1", 5),
        ("var x, y\nmax (x + y)\nx <= 1, y <= 2", 3),
        ("var x >= 0, y\nmin (x + 1)^2 + (y + 1)^2", 1),
        ("var x, y {1..2} >= 1\nmin sum(x + y)", 4),
        ("param lo := 1; param hi := 2; var x, y\nmin y - x\nlo <= x, y <= hi", -1),
        ("var x, y\nmin x^2 + (y + 3)^2\n0 <= x, y <= x + 1", 0),
        ("function f(v) = v[1] - v[2]\nvar x {i in 1..4} >= i, <= i^2\nmin f(x[3..4])", -13),
        ("var x\nmin e^x + e^(-x) + e", 2 + math.e),
        ("function hill(c, k) = c/(k + c)\nvar x >= 0\nmax hill(x, 2) - x/8", 0.25),
        ("function f(v) = sum(g(v))\nfunction g(t) = (t - 1)^2\nvar x {1..3} <= 0\nmin f(x)", 3),
        # An argument hides a name of the model, and the function's dummy hides none of the caller.
        ("var x\nfunction f(x) = x^2\nmin f(x - 1) + f(2)", 4),
        ("function f(t) = sum {i in 1..2} i*t\nvar x\nmin x^2 + sum {i in 1..3} f(i)", 18),
    ],
)
def test_new_forms(text, objective):
    assert apw78.parse(text).solve().objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("var e; var gamma; var norm\nminimize (e - 2)^2 + e^2 + gamma^2 + (norm - 1)^2", 2),
        ("param e := 3; var x; minimize x^2 + e^2", 9),
        ("var x {1..2}; minimize sum {e in 1..2} (x[e]^2 + e^2)", 5),
        ("set S := {d, e}; var x {S} >= 1; minimize x[e] + x[d]", 2),
        ("var x; var y\nmax(x, y) <= 1\nmaximize x + y", 2),
        ("var min; var max\nmin >= 1\nmax - min >= 2\nminimize max", 3),
        ("var x {1..2}\nmax {i in 1..2} x[i] <= 2\nmaximize x[1] + x[2]", 4),
        ("var function >= 0, <= 2\nfunction >= 1\nminimize function", 1),
        ("var x := [5]; minimize (x - 1)^2", 0),
    ],
)
def test_old_forms(text, objective):
    assert apw78.parse(text).solve().objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("function f(t) = f(t - 1)", "'f' calls itself"),
        ("function f(t) = g(t)\nfunction g(t) = f(t)", "calls itself, through"),
        ("function f(t, t) = t", "two arguments called 't'"),
        ("function f(t) = t\nminimize f(x, x)", "takes 1 argument, not 2"),
        ("function f(t) = t\nminimize f", "'f' is a function"),
        ("function f(t) = t + u\nminimize f(x)", "unknown name 'u'"),
        ("function f(t) = t*i\nminimize sum {i in 1..2} f(x)", "unknown name 'i'"),
        ("function f;", "without a formula"),
        ("x + 1, x >= 0", "only names can share"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(apw78.ModelError, match=words):
        apw78.parse(f"var x\n{text}")


def test_functions_cannot_double_a_formula_without_end(monkeypatch):
    monkeypatch.setattr("apw78.model.limits.FUNCTION_NODES", 1000)
    doubling = "".join(f"function f{k + 1}(t) = f{k}(t) + f{k}(t)\n" for k in range(40))
    with pytest.raises(apw78.ModelError, match="too large"):
        apw78.parse(f"var x\nfunction f0(t) = t^2\n{doubling}minimize f40(x)")
