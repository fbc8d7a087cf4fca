"""Models as people write them, on which a solver's verdict tends to be wrong."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import apw78

FILES = sorted((Path(__file__).parent / "verdicts").glob("*.apw"))
TOO_SLOW = {("battery-week", "dense"), ("overflow-in-the-factors", "dense")}

pytestmark = pytest.mark.usefixtures("either_method")


def solved(text, **settings):
    return apw78.parse(text.replace("; ", ";\n")).solve(**settings)


def fit(curve, truth, times, start):
    """Exact data but for a ripple, and the lowest sum of squares, from the true parameters."""
    data = f"param t {{i in 1..20}} := {times[0]} + (i - 1)/19*{times[1] - times[0]}; "
    exact = re.sub(r"\b[a-d]\b", lambda name: f"({truth[name[0]]})", curve)
    data += f"param y {{i in 1..20}} := ({exact})*(1 + sin(7*i^2)/200); "
    model = data + "; ".join(f"var {name} := {start}" for name in truth)
    model += f"; minimize sum {{i in 1..20}} ({curve} - y[i])^2"
    return solved(model), solved(model, start=truth)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_reported_case(path, either_method):
    if (path.stem, either_method) in TOO_SLOW:
        pytest.skip("far outside the sizes at which this method runs")
    header = dict(re.findall(r"^# (\w+): (.*)", path.read_text(), re.MULTILINE))
    result = apw78.load(path).solve()
    assert result.status == header["status"]
    if "objective" in header:
        assert result.objective == approx(float(header["objective"]), rel=1e-6)
    for name, value in re.findall(r"(\w+) = ([^,]+)", header.get("values", "")):
        assert result[name] == approx(float(value), rel=1e-4, abs=0)
    if "note" in header:
        assert any(header["note"] in note for note in result.notes)


@pytest.mark.parametrize(
    ("lowest", "text"),
    [
        (-40 * 0.0375**3 / 4, "var x{1..40}; minimize sum{i in 1..40} (x[i]^3 + 20*x[i]^4)"),
        (-(0.0375**3) / 4, "var x{1..40}; minimize x[17]^3 + 20*sum{i in 1..40} x[i]^4"),
        (-(0.0375**3) / 4, "var x >= 0; var y; minimize 20*x^4 - x^3 + y^4"),
        (-0.25, "var x{1..40}; minimize x[9]^8 - 2*x[9]^4 + sum{i in 1..40} x[i]^4"),
        (-1, "var x{1..4} >= -1, <= 1; minimize prod{i in 1..4} x[i]"),
        (-1 / 27000, "var x; var y; minimize x^4 + y^4 - 2.1*x^2*y^2 + x^6 + y^6"),
        (0, "var x{1..40}; minimize sum{i in 1..40} i*(x[i]^2 - 1)^2"),
        (-(0.0375**3) / 4, "var x; var y; var z; minimize z + 20*x^4 + y^4; z = x^3"),
    ],
)
def test_a_way_down_is_found_among_many_unknowns(lowest, text):
    result = solved(text)
    assert result.success
    assert result.objective == approx(lowest, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("signs", [[1] * 30, [1] * 7 + [-1] + [1] * 22, [-1] * 30])
def test_a_way_down_is_found_without_a_hessian(signs):
    weights = np.arange(1, 31) * signs
    result = minimize(
        lambda x: weights @ x**2 + (x**4).sum(),
        np.zeros(30),
        jac=lambda x: 2 * weights * x + 4 * x**3,
        method=apw78.scipy_method,
    )
    assert result.success
    assert result.fun == approx(-(np.minimum(weights, 0) ** 2).sum() / 4)


@pytest.mark.parametrize(
    ("x", "text"),
    [
        (1e-7, "var x >= 0, := 1; var y >= 0, := 1; x*y = 1e-14; x = y"),
        (1e-13, "var x := 1; var y := 1; x*y = 1e-14; y = x + 0.1"),
        (6e-49**0.5, "var x >= 0, := 1; var y >= 0, := 1; x^2*y = 6e-51; y = x/2 + 0.01"),
        (1e-7, "var x >= 0, := 1; var y >= 0, := 1; minimize x + y; x*y >= 1e-14"),
        (3e-9, "var x := 1; x^3 = 27e-27"),
        (15 * np.log(10), "var x := 1; exp(-x) = 1e-15"),
        (1e-18, "var x >= 0, := 1; var c := 1; x*(2e-3 - c) = 1e-18*c; x + c = 1e-3"),
        (0.5**0.5 * 1e-6, "var x := 1; var y := 1; maximize x + y; x^2 + y^2 <= 1e-12"),
    ],
)
def test_a_row_is_met_to_its_own_terms(x, text):
    result = solved(text)
    assert (result.status, result["x"]) == ("optimal", approx(x, rel=1e-6, abs=0))


@pytest.mark.parametrize(
    "text",
    [
        "var x := 1; x^2 = 0",
        "var x := 1; var y := 0.3; x*y = 0; y = 0.01 + x",
        "var x := 0.3; sin(pi + x) = 0",
    ],
)
def test_a_row_whose_terms_all_vanish_is_not_pursued(text):
    result = solved(text)
    assert (result.status, result["x"]) == ("optimal", approx(0, abs=1e-3))
    assert result.iterations < 100


def test_a_tiny_row_gives_its_units_to_an_unknown_that_ends_at_zero_first(either_method):
    result = solved("var r >= 0, := 1; var h >= 0, := 1; minimize r^2 + r*h; r^2*h >= 2e-18")
    is_right = result.objective == approx(3e-12, rel=1e-6, abs=0)
    assert is_right or (either_method, result.accuracy) == ("sparse", "reduced")


def test_a_row_that_holds_only_in_the_limit_gets_a_note():
    result = solved("var x := 1; exp(x) = 0")
    assert (result.accuracy, "tiny terms" in result.notes[0]) == ("reduced", True)


def test_a_fall_that_dies_away_slowly_is_not_called_unbounded():
    assert solved("var x >= 2; minimize 1/log(x)", max_iter=300).status != "unbounded"


def test_a_product_of_unknowns_is_no_slight_curvature():
    result = minimize(lambda x: x.prod() + (x**4).sum(), np.zeros(3), method=apw78.scipy_method)
    assert result.fun == approx(-1 / 256)


def test_a_tiny_row_that_cannot_hold_is_not_called_met():
    assert not solved("var x := 1; x^2 = -1e-14").success


@pytest.mark.parametrize(
    ("curve", "truth", "times", "start"),
    [
        ("a*exp(-b*t[i]) + c", {"a": 5, "b": 0.002, "c": 3}, (0, 2000), 1),
        ("a*(1 - exp(-b*t[i]))", {"a": 240, "b": 0.0055}, (70, 800), 1),
        ("a*(1 - exp(-b*t[i]))", {"a": 200, "b": 0.5}, (1, 10), 0),
        ("a/(1 + exp(b - c*t[i]))", {"a": 72, "b": 2.6, "c": 0.067}, (9, 80), 0),
        ("a*exp(-((t[i] - b)/c)^2)", {"a": 3, "b": 12, "c": 2}, (5, 20), 1),
        ("a*exp(-((t[i] - b)/c)^2)", {"a": 5, "b": 12, "c": 3}, (0, 25), 0),
        ("a*(1 - exp(-b*t[i]))", {"a": 240, "b": 0.0005}, (50, 800), 0),
    ],
)
def test_a_fit_does_not_end_on_a_plateau(curve, truth, times, start):
    result, best = fit(curve, truth, times, start)
    assert (result.status, result.objective) == ("optimal", approx(best.objective, rel=1e-6))
    assert not any("plateau" in note for note in result.notes)


def test_an_asymptote_is_left_for_a_minimum():
    assert solved("var x := 2; minimize x/(1 + x^2)")["x"] == approx(-1)


def test_an_asymptote_with_nothing_lower_gets_a_note():
    result = solved("var x; minimize 1 + exp(-x)")
    assert result.success
    assert "asymptote" in result.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "var a := 1; var b := 2; minimize sum{i in 1..5} (a*b*i - i^1.1)^2",
        "var x := 1; var y; minimize cosh(x - y - 3)",
        "var x := 3; minimize (x - 1)^4 + 5",
    ],
)
def test_a_symmetry_or_a_flat_minimum_raises_no_doubt(text):
    result = solved(text)
    assert result.success
    assert not any("plateau" in note for note in result.notes)


def test_printed_digits_are_right_where_the_gradient_is_tiny_long_before():
    assert solved("var x := 3; minimize (x - 1)^4")["x"] == approx(1, rel=5e-7)
    curve = "a*exp(-t/20) + b*exp(-c*t/20) + d*exp(-k*t/20)"
    data = "0.1*exp(-t/20) + 0.9*exp(-3*t/20) + 1.5*exp(-5*t/20)"
    result = solved(
        "var a := 0.2; var b := 1; var c := 2.5; var d := 1; var k := 6; "
        f"minimize sum {{t in 0..23}} ({curve} - ({data}))^2"
    )
    assert result.x == approx([0.1, 0.9, 3, 1.5, 5], rel=1e-6)


@pytest.mark.parametrize(
    ("without", "text"),
    [
        ("a b", "var x; var y; minimize y; a: (x - 1)^2 + y^2 = 1; b: (x - 2)^2 + y^2 = 4"),
        ("a b", "var x; var y; minimize x; a: y <= -x^2; b: y >= 0"),
        ("a", "var x := 1; var y := 1; minimize x + y; a: x^2 + y^2 <= 0"),
        (
            "a b",
            "var x; var y; var w; minimize x + 300*w; a: x^2 + y^2 <= 2; b: x + y >= 2; w^3 >= 1",
        ),
        ("", "var x; var y; minimize y; a: x^2 + y^2 <= 1; b: 2*x^2 + 2*y^2 <= 2"),
        ("", "var x; var y; minimize x; a: x^2 + (y - 1)^2 <= 1.000001; b: x^2 + (y + 1)^2 <= 1"),
        ("", "var x; var y; minimize 1e9*(x + y); a: x^2 + y^2 <= 1e-18"),
    ],
)
def test_multipliers_are_missing_exactly_where_none_exist(without, text):
    result = solved(text)
    constraints = result.to_dict()["constraints"]
    assert result.success
    assert [
        name for name, row in constraints.items() if row["multiplier"] is None
    ] == without.split()
    assert all(constraints[name]["active"] for name in without.split())
    assert any("multiplier" in note for note in result.notes) == bool(without)


def test_missing_multipliers_give_no_prices_and_do_no_harm():
    model = apw78.parse("param r := 0\nvar x\nvar y\nminimize x\na: y >= x^2\nb: y <= r")
    result = model.solve()
    assert re.search(r"^a +0 +none +none +active$", str(result), re.MULTILINE)
    assert "no multipliers" in result.sensitivity().message
    assert model.with_params({"r": 4}).solve(start=result).objective == approx(-2)


def test_accuracy_says_whether_the_tolerance_was_met():
    text = "var x; minimize sum {i in 1..7} (x - sqrt(i))^2 + exp(x)"
    full, reduced, cut = solved(text), solved(text, tol=1e-20), solved(text, max_iter=1)
    assert [result.to_dict()["accuracy"] for result in (full, reduced, cut)] == [
        "full",
        "reduced",
        "reduced",
    ]
    assert (reduced.status, reduced["x"]) == ("optimal", approx(full["x"], rel=1e-9))
    assert not full.notes
    assert "Rounding" in reduced.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "var x{1..30} := 2; a{i in 1..30}: x[i]^3 - 3*x[i] + 3 + 0.1*(if i > 1 then x[i-1]) = 0",
        "var x := 0.5; var y := -2; x + ((5 - y)*y - 2)*y = 13; x + ((y + 1)*y - 14)*y = 29",
        "var x{1..6}; a{i in 1..6}: x[i]^3 - 2*x[i] + 2*(-1)^i = 0",
        "var T{1..5} := 1; a{i in 1..5}: 1e13*exp(-15000/T[i]) = 1",
        "var x := 100000; x^2 = 1000.1^2; x = 1000.1",
    ],
)
def test_a_system_with_a_root_is_solved(text):
    assert solved(text).success


def test_a_start_that_overflows_is_shrunk():
    result = solved("var x{1..12} := 1; minimize sum{i in 1..12} cosh(1e5*i*x[i] - 1)")
    assert (result.status, result.objective) == ("optimal", approx(12))


@pytest.mark.parametrize("limit", [100, 250])
def test_a_plateau_that_was_left_far_behind_is_no_answer(limit):
    years = np.arange(2000.0, 2021)
    counts = 100 * np.exp(0.05 * (years - 2000))
    fit = apw78.solve(
        minimize="sum((y - A*exp(k*x))^2)",
        params={"x": years, "y": counts},
        start={"A": 1, "k": -1},
        max_iter=limit,
    )
    assert fit.objective < 0.1 * (counts @ counts)  # on the plateau the curve is 0
