import numpy as np
import pytest
from pytest import approx

import apw78
from apw78.analysis.fit.curves import curves_of

T = np.array([3.0, 0.0, 1.0, 2.0, 6.0, 4.0])
Y = np.array([2.3, 10.1, 6.0, 3.8, 0.6, 1.3])


def solved(text):
    data = "set I := 1..6; param t {I}; param y {I}; param w {i in I} := 1 + i/9;"
    unknowns = "var a := 5; var k := 0.3;"
    return apw78.parse(f"{data} {unknowns} {text}", params={"t": T, "y": Y}).solve()


@pytest.mark.parametrize(
    "text",
    [
        "minimize sum {i in I} (a*exp(-k*t[i]) - y[i])^2",
        "minimize sum {i in I} abs(y[i] - a*exp(-k*t[i]))",
        "minimize sum {i in I} ((y[i] - a*exp(-k*t[i]))/w[i])^2 + k^2",
        "var f {j in I} = a*exp(-k*t[j]); minimize sum {i in I} (f[i] - y[i])^2",
        "param u {i in I} := exp(-t[i]); minimize sum {i in I} (a*u[i]^k - y[i])^2",
        "minimize sum {i in I} (a*exp(-sum {j in 1..2} k*t[i]/2) - y[i])^2",
        "minimize sum((a*exp(-k*(t - t[2])) - y)^2)",
        "minimize sum((a*exp(-6*k*t/max(t)) - y)^2)",
        "param last := max(t); minimize sum((a*exp(-6*k*t/last) - y)^2)",
        "var r {I}; minimize sum {i in I} r[i]^2; s.t. c {i in I}: y[i] = a*exp(-k*t[i]) + r[i]",
    ],
)
def test_the_curve_follows_the_formula_between_the_points(text):
    result = solved(text)
    (curve,) = curves_of(result)
    places, values = curve.line
    assert (curve.regressor, curve.response) == ("t", "y")
    assert (curve.places, curve.observed) == (approx(T), approx(Y))
    assert len(places) > 100 and values == approx(result["a"] * np.exp(-result["k"] * places))


def test_a_simulation_is_drawn_through_all_its_steps():
    result = solved(
        "var z {j in 0..18} = if j = 0 then a else z[j-1]*(1 - k/3);"
        "minimize sum {day in I} (z[3*day] - y[day])^2"
    )
    (curve,) = curves_of(result)
    assert curve.regressor == "day" and curve.line[1] == approx(result["z"][3:])


@pytest.mark.parametrize(
    "objective",
    ["sum {i in I} (a*t[i] + k*w[i] - y[i])^2", "(a - 1)^2 + (k - a^2)^2", "exp(a) - a + k^2"],
)
def test_other_models_have_no_curve(objective):
    assert curves_of(solved(f"minimize {objective}")) == []


def test_the_picture_has_the_data_the_curve_and_the_residuals():
    result = solved("minimize sum {i in I} (a*exp(-k*t[i]) - y[i])^2")
    above, below = result.plot().axes
    assert [line.get_label() for line in above.lines] == ["data", "fit"]
    assert below.get_xlabel() == "t"
    assert np.sum(below.lines[-1].get_ydata() ** 2) == approx(result.objective)
