"""The scope of a plain solve, and what `check` and `explain` say of convexity."""

import json

import pytest

import apw78


@pytest.mark.parametrize("name", ["consumer", "portfolio", "dispatch"])
def test_a_bundled_convex_model_is_global(name):
    result = apw78.load(f"models/{name}.apw").solve()
    assert (result.status, result.scope, result.bound) == ("optimal", "global", result.objective)
    assert (result.proof.engine, result.proof.claim) == ("convexity", "optimal")
    assert "since the model is convex" in result.message


@pytest.mark.parametrize(
    ("text", "scope"),
    [
        ("minimize (x + y - 1)^2", "global"),
        ("maximize x + y; x + y <= 1", "global"),
        ("minimize abs(x) + abs(x - 1) + y^4", "global"),
        ("minimize 3*hypot(x - 1, y - 2) + hypot(x, y)", "global"),
        ("minimize (x^2 - 1)^2 + y^2", "local"),
        ("minimize x + y; x^2 + y^2 = 1", "local"),
    ],
)
def test_the_scope_of_an_optimum(text, scope):
    result = apw78.parse(f"var x := 0.5; var y; {text}").solve()
    assert (result.status, result.scope) == ("optimal", scope)
    assert (result.bound is None) == (scope == "local")


@pytest.mark.parametrize(
    "text",
    [
        "minimize exp(-x) + (y - 1)^2",
        "minimize log(1 + exp(-x - y)) + log(1 + exp(y - 2*x))",
        "minimize sqrt(x^2 + 1) - x + y^2",
        "minimize 1e-13*x + (y - 1)^2",
        "minimize 1e-14*abs(x - 1e12) + abs(y - 1)",
        "minimize y; y >= 1 - 1e-14*x; y >= 0",
    ],
)
def test_a_slope_too_slight_for_the_solver_is_not_global(text):
    result = apw78.parse(f"var x; var y; {text}").solve(max_iter=60)
    assert (result.status, result.scope) == ("optimal", "local")
    assert "not called global" in result.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "minimize -x^2; x^2 + y^2 <= 1; x + y >= 3",
        "x + y = 1; x + y >= 2",
        "minimize sin(x); x >= 2; x <= 1",
        "abs(x) + abs(y) <= 1; log(x) >= 1",
    ],
)
def test_convex_constraints_are_proved_infeasible_without_retries(text):
    result = apw78.parse(f"var x := 1; var y; {text}").solve()
    assert (result.status, result.scope, result.proof.claim) == (
        "infeasible",
        "global",
        "infeasible",
    )
    assert result.message.startswith("The model is infeasible")
    assert result.iterations < (20 if "-x^2" not in text else 60)


@pytest.mark.parametrize(
    "text", ["x*y >= 2; x^2 + y^2 <= 1", "x + 1e-30*y >= 1; x^2 <= 0.25", "log(log(x)) >= 6"]
)
def test_other_constraints_are_not(text):
    result = apw78.parse(f"var x := 3; var y; {text}").solve(max_iter=60)
    assert result.success or result.scope == "local"


def test_a_sweep_has_the_scope_of_each_point():
    model = apw78.parse("param a := 1; var x >= 1, <= 2; minimize a*x^2")
    assert [row.result.scope for row in model.sweep({"a": [2, 1, -1, 3]})] == [
        *("global", "global", "local", "global")
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("maximize log(x) - y^2", "The model is convex, so every local optimum is global."),
        ("minimize x + y", "The model is linear"),
        ("var n integer; minimize x^2 + n", "With its integers relaxed, the model is convex."),
        ("minimize x^2 + 3*sin(x*y) + cos(y)", "'sin(x*y)' (m.apw:2:18) in the objective"),
        (
            "maximize x - 2/(x + y)",
            "'2/(x + y)' (m.apw:2:14) in the objective, which must be concave",
        ),
        ("minimize (x^2 - 1)^2", "'(x^2 - 1)^2' (m.apw:2:"),
        (
            "a: x^2 <= 1; b {i in 1..2}: (-1)^i*y^2 >= 1",
            "'y^2' (m.apw:2:36) in the inequality b[2]",
        ),
        ("c: x + exp(y) = 1", "'exp(y)' (m.apw:2:8) in the equality c, which must be linear"),
    ],
)
def test_check_names_the_term_in_the_way(text, words, command, write):
    found = json.loads(command("check", write("m.apw", f"var x; var y\n{text}"), "--json").out)
    assert words in found["convexity"]
    assert found["convex"] == ("m.apw" not in words)


def test_explain_says_so_too(command, write):
    assert "The model is convex" in command("explain", write("m.apw", "var x; minimize x^2")).out
